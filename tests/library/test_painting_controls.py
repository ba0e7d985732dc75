"""Which strings an update spends, which modes it sets, and which quirks it steers round."""

from dataclasses import replace

import pytest

from curterm.screen.cells import Attr, Style
from curterm.screen.window import Modes, MouseMode, Window
from tests.library.painting import screen_for, sent, started, update, window_of
from tests.support.entries import require_entry

XTERM = "xterm-256color"
TEXT = "the quick brown fox jumps over the lazy dog"
PAGE = [f"{number} {TEXT[number:]} {number * 7919}" for number in range(30)]
EVERY_MODE = Modes(False, 5, MouseMode.DRAGS, True, True)


def variant(name, flags=(), **strings):
    entry = require_entry(name)
    merged = {cap: value for cap, value in {**entry.strings, **strings}.items() if value}
    return replace(entry, flags=entry.flags | set(flags), strings=merged)


def change(name, before, after, cursor, **options):
    screen = screen_for(name, **options)
    for texts in (before, after):
        screen.virtual = window_of(texts)
        screen.virtual.cursor = cursor
        output = update(screen)
    return output


@pytest.mark.parametrize(
    ("name", "before", "after", "cursor", "output"),
    [
        (XTERM, [TEXT], ["the"], (0, 3), b"\x1b[K"),
        (XTERM, [TEXT], [TEXT[1:]], (0, 0), b"\x1b[P"),
        (XTERM, [TEXT], ["a" + TEXT], (0, 0), b"\x1b[1@a\b"),
        (XTERM, ["a" + "x" * 30 + "b"], ["a" + " " * 30 + "b"], (0, 1), b"\x1b[30X"),
        (XTERM, ["x" * 30 + "b"], [" " * 30 + "b"], (0, 29), b"\x1b[1K"),
        (XTERM, PAGE[:24], PAGE[:3], (3, 0), b"\x1b[J"),
        (XTERM, PAGE[:24], PAGE[1:24], (23, 0), b"\n"),
        (XTERM, PAGE[:24], ["", *PAGE[:23]], (0, 0), b"\x1bM"),
        (XTERM, PAGE[:24], PAGE[:5] + PAGE[7:24], (5, 0), b"\x1b[2M"),
        ("wy50", [TEXT], ["a" + TEXT], (0, 0), b"\x1bqa\x1br\b"),
        ("adm3a", PAGE[:24], [], (0, 0), b"\x1a"),
    ],
)
def test_an_edit_costs_one_control(name, before, after, cursor, output):
    assert change(name, before, after, cursor) == output


def test_lines_that_differ_in_a_digit_are_edited_and_not_scrolled():
    table = [f"{number:x} {TEXT} {TEXT[:30]}" for number in range(16)]
    output = change(XTERM, table[:15], table[1:], (0, 0))
    assert b"quick" not in output and len(output) < len(table[0])


def test_a_region_scrolls_by_csr_which_loses_the_cursor():
    output = change("vt100", PAGE[:24], [*PAGE[:4], *PAGE[5:20], "", *PAGE[20:24]], (9, 9))
    assert output == b"\x1b[5;20r\x1b[20;1H\n\x1b[1;24r\x1b[10;10H"


def test_rep_is_used_except_in_utf8():
    assert change(XTERM, [], ["=" * 40], (0, 0), charset="ascii") == b"=\x1b[39b\r"
    assert change(XTERM, [], ["=" * 40], (0, 0)) == b"=" * 40 + b"\r"


@pytest.mark.parametrize("name", [XTERM, "vt52", "adm3a", "dumb"])
def test_a_typed_character_costs_one_byte(name):
    screen = started(name)
    for column, character in enumerate("ls -l"):
        screen.virtual.addstr(0, column, character)
        assert update(screen) == character.encode()


def test_neighbouring_renditions_share_one_sequence():
    screen = started(XTERM)
    for column, style in enumerate([Style(Attr.BOLD, 1, 4), Style(Attr.BOLD, 1), Style(0, 2)]):
        screen.virtual.addstr(0, column, "x", style)
    assert update(screen) == b"\x1b[1;31;44mx\x1b[49mx\x1b[0;32mx"


def test_a_corner_that_would_scroll_is_left_out_for_good():
    screen = started("adm3a")
    screen.virtual.addstr(23, 78, "yz")
    assert b"z" not in update(screen)
    assert update(screen) == b""


def test_padding_is_sent_and_counts_against_a_string():
    entry = variant("adm3a", el=b"\x1bT$<20>")
    assert change(entry, [TEXT], ["the"], (0, 3), baud=9600) == b"\x1bT" + b"\0" * 21
    assert b"\x1bT" not in change(entry, ["the quick"], ["the"], (0, 3), baud=9600)


def test_a_terminal_with_no_pad_character_waits_instead():
    screen = started(variant("adm3a", ["npc"], bel=b"\x1bb$<100>\x1bd"), baud=9600)
    screen.beep()
    assert screen.terminal.take() == [b"\x1bb", 0.1, b"\x1bd"]


def test_modes_come_on_and_all_go_off_on_leaving():
    screen = started(variant(XTERM, ["XF"]))
    screen.virtual.modes = EVERY_MODE
    on = update(screen)
    screen.endwin()
    off = sent(screen)
    for mode in (b"?1006;1000", b"?1002", b"?2004", b"?1004"):
        assert mode + b"h" in on
        assert mode + b"l" in off
    assert on.endswith(b"\x1b[5 q\x1b[?25l")
    strings = screen.terminal.entry.strings
    assert all(strings[name] in off for name in ("Se", "cnorm", "rmkx", "rmcup"))
    screen.endwin()
    assert sent(screen) == b""
    assert on in update(screen)


def test_modes_go_off_even_after_an_invalidation():
    screen = started(XTERM)
    screen.virtual.modes = Modes(bracketed_paste=True)
    update(screen)
    screen.invalidate()
    screen.endwin()
    assert b"\x1b[?2004l" in sent(screen)


@pytest.mark.parametrize("name", ["vt100", "ansi", "adm3a", "dumb"])
def test_modes_that_the_entry_does_not_offer_are_not_sent(name):
    screen = started(name)
    screen.virtual.modes = EVERY_MODE
    assert update(screen) == b""


def test_kmous_alone_offers_the_mouse_and_fe_focus_reports():
    screen = started(variant("vt100", kmous=b"\x1b[M", fe=b"<on>", fd=b"<off>"))
    screen.virtual.modes = Modes(mouse=MouseMode.CLICKS, focus_events=True)
    assert update(screen) == b"\x1b[?1000h<on>"


def test_a_screen_is_not_assumed_where_it_cannot_be_trusted():
    window = Window.blank(24, 80)
    assert screen_for(XTERM).assume(window)
    assert not screen_for(variant(XTERM, ["nrrmc"])).assume(window)
    assert not screen_for(XTERM, 25, 80).assume(window)
    assert not screen_for("dumb").assume(window)
