"""The reference terminal does what entries say, and objects to what they leave undefined."""

import pytest

from curterm.screen.cells import Attr, Style
from tests.conformance.reference import ReferenceTerminal
from tests.support.entries import require_entry


def after(name, data, **options):
    """A terminal of 3x10 that was fed `data`: which must not depend on how that is split."""
    require_entry(name)
    whole, split = (ReferenceTerminal(name, 3, 10, **options) for _ in range(2))
    whole.feed(data)
    for byte in data:
        split.feed(bytes([byte]))
        split.window()
    assert (split.window(), split.faults) == (whole.window(), whole.faults)
    return whole


@pytest.mark.parametrize(
    ("name", "data", "text", "cursor"),
    [
        ("adm3a", b'old\x1a\0\0\x1b=!"hi\x0b!', "    !\n  hi\n", (0, 5)),
        ("adm3a", b'top\x1b=")z', "\n         z\n", (2, 0)),
        ("vt52", b"0123456789AB", "012345678B\n\n", (0, 9)),
        ("vt52", b"a\x1bH\x1bIb", "b\na\n", (0, 1)),
        ("vt100", b"0123456789\r\nA", "0123456789\nA\n", (1, 1)),
        ("vt100", b"\x1b[?7l0123456789AB", "012345678B\n\n", (0, 9)),
        ("vt100", b"a\r\nb\r\nc\x1b[1;2r\x1b[2;1H\n", "b\n\nc", (1, 0)),
        ("vt100", b"\x0elqk\x0flqk", "┌─┐lqk\n\n", (0, 6)),
        ("ansi", b"ab\x1b[3bc\r\x1b[2P", "bbbc\n\n", (0, 0)),
        ("wy50", b"\n\bz\x1e\x1bqab\x1br", "ab\n\n", (0, 2)),
        ("tvi925", b"a\x1bG4b\x1bG0c", "a b c\n\n", (0, 5)),
        ("hp2621", b"a\r\nb\r\nc\x1b&a0c0Y\x1bL\x1bM", "a\nb\nc", (0, 0)),
        ("h19", b"a\r\nb\r\nc\r\n\x1bH\x1bI", "\nb\nc", (0, 0)),
    ],
)
def test_text_and_cursor(name, data, text, cursor):
    terminal = after(name, data)
    assert (terminal.text, terminal.cursor, terminal.faults) == (text, cursor, [])


@pytest.mark.parametrize(
    ("name", "data", "column", "style"),
    [
        ("vt100", b"\x1b[4m\x1b[1mx", 0, Style(Attr.UNDERLINE | Attr.BOLD)),
        ("vt100", b"\x1b[4m\x1b[1m\x1b[mx", 0, Style()),
        ("ansi", b"\x1b[31m\x1b[44mx", 0, Style(0, 1, 4)),
        ("ansi", b"\x1b[44m\x1b[K", 5, Style()),
        ("xterm", b"\x1b[44m\x1b[K", 5, Style(bg=4)),
        ("tvi925", b"\x1bG8", 9, Style(Attr.UNDERLINE)),
        ("xterm", b"\x1b[4m\x1b[0;1;31mx", 0, Style(Attr.BOLD, 1)),
        ("xterm-256color", b"\x1b[38;5;200;1mx", 0, Style(Attr.BOLD, 200)),
        ("hp2645", b"\x1b&dDx\x1b&d@\ry", 0, Style(Attr.UNDERLINE)),
    ],
)
def test_styles(name, data, column, style):
    assert after(name, data).window().rows[0].styles[column] == style


@pytest.mark.parametrize(
    ("name", "data", "fault"),
    [
        ("vt52", b"\x1b[H", "unknown byte"),
        ("vt100", b"\x1b[1;31mx", "unknown byte"),
        ("vt100", b"\xe9", "unknown byte"),
        ("vt100", b"\x1b[4;1Hx", "unknown byte"),
        ("vt100", b"\b", "past the side"),
        ("vt100", b"\x1b[A", "past the top"),
        ("vt100", b"0123456789\b", "unknown place"),
        ("vt100", b"\x1b[1;2rx", "unknown place"),
        ("vt100", b"\n\x1bM", "away from the edge"),
        ("hp2621", b"\x1b&dD\x1bC", "without msgr"),
        ("hz1500", b"~ ", "unknown byte"),
        ("adm3a", b"\x1ax", "pad bytes too few"),
    ],
)
def test_faults(name, data, fault):
    assert fault in after(name, data, baud=9600).faults[0]


def test_a_print_job_stays_off_the_screen():
    terminal = after("wy50", b"a\x18job\r\n\x14b")
    assert (terminal.text, terminal.printed) == ("ab\n\n", b"job\r\n")
