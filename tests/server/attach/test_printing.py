"""Print jobs: out of the app's output, and onto the caller's printer."""

import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from curterm import Screen, Terminal, load_entry
from termhost.attach.printing import pieces, printable
from termhost.sessions.spool import PRINTER_OFF, PRINTER_ON, Spool
from tests.support.apps import script
from tests.support.entries import require_entry

PRINTING_APP = script(
    r"""echo ready; while read job; do printf '\033[5i%s\033[4i' "$(echo "$job" | tr a-z A-Z)"
    echo "sent $job"; done"""
)
fragments = st.lists(st.sampled_from([PRINTER_ON, PRINTER_OFF, b"\x1b", b"[", b"4", b"5i", b"ab"]))


@given(fragments, st.integers(1, 7))
def test_the_spool_does_not_depend_on_how_output_is_cut(parts, step):
    output, whole, cut = b"".join(parts), Spool(), Spool()
    shown = [cut.divert(output[at : at + step], 1000) for at in range(0, len(output), step)]
    assert (b"".join(shown), cut) == (whole.divert(output, 1000), whole)


def test_a_job_never_reaches_the_screen_and_the_spool_is_bounded():
    spool = Spool()
    shown = spool.divert(b"a\x1b[5i12345\x1b[4ib\x1b[5i67890\x1b[4ic", limit=7)
    assert shown.replace(PRINTER_ON + PRINTER_OFF, b"") == b"abc"
    assert (spool.jobs, spool.overflowed) == ([b"12345", b"67"], True)


@pytest.mark.parametrize("term", ["xterm-256color", "vt220", "wy50", "wy60", "tvi955"])
@given(
    st.lists(st.sampled_from(["\x1b", "[", "?", "04", "i", "\x9b", "\x14", "a", "\0", "¢", "]"]))
)
def test_no_job_can_end_printer_mode(term, parts):
    terminal = Terminal(require_entry(term), size=(24, 80), baud=0)
    for charset in ("utf-8", "cp437"):
        data = printable("".join(parts).encode(), Screen(terminal, charset=charset))
        assert terminal.entry.strings["mc4"] not in data
        assert not any(start in data for start in (b"\x1b[", b"\x1b]", b"\x9b"))
        assert b"".join(pieces(data, 3)) == data
        assert not any(piece.endswith(b"\x1b") for piece in pieces(data, 3))


def test_a_printers_own_codes_are_let_through():
    screen = Screen(Terminal(load_entry("vt220"), size=(24, 80), baud=0), charset="ascii")
    assert printable("\x1bEcafé\x1bF\r\n\f".encode(), screen) == b"\x1bEcafe\x1bF\r\n\f"


def test_a_job_is_kept_until_a_terminal_with_a_printer_calls(serve):
    host = serve(apps={"app": PRINTING_APP})
    without = host.ssh(term="vt52").expect("ready")
    without.type("first job\r")
    without.expect("sent first job", "no printer. Print jobs kept for one: 1")
    assert b"FIRST" not in without.received
    host.restart()

    wyse = host.ssh(term="wy60")
    wyse.until(lambda: b"FIRST JOB" in wyse.screen.printed)
    assert "FIRST" not in wyse.text

    began = time.monotonic()
    wyse.type("x" * 100 + "\r")
    wyse.until(lambda: wyse.screen.printed.count(b"X") == 100)
    assert time.monotonic() - began >= 80 / 80, "the last 20 wait for the first 80"

    wyse.type("\x1cp")
    wyse.until(lambda: b"sent first job" in wyse.screen.printed)
