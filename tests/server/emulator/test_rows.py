"""The rows that the emulator gives: right by libvterm, and made again only when they change."""

from random import Random

import pytest

from curterm import PLAIN, WIDE_TAIL, Attr, Decoration, Style, Underline, transcript
from termhost.emulator import Emulator
from tests.support.vterm import VTerm

LINES, COLUMNS = 5, 40
TEXTS = ("a", "@", "@@ ", "word m", " ", "À", "┌─")
PENS = ("", "", "1", "31", "44", "4", "7", "38;2;1;2;3", "48;2;9;8;7", "48;5;64")


def shown(text, lines=LINES, columns=COLUMNS):
    emulator = Emulator(lines, columns)
    emulator.feed(text.encode())
    return emulator.window()


def scribble(random):
    """Erases with no foreground set, since libvterm gives erased cells that too."""
    place = f"\x1b[{random.randint(1, LINES)};{random.randint(1, COLUMNS - 8)}H"
    if random.random() < 0.3:
        pen = random.choice(("", "44", "48;5;64", "48;2;9;8;7"))
        return f"{place}\x1b[0;{pen}m\x1b[{random.choice(('K', '1K', '2K', '3X', 'S'))}"
    return f"{place}\x1b[{random.choice(PENS)}m{random.choice(TEXTS)}"


@pytest.mark.parametrize("seed", range(20))
def test_every_cell_is_what_libvterm_has(seed):
    random, emulator, vterm = Random(seed), Emulator(LINES, COLUMNS), VTerm(LINES, COLUMNS)
    for _ in range(15):
        output = "".join(scribble(random) for _ in range(random.randint(1, 6))).encode()
        emulator.feed(output)
        vterm.feed(output)
        assert emulator.window().rows == vterm.window().rows


def test_cells_that_were_skipped_do_not_take_the_style_before_them():
    red = Style(bg=1)
    row = shown("\x1b[41m漢\x1b[2Ce\u0301@\x1b[C@").rows[0]
    assert row.cells[:8] == ("漢", WIDE_TAIL, " ", " ", "e\u0301", "@", " ", "@")
    assert row.styles[:9] == (red, red, PLAIN, PLAIN, red, red, PLAIN, red, PLAIN)


@pytest.mark.parametrize(
    ("mode", "cells"),
    [
        ("l", ["e\u0301", "e\u0301\u0302", "e", " \u0301", " ", "x"]),
        ("l", ["👩\u200d", "🔬", "👩\u200d", "🔬"]),
        ("h", ["👩\u200d🔬", "🔬", "👩\u200d🔬", "🔬\u0301"]),
        ("h", ["🇺🇸", "🇸🇪", "🇪🇪", "🇪🇸"]),
        ("h", ["👩\u200d👩\u200d👧", "👩\u200d👩\u200d👧", "👧"]),
    ],
)
def test_a_cluster_ends_where_the_emulator_ended_it(mode, cells):
    row = shown(f"\x1b[?2027{mode}{''.join(cells)}").rows[0]
    assert [cell for cell in row.cells if cell][: len(cells)] == cells


def test_a_row_that_has_only_moved_is_the_same_object():
    emulator = Emulator(3, 10)
    emulator.feed(b"one\r\n\x1b[31mtwo\r\n\x1b[mthree")
    before = emulator.window().rows
    emulator.feed(b"\r\nfour")
    after = emulator.window().rows
    assert after[0] is before[1]
    assert after[1] is before[2]


def test_rows_that_are_kept_while_idle_stay_the_same_objects():
    emulator = Emulator(3, 10)
    emulator.feed(b"one\r\n\x1b[31mtwo")
    before = emulator.window().rows
    emulator.free_memory(keep_rows=True)
    emulator.feed(b"!")
    after = emulator.window().rows
    assert after[0] is before[0]
    assert after[1].text.rstrip() == "two!"


def test_a_row_is_decoded_only_when_needed_and_as_it_was():
    emulator = Emulator(1, 10)
    emulator.feed(b"\x1b[31mold")
    (row,) = emulator.window().rows
    emulator.feed(b"\r\x1b[32mnew")
    emulator.free_memory()
    assert not row.is_read
    assert (row.text.rstrip(), row.styles[0]) == ("old", Style(fg=1))


@pytest.mark.parametrize(
    ("pen", "change"),
    [
        ("31;44", "4;1;#102030\a\x1b]4;4;#102030"),
        ("38;2;16;32;48", "11;#102030"),
        ("48;2;16;32;48", "10;#102030"),
        ("", "10;#102030\a\x1b]11;#102030"),
    ],
)
def test_text_is_hidden_by_redefining_colors(pen, change):
    emulator = Emulator(1, 10)
    emulator.feed(f"\x1b[{pen}msecret".encode())
    assert transcript(emulator.window()) == "secret\n"
    emulator.feed(f"\x1b]{change}\a".encode())
    assert transcript(emulator.window()) == ""


def test_every_kind_of_underline_is_kept():
    row = shown("\x1b[4:3;58;5;1ma\x1b[0;21mb\x1b[0;53mc").rows[0]
    curly, double = Decoration(Underline.CURLY, 1), Decoration(Underline.DOUBLE)
    assert row.styles[:3] == (*map(Style(Attr.UNDERLINE).decorated, (curly, double)), PLAIN)
