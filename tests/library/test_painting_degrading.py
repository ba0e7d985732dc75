"""What a terminal shows in place of colours, attributes and characters that it lacks."""

import re
import unicodedata

import pytest

from curterm.screen.cells import PLAIN, WIDE_TAIL, Attr, Row, Style, rgb
from curterm.screen.window import Modes, Window
from tests.conformance.reference import ReferenceTerminal
from tests.library.painting import screen_for, sent, started, update, window_of
from tests.support.vterm import VTerm

ORANGE = rgb(255, 135, 0)
BOLD, REVERSE, UNDERLINE = Attr.BOLD, Attr.REVERSE, Attr.UNDERLINE


@pytest.mark.parametrize(
    ("name", "colors", "style", "shown"),
    [
        ("xterm-256color", 1 << 24, Style(0, ORANGE), Style(0, ORANGE)),
        ("xterm-256color", None, Style(0, ORANGE, rgb(48, 48, 48)), Style(0, 208, 236)),
        ("xterm", 256, Style(0, ORANGE, 12), Style(0, 208, 12)),
        ("xterm-16color", None, Style(0, 196, 22), Style(0, 9, 2)),
        ("xterm-16color", None, Style(0, rgb(255, 170, 170)), Style(0, 9)),
        ("xterm", None, Style(0, 196, 12), Style(BOLD, 1, 4)),
        ("xterm", None, Style(0, 8), Style(0, 7)),
        ("xterm", None, Style(0, 22, 34), Style(0, 0, 2)),
        ("xterm", None, Style(0, -1, 234), Style(REVERSE, -1, 0)),
        ("linux", None, Style(UNDERLINE, 1), Style(0, 1)),
        ("ansi", None, Style(Attr.STANDOUT, 1), Style(REVERSE, 1)),
        ("vt100", 256, Style(0, 7), PLAIN),
        ("vt100", None, Style(0, 2), Style(BOLD)),
        ("vt100", None, Style(0, 7, 4), Style(REVERSE)),
        ("vt100", None, Style(Attr.ITALIC), Style(UNDERLINE)),
        ("xterm", None, Style(Attr.PROTECT), PLAIN),
    ],
)
def test_a_style_comes_out_as_the_nearest(name, colors, style, shown):
    screen, vterm = screen_for(name, 4, 20, colors=colors), VTerm(4, 20)
    screen.virtual.addstr(1, 1, "x", style)
    vterm.feed(update(screen))
    assert vterm.window().rows[1].styles[1] == shown


@pytest.mark.parametrize(
    ("name", "color", "string"),
    [
        ("xterm-direct", ORANGE, b"38:2::255:135:0m"),
        ("xterm-direct", 208, b"38:2::255:135:0m"),
        ("xterm-direct", rgb(0, 0, 1), b"38:2::0:0:8m"),
        ("qnx", 1, b"\x1b@4"),
    ],
)
def test_colors_are_numbered_as_the_entry_wants(name, color, string):
    screen = started(name)
    screen.virtual.addstr(0, 0, "x", Style(0, color))
    assert string in update(screen)


def menu(page, panel, selection, chosen=4):
    window = Window.blank(12, 40)
    for line in range(12):
        window.addstr(line, 0, " " * 40, page)
    for line in range(3, 8):
        window.addstr(line, 8, " " * 16, panel)
        window.addstr(line, 10, f"item {line}", selection if line == chosen else panel)
    return window


@pytest.mark.parametrize(
    ("page", "panel", "selection"),
    [
        (PLAIN, PLAIN, Style(0, 7, 4)),
        (PLAIN, PLAIN, Style(0, 0, 6)),
        (PLAIN, PLAIN, Style(0, 3)),
        (PLAIN, Style(0, 7, 4), Style(0, 0, 6)),
        (Style(0, 7, 4), Style(0, 7, 4), Style(0, 0, 6)),
        (Style(0, 6, 4), Style(0, 0, 7), Style(0, 7, 4)),
        (Style(0, 7, 0), Style(0, 7, 0), Style(0, 0, 7)),
    ],
)
def test_a_selection_shown_only_by_color_is_visible_in_mono(page, panel, selection):
    screen, vterm = screen_for("vt100", 12, 40), VTerm(12, 40)
    screen.virtual = menu(page, panel, selection)
    vterm.feed(update(screen))
    rows = vterm.window().rows
    assert rows[0].styles[0] == PLAIN
    assert rows[3].styles[10] == rows[5].styles[10] != rows[4].styles[10]


def test_bright_colors_do_not_pass_for_a_highlight_where_bold_is_reverse():
    screen, terminal = screen_for("wy60", 12, 40), ReferenceTerminal("wy60", 12, 40)
    screen.virtual = menu(Style(BOLD, 6, 4), Style(0, 0, 7), Style(BOLD, 3, 4))
    terminal.feed(update(screen))
    rows = terminal.window().rows
    assert rows[0].styles[0] == rows[4].styles[10] == PLAIN != rows[3].styles[10]


def test_cookies_take_the_place_of_the_blanks_beside_a_highlight():
    screen, terminal = screen_for("tvi925", 12, 40), ReferenceTerminal("tvi925", 12, 40)
    for chosen in (4, 5, 3):
        screen.virtual = menu(PLAIN, PLAIN, Style(REVERSE), chosen)
        terminal.feed(update(screen))
        rows = enumerate(terminal.window().rows)
        marked = [(y, x) for y, row in rows for x, style in enumerate(row.styles) if style.attrs]
        assert marked == [(chosen, x) for x in range(10, 16)]
        assert (terminal.text, terminal.faults) == (screen.virtual.text, [])


