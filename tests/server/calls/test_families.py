"""What is added to an entry, what a terminal is asked, and what comes of its answers."""

import os
import signal

import pytest

from curterm import load_entry, tparm
from termhost.calls.answers import changes_for
from termhost.calls.call import TerminalInfo
from termhost.calls.families import family_of, features_of, with_features
from tests.support.apps import key_logger
from tests.support.callers import RawCaller
from tests.support.entries import require_full_database

OTHER_KEYS, KITTY_KEYS = b"\x1b[>4;2m", b"\x1b[>1u"


def strings_of(term, family=""):
    return with_features(load_entry(term), features_of(term, family)).strings


class Silent(RawCaller):
    """An xterm that answers only as the test says."""

    def _show(self, data):
        self.received += data
        self.screen.feed(data)


@pytest.mark.parametrize(
    ("term", "family", "has", "lacks"),
    [
        ("xterm-256color", "", "BE fe fd Ms Ss TS Hls Smulx Setulc Eneks", "Sync"),
        ("xterm-256color", family_of("XTerm(379)"), "fe Ms Eneks", "Hls Smulx Sync"),
        ("xterm-256color", family_of("xterm-kitty"), "Sync Hls", ""),
        ("xterm-256color", family_of("iTerm2 3.5.0"), "Sync", ""),
        ("screen-256color", "", "BE BD fe", "Hls Smulx"),
        ("screen-256color", family_of("tmux 3.3a"), "Hls Smulx Ms", ""),
        ("linux", "", "BE", "fe TS Eneks"),
    ],
)
def test_a_family_adds_to_its_entry(term, family, has, lacks):
    assert set(f"{has} {lacks}".split()) & strings_of(term, family).keys() == set(has.split())


@pytest.mark.parametrize("term", ["vt100", "vt220", "wy60", "stv52", "xterm-vt52", "syncterm"])
def test_a_legacy_terminal_gets_nothing_whatever_it_once_said(term):
    require_full_database()
    assert strings_of(term, "kitty") == load_entry(term).strings


def test_the_added_strings_expand():
    strings = strings_of("xterm-256color", "kitty")
    assert [tparm(strings["Sync"], n) for n in (1, 2)] == [b"\x1b[?2026h", b"\x1b[?2026l"]
    assert tparm(strings["Setulc"], 0x010203) == b"\x1b[58:2::1:2:3m"
    assert tparm(strings["Hls"], "7", "h:1") == b"\x1b]8;id=7;h:1\x1b\\"


def test_a_bbs_terminal_is_sent_no_repeat():
    assert "rep" not in strings_of("ansi") and "rep" in strings_of("xterm")


@pytest.mark.parametrize(
    ("color", "value"),
    [(b"rgb:ffff/8080/0000", 0xFF8000), (b"rgb:F/0/1", 0xFF0011), (b"rgb:12345/0/0", None)],
)
def test_the_background_is_read_in_any_precision(color, value):
    assert changes_for(b"\x1b]11;%b\a" % color, TerminalInfo()).get("background") == value


def test_answers_and_modes_from_call_to_call(serve):
    asks = "\x1b[>4;2m\x1b[?1004h\x1b[?2004h"
    listen = [
        {"protocol": "raw", "user": "ada", "app": "keys", "term": term}
        for term in ("xterm-256color", "screen-256color", "vt100")
    ]
    listen += [{"protocol": "raw", "user": "ada", "app": "keypad", "term": "xterm"}]
    host = serve(apps={"keys": key_logger(asks), "keypad": key_logger("\x1b=")}, listen=listen)

    caller = host.keep(Silent(host.ports[0])).expect("typed:")
    caller.expect_bytes(b"\x1b]11;?", OTHER_KEYS, b"\x1b[?1004h")
    assert b"\x1b=" not in caller.received, "PuTTY's keypad would send function keys"
    caller.type("\x1b/Hello\x1b[1;7R\x1b[27;2;13~")
    caller.expect("typed:^[/Hello^[[1;7R^[[27;2;13~")

    mark = len(caller.received)
    caller.type("\x1b]11;rgb:ff/ff/ff\a\x1bP>|foot(1.13)\x1b\\\x1b[?0u\x1b[?62;22c\x1b[1;1R")
    caller.until(lambda: KITTY_KEYS in caller.received and b"\x1b[?2026$p" in caller.received)
    caller.type("\x1b[?2026;2$y\x1b[1;5R\x1b[1;5R\x1b[13;5u")
    caller.expect("^[[27;2;13~^[[1;5R^[[27;5;13~")
    assert b"typed" not in caller.received[mark:], "the screen was painted again"
    caller.type("\x1b[92;5ud")
    after = caller.until_closed().received.rpartition(KITTY_KEYS)[2]
    assert b"\x1b[<u" in after and b"\x1b[?1004l" in after and b"\x1b[>4m" in caller.received

    host.raw(host.ports[0]).expect("typed:").expect_bytes(OTHER_KEYS)
    host.raw(host.ports[1]).expect("typed:").expect_bytes(b"\x1b[?2004h")
    legacy = host.raw(host.ports[2], term="vt100").expect("typed:")
    assert not legacy.screen.faults
    host.raw(host.ports[3]).expect("typed:").expect_bytes(b"\x1b=")


def test_a_late_answer_counts_in_whichever_worker_has_the_call(serve):
    listener = {"protocol": "raw", "user": "ada", "term": "xterm-256color"}
    host = serve(workers=2, apps={"keys": key_logger("\x1b[>1u")}, listen=[listener])
    times_asked = []
    for worker in host.worker_pids():
        os.kill(worker, signal.SIGSTOP)  # So that the other takes the call.
        try:
            caller = host.keep(Silent(host.ports[0]))
            caller.until(lambda caller=caller: caller.received)
        finally:
            os.kill(worker, signal.SIGCONT)
        times_asked.append(caller.expect("typed:").received.count(b"\x1b[6n"))
        caller.type("\x1b[?0u\x1b[?1;2c\x1b[1;1R" * times_asked[-1] + "\x1b[1;7R.")
        caller.expect("typed:" + "^[[13;7~." * len(times_asked))
        caller.until(lambda caller=caller: KITTY_KEYS in caller.received)
    assert times_asked == [1, 2], "the second call was handed over, and asked again"
