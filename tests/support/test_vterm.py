"""The binding reads libvterm's structures correctly."""

import pytest

from curterm.screen.cells import PLAIN, Attr, Style, rgb
from curterm.screen.window import MouseMode
from tests.support.vterm import VTerm


@pytest.mark.parametrize("step", [1, 100])
def test_cells_and_styles(step):
    terminal = VTerm(2, 8)
    data = "a\x1b[1;4;31;48;2;1;2;3m日\x1b[0;3;5;7;9;38;5;200me\u0301\x1b[m─\r\nz".encode()
    for start in range(0, len(data), step):
        terminal.feed(data[start : start + step])
    row = terminal.window().rows[0]
    wide = Style(Attr.BOLD | Attr.UNDERLINE, 1, rgb(1, 2, 3))
    accented = Style(Attr.ITALIC | Attr.BLINK | Attr.REVERSE | Attr.STRIKE, 200)
    assert row.cells[:6] == ("a", "日", "", "e\u0301", "─", " ")
    assert row.styles[:5] == (PLAIN, wide, wide, accented, PLAIN)
    assert (terminal.text, terminal.cursor) == ("a日e\u0301─\nz", (1, 1))


def test_modes_replies_and_resize():
    terminal = VTerm(2, 8)
    assert (terminal.cursor_visible, terminal.alternate_screen, terminal.mouse) == (True, False, 0)
    terminal.resize(5, 20)
    terminal.feed(b"\x1b[?25l\x1b[?1049h\x1b[?1002h\x1b[99;99H\x1b[6n")
    assert (terminal.cursor_visible, terminal.alternate_screen) == (False, True)
    assert terminal.mouse is MouseMode.DRAGS
    assert (terminal.replies(), terminal.replies()) == (b"\x1b[5;20R", b"")
