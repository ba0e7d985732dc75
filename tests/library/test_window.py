"""Drawing on a window."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import curterm
from curterm import A_BOLD, PLAIN, WIDE_TAIL, Style, Window, split_cells, wrap


def lettered():
    window = Window.blank(4, 8)
    for line in range(4):
        window.addstr(line, 0, "abcd"[line] * 8)
    return window


@pytest.mark.parametrize(
    ("draw", "picture"),
    [
        (lambda w: w.erase(), "///"),
        (lambda w: w.erase(1, 2, 2, 3), "aaaaaaaa/bb   bbb/cc   ccc/dddddddd"),
        (lambda w: w.erase(2, 6), "aaaaaaaa/bbbbbbbb/cccccc/dddddd"),
        (lambda w: w.erase(-1, -1, 2, 2), " aaaaaaa/bbbbbbbb/cccccccc/dddddddd"),
        (lambda w: w.box(), "┌──────┐/│bbbbbb│/│cccccc│/└──────┘"),
        (lambda w: w.box(title="long title"), "┌─ lon─┐/│bbbbbb│/│cccccc│/└──────┘"),
        (lambda w: w.box(2, 5, 9, 9), "aaaaaaaa/bbbbbbbb/ccccc┌──/ddddd│dd"),
        (lambda w: w.box(3, 0), "aaaaaaaa/bbbbbbbb/cccccccc/dddddddd"),
        (
            lambda w: w.addtext(1, 1, "x yy z 1", lines=2, columns=3),
            "aaaaaaaa/bxbbbbbb/cyyccccc/dddddddd",
        ),
        (lambda w: w.overwrite(0, 0, w.fitted(*w.size, top=1)), "bbbbbbbb/cccccccc/dddddddd/"),
        (lambda w: w.overwrite(1, 4, w), "aaaaaaaa/bbbbaaaa/ccccbbbb/ddddcccc"),
        (lambda w: w.overwrite(0, 1, w.fitted(1, 2, 3, 0)), "addaaaaa/bbbbbbbb/cccccccc/dddddddd"),
    ],
)
def test_a_region_is_drawn_and_the_cursor_stays(draw, picture):
    window = lettered()
    draw(window)
    assert window.text.replace("\n", "/") == picture
    assert window.cursor == lettered().cursor


@pytest.mark.parametrize(
    ("text", "columns", "lines"),
    [
        ("one two three", 7, ["one two", "three"]),
        ("abcdefgh i", 3, ["abc", "def", "gh", "i"]),
        ("a\r\n\n  b", 5, ["a", "", "  b"]),
        ("日本語 x", 5, ["日本", "語 x"]),
        ("e\u0301e\u0301e\u0301", 2, ["e\u0301e\u0301", "e\u0301"]),
        ("a\x1b[2J", 9, ["a\ufffd[2J"]),
        ("ab   ", 2, ["ab"]),
        ("", 1, [""]),
    ],
)
def test_wrapping(text, columns, lines):
    assert wrap(text, columns) == lines


TEXTS = st.text("ab 日\n", max_size=30)
PLACES = st.integers(-6, 12)


@given(TEXTS, st.integers(2, 9))
def test_wrapping_fits_and_loses_only_spaces(text, columns):
    lines = wrap(text, columns)
    assert max(len(split_cells(line)) for line in lines) <= columns
    assert "".join("".join(lines).split()) == "".join(text.split())


@given(st.lists(st.tuples(st.integers(0, 3), PLACES, PLACES, PLACES, PLACES, TEXTS), max_size=6))
def test_no_region_changes_the_size_or_leaves_half_a_character(calls):
    window = Window.blank(4, 7)
    for kind, line, column, lines, columns, text in calls:
        if kind == 0:
            window.erase(line, column, lines, columns, A_BOLD)
        elif kind == 1:
            window.box(line, column, lines, columns, title=text)
        elif kind == 2:
            window.addtext(line, column, text, lines=lines, columns=columns)
        else:
            window.overwrite(line, column, window)
    assert len(window.rows) == 4
    for row in window.rows:
        assert list(row.cells) == split_cells(row.text)
        assert len(row.cells) == len(row.styles) == 7
        assert row.cells[0] != WIDE_TAIL


def test_curses_habits_work_or_fail_where_they_are_written():
    window = Window.blank(1, 3)
    window.addstr(0, 0, "a", A_BOLD)
    window.erase(0, 2, style=Style(bg=4))
    assert window.rows[0].styles == (Style(A_BOLD), PLAIN, Style(bg=4))
    with pytest.raises(ValueError, match="not a color_pair"):
        Style(A_BOLD | curterm.color_pair(1))
    with pytest.raises(ValueError, match="not a color_pair"):
        window.addstr(0, 0, "a", A_BOLD | curterm.color_pair(1))