def test_with_no_attributes_a_hidden_cursor_points_at_the_selection():
    screen, terminal = screen_for("adm3a", 12, 40), ReferenceTerminal("adm3a", 12, 40)
    for chosen in (4, 5, 5, 3):
        screen.virtual = menu(PLAIN, PLAIN, Style(0, 0, 6), chosen)
        screen.virtual.addstr(0, 0, "title", Style(REVERSE))
        screen.virtual.modes = Modes(cursor_visible=False)
        terminal.feed(update(screen))
        assert terminal.cursor == (chosen, 10)


def test_concealed_text_stays_concealed():
    screen = started("vt52")
    screen.virtual.addstr(0, 0, "secret", Style(Attr.INVIS))
    assert b"secret" not in update(screen)


@pytest.mark.parametrize(
    ("name", "charset", "text", "output"),
    [
        ("adm3a", "ascii", "┌─┐ café", b"+-+ cafe"),
        ("adm3a", "ascii", "e\u0301漢😀…╔|", b"eHa? .+|"),
        ("adm3a", "latin-1", "┌─┐ cafe\u0301", b"+-+ caf\xe9"),
        ("ansi", "cp437", "╭═╗ café", b"\xda\xcd\xbb caf\x82"),
        ("vt100", "ascii", "╭━┐a", b"\x0elqk\x0fa"),
        ("putty", "utf-8", "┌─┐", "┌─┐".encode()),
        ("hz1500", "ascii", "a~≈", b"a`-"),
    ],
)
def test_text_comes_out_in_the_charset(name, charset, text, output):
    screen = started(name, charset=charset)
    screen.virtual.addstr(0, 0, text)
    assert update(screen) == output


def test_an_unknown_charset_is_refused():
    with pytest.raises(ValueError, match="unknown charset 'koi8'"):
        screen_for("vt100", charset="koi8")


@pytest.mark.parametrize("charset", ["utf-8", "cp437", "latin-1", "ascii"])
@pytest.mark.parametrize("name", ["vt100", "dumb"])
def test_no_cell_reaches_the_terminal_as_a_control(name, charset):
    controls = [*map(chr, [*range(32), *range(0x7F, 0xA0)]), "\u202e", "\u2028", "\ud800"]
    screen = started(name, 1, 80, charset=charset)
    for cell in [*controls, *(f"a{control}" for control in controls)]:
        screen.invalidate()
        screen.virtual = Window.blank(1, 80)
        update(screen)
        screen.virtual = Window([Row((cell, "."), (PLAIN, PLAIN))], (0, 2))
        screen.print(cell.strip("\b\t\n\r") or "?")
        output = update(screen) + screen.encode(cell.strip("\b\t\n\f\r"))
        assert output.decode(charset).isprintable(), repr(cell)
        assert charset == "utf-8" or output.isascii()


@pytest.mark.parametrize("charset", ["cp437", "latin-1", "ascii"])
def test_every_character_keeps_its_columns_and_is_no_control(charset):
    screen = screen_for("dumb", charset=charset)
    for point in (*range(0xA0, 0x3100), *range(0x4E00, 0x20000, 37)):
        row = window_of([f"a{chr(point)}|"], 1, 4).rows[0]
        encoded = screen.encode(row.text)
        assert len(encoded) == 4, hex(point)
        assert not re.search("[\0-\x1f\x7f-\x9f]", encoded.decode(charset)), hex(point)


@pytest.mark.parametrize(
    ("cells", "as_seen"),
    [
        (("⚡", WIDE_TAIL), "!"),
        (("⚡", WIDE_TAIL), ""),
        (("a\u200b",), "a!"),
        (("❤\ufe0f",), "漢"),
        (("👩\u200d🔬", WIDE_TAIL), "漢字"),
    ],
)
def test_a_disputed_width_leaves_the_rest_of_the_line_in_place(cells, as_seen):
    """The terminal's other opinion is played by swapping the glyph for one of that width."""
    screen, vterm = screen_for("xterm-256color", 2, 20), VTerm(2, 20)
    screen.virtual = window_of(["#" * 20], 2, 20)
    vterm.feed(update(screen))
    row = Row((">", *cells, *"the rest"), (PLAIN,) * (9 + len(cells))).fitted(20)
    screen.virtual = Window([row])
    vterm.feed(update(screen).replace(cells[0].encode(), as_seen.encode()))
    shown = vterm.window().rows[0].cells
    assert shown[1 + len(cells) :] == row.cells[1 + len(cells) :]
    assert "#" not in shown


def test_a_glyph_that_might_wrap_is_cut_down_at_the_margin():
    screen = started("xterm-256color", 1, 2)
    screen.virtual = Window([Row(("a", "❤\ufe0f"), (PLAIN, PLAIN))])
    assert unicodedata.lookup("VARIATION SELECTOR-16") not in update(screen).decode()


def test_printing_is_plain_text_in_the_charset():
    screen = screen_for("vt52", charset="ascii")
    screen.print("┌ é\x1b[m\b\n")
    assert sent(screen) == b"+ e?[m\x1bD\r\n"
    assert screen.encode("é\x1b[4i\t\f\r\n") == b"e?[4i\t\f\r\n"
