"""Painting on a Commodore and an Atari, judged by models of the machines."""

from random import Random

import pytest

from curterm.screen.cells import PLAIN, Attr, Style
from tests.library.painting import ASCII_WORDS, Artist, screen_for, sent, update, window_of
from tests.support.micros import Atari, Commodore

REVERSE = Style(Attr.REVERSE.value)
MICROS = {
    "C64": ("petscii", Commodore),
    "emulated C64": ("petscii", lambda: Commodore(joins=False)),
    "C128": ("petscii-80", lambda: Commodore(80)),
    "Atari": ("atascii", Atari),
}


def connected(kind, baud=0):
    name, make = MICROS[kind]
    micro = make()
    return screen_for(name, micro.lines, micro.columns, baud), micro


def showing(kind, *runs):
    screen, micro = connected(kind)
    for text, style in runs:
        screen.virtual.addstr(*screen.virtual.cursor, text, style)
    micro.feed(update(screen))
    return micro


@pytest.mark.parametrize("baud", [0, 2400])
@pytest.mark.parametrize("kind", MICROS)
def test_random_pictures_come_out_right(kind, baud):
    screen, micro = connected(kind, baud)
    words = (*ASCII_WORDS, "Mixed Case", "┌─┬┐│├┼┤└┴┘", '"[@]')
    artist = Artist(Random(1982), screen.virtual, [REVERSE], words)
    for _ in range(60):
        artist.change()
        while not screen.doupdate(baud // 100 or None):
            pass
        micro.feed(sent(screen))
        wanted = screen.virtual.copy()
        if kind != "Atari":  # Writing the last cell would scroll.
            wanted.rows[-1] = wanted.rows[-1].fitted(micro.columns - 1).fitted(micro.columns)
        assert micro.window().rows == wanted.rows
        assert micro.cursor == screen.virtual.cursor


@pytest.mark.parametrize("kind", MICROS)
def test_a_scroll_costs_one_line_and_survives_full_lines(kind):
    screen, micro = connected(kind)
    texts = [f"line {n} {'abcdefghij'[n % 10] * 9}" for n in range(45)]
    texts[10] = texts[10].ljust(micro.columns, "=")
    sizes = []
    for top in range(20):
        screen.virtual = window_of(texts[top : top + micro.lines], micro.lines, micro.columns)
        micro.feed(output := update(screen))
        sizes.append(len(output))
        assert micro.text == screen.virtual.text
    assert sum(size > 2 * micro.columns for size in sizes[1:]) <= 1


@pytest.mark.parametrize(
    ("kind", "text", "shown"),
    [
        ("C64", "\\^_`{|}~ é漢 ╔═╗░█→", "£↑▁'(│)- eHa ┌─┐▒▒>"),
        ("C64", "£↑←▌▄▔▁▏▒▕▂▃▎▍▗▖▝▘▚✓", None),
        ("Atari", "\\^_`{|}~ é漢 ╔═╗░→", "\\^_'(│)- eHa ┌─┐:>"),
        ("Atari", "╱╲◢▗▝▘▂▖♣●▄▎▌◆♠", None),
    ],
)
def test_a_character_is_shown_as_itself_or_its_nearest_glyph(kind, text, shown):
    assert showing(kind, (text, PLAIN)).text.strip() == (shown or text)


def test_the_atari_makes_blocks_by_reversing_others():
    row = showing("Atari", ("█▀", PLAIN), ("█", REVERSE)).window().rows[0]
    assert (row.cells[:3], row.styles[:3]) == ((" ", "▄", " "), (REVERSE, REVERSE, PLAIN))


@pytest.mark.parametrize("kind", MICROS)
def test_no_character_acts_as_a_control(kind):
    screen, micro = connected(kind)
    characters = [*map(chr, range(32, 0x180)), *map(chr, range(0x2500, 0x2600)), "\U000f009b"]
    for style in (PLAIN, REVERSE):
        for start in range(0, len(characters), 30):
            text = "".join(characters[start : start + 30])
            screen.virtual.addstr(1, 0, text, style)
            screen.virtual.addstr(1, 35, "end", style)
            micro.feed(update(screen))
            assert micro.text.strip().endswith("end")
            assert micro.text.strip().count("\n") == 0
            assert micro.cursor == screen.virtual.cursor


@pytest.mark.parametrize(
    ("kind", "dark"),
    [("C64", ["yellow", "purple", "cyan"]), ("C128", ["dark yellow", "dark purple", "dark cyan"])],
)
def test_colours(kind, dark):
    micro = showing(kind, *(("x", Style(fg=color)) for color in (-1, *range(16), 196)))
    assert [cell.color for cell in micro.rows[0][:18]] == [
        "light grey",
        *("light grey", "red", "green", dark[0], "blue", dark[1], dark[2], "light grey"),
        *("grey", "light red", "light green", "yellow", "light blue", "purple", "cyan", "white"),
        "light red",
    ]


def test_a_background_becomes_reverse():
    runs = ("a", PLAIN), ("b", Style(fg=0, bg=6)), ("c", Style(fg=2))
    commodore, atari = showing("C64", *runs), showing("Atari", *runs)
    assert [cell.color for cell in commodore.rows[0][:3]] == ["light grey", "cyan", "green"]
    for micro in (commodore, atari):
        assert micro.window().rows[0].styles[:3] == (PLAIN, REVERSE, PLAIN)


@pytest.mark.parametrize("kind", MICROS)
def test_printed_lines_follow_the_picture(kind):
    screen, micro = connected(kind)
    screen.virtual.addstr(0, 0, "Picture", REVERSE)
    screen.doupdate()
    screen.endwin()
    screen.print("One\nTwx\b \bo\n")
    micro.feed(sent(screen))
    assert micro.text.strip() == "Picture\nOne\nTwo"
