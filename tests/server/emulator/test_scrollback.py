"""What scrolls off the emulator's screen, through resizes and checkpoints."""

import random
from collections import Counter

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from curterm import PLAIN, Attr, Style, legible_cells
from termhost.emulator import Emulator, History, rows_of, usage
from termhost.emulator.history import MAX_HISTORY_BYTES
from termhost.emulator.scrollback import MAX_LINE_BYTES
from termhost.sessions.storage.folder import SnapshotHeader
from tests.support.vterm import VTerm

PIECES = ["a", "two words", "日本", "e\u0301", "x" * 23, "\r\n", "\r\n", "\x1b[1;31m", "\x1b[m"]
outputs = st.lists(st.sampled_from(PIECES), max_size=60).map("".join)
sizes = st.tuples(st.integers(2, 12), st.integers(4, 30))


def emulator(lines=4, columns=20, limit=1000):
    return Emulator(lines, columns, history=History(limit))


def kept(screen):
    return list(screen.history.since(screen.history.start).lines())


def all_rows(screen):
    columns = screen.size.columns
    return [row for line in kept(screen) for row in rows_of(line, columns)] + screen.window().rows


def texts(rows):
    return "\n".join(row.text.rstrip() for row in rows).rstrip("\n").split("\n")


def inked(rows):
    """The characters of each row, with their styles."""
    cells = [[pair for pair in zip(*row, strict=True) if pair[0].strip()] for row in rows]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@settings(max_examples=40)
@given(outputs, st.integers(1, 50))
@example("x" * 19 + "日本" + "y" * 90, 1)
def test_history_and_screen_are_what_a_tall_terminal_shows(output, step):
    screen, tall, data = emulator(), VTerm(90, 20), output.encode()
    tall.feed(data)
    for start in range(0, len(data), step):
        screen.feed(data[start : start + step])
    assert inked(all_rows(screen)) == inked(tall.window().rows)


@settings(max_examples=60)
@given(st.lists(st.tuples(outputs, sizes, st.booleans()), max_size=4))
def test_resizes_on_either_screen_change_only_the_wrapping(steps):
    screen, steady = emulator(), emulator()
    for output, size, on_alternate in steps:
        for each in (screen, steady):
            each.feed(output.encode() + b"\r\n")
        screen.feed(b"\x1b[?1049h" * on_alternate)
        screen.resize(*size)
        screen.feed(b"\x1b[?1049l" * on_alternate)
        screen.window()
    screen.resize(4, 20)
    assert inked(all_rows(screen)) == inked(all_rows(steady))


@pytest.mark.parametrize("between", [b"", b"\r\x1b[K$ "])
def test_narrowing_and_widening_brings_every_line_back(between):
    screen = emulator(24, 80)
    screen.feed(b"".join(b"%2d %s\r\n" % (n, b"x" * 70) for n in range(18)) + b"$ ")
    before = screen.window()
    screen.resize(24, 40)
    screen.feed(between)
    assert len(kept(screen)) == 7
    screen.resize(24, 80)
    assert (screen.window().text, screen.window().cursor) == (before.text, before.cursor)
    assert kept(screen) == []


def test_a_screen_of_several_pages_scrolls_whole():
    screen = emulator(200, 500)
    for number in range(260):
        screen.feed(b"%d\r\n" % number)
        if number > 250:
            assert texts(all_rows(screen)) == list(map(str, range(number + 1)))


@pytest.mark.parametrize("style", ["41", "4", "7", "1;9;32"])
def test_a_tab_does_not_take_the_style_before_it(style):
    screen = emulator()
    screen.feed(f"\x1b[{style}ma b\x1b[m\tc".encode())
    shown = screen.window().rows[0]
    screen.feed(b"\r\n" * 5)
    assert all_rows(screen)[0] == shown
    assert shown.style_at(1) != PLAIN == shown.style_at(4)


@pytest.mark.parametrize(
    "text",
    [
        "a \x1b]8;;http://h/1\aone\x1b[1m日\x1b]8;;http://h/2\atwo\x1b]8;;\a\x1b[m\tb",
        "\x1b]8;;http://h/\a" + "long" * 8 + "\x1b]8;;\a",
        "\x1b[4:3;58;5;9mcurly\x1b[m",
        "🇳🇴 ☰ 👩\u200d💻 1\ufe0f\u20e3 x",
    ],
)
def test_a_row_keeps_its_links_underlines_widths_and_wrapping(text):
    screen = emulator()
    screen.feed(text.encode())
    shown = screen.window().rows[:2]
    screen.feed(b"\r\n" * 5)
    for size in (3, 7), (2, 30), (4, 20):
        screen.resize(*size)
    rows = all_rows(screen)[:2]
    assert [(row, row.wrapped) for row in rows] == [(row, row.wrapped) for row in shown]


@pytest.mark.parametrize("erase", [[b"\x1b[3J"], [b"\x1b[", b"3", b"J"], [b"\x1b[?03J"]])
def test_the_app_can_erase_it(erase):
    screen = emulator()
    screen.feed(b"1\r\n2\r\n3\r\n4\r\n5\x1b[2J\x1b[33J")
    assert kept(screen) == [b"1\r\n"]
    for piece in erase:
        screen.feed(piece)
    assert kept(screen) == []


def test_the_limit_is_exact_and_zero_keeps_nothing():
    for limit in 0, 1, 700:
        screen = emulator(limit=limit)
        screen.feed(b"".join(b"%19d\r\n" % number for number in range(5003)))
        assert list(map(int, kept(screen))) == list(range(5000 - limit, 5000))
        assert sum(block.lines for block in screen.history.since(0).blocks) < limit + 2000


def test_endless_and_costly_lines_are_bounded_and_stay_concealed():
    screen, choose = emulator(200, 500), random.Random(1)
    screen.feed(b"\x1b[8m" + "é".encode() * 99_000 + b"\x1b[200S" + b"s" * 200_000)
    screen.feed(b"\r\n" * 200)
    assert max(map(len, kept(screen))) < MAX_LINE_BYTES + 100
    rows = all_rows(screen)
    assert Counter("".join(row.text.strip() for row in rows)) == {"é": 99_000, "s": 200_000}
    assert not "".join("".join(legible_cells(row)) for row in rows).strip()
    for _ in range(500):
        screen.feed(b"".join(b"\x1b[38;5;%dmx" % choose.randrange(256) for _ in range(500)))
        screen.feed(b"\r\n")
    assert MAX_HISTORY_BYTES / 2 < sum(map(len, kept(screen))) <= MAX_HISTORY_BYTES


def test_resizes_cannot_bring_back_more_than_a_screen_may_hold():
    screen = emulator(2, 500)
    for _ in range(40):
        screen.feed(("x" + "\u0301" * 8).encode() * 400 + b"\r\n")
    for lines in range(3, 40, 2):
        screen.resize(lines, 500)
    marks = usage.count(screen.snapshot())[usage.Kind.MARKS]
    assert 2 * 8 * 400 < marks <= usage.MAX_COMBINING_MARKS


def test_it_is_saved_beside_the_snapshot_even_in_the_middle_of_a_line():
    screen = emulator()
    screen.feed(b"\x1b[1mone\r\n\r\n" + b"y" * 110)
    screen.history.free_memory()
    fields = {"emulator": "", "journal": 0, "dump_crc": 0, "spool": {}, "bookmark": {}}
    saved = SnapshotHeader(**fields, history=screen.history.since(0).packed()).model_dump_json()
    history = History(1000, SnapshotHeader.model_validate_json(saved).history)
    again = Emulator.from_snapshot(screen.snapshot(), history=history)
    assert again.history.end == screen.history.end == (2, 40)
    again.feed(b"\r\n" * 5)
    again.resize(2, 200)
    assert texts(all_rows(again)) == ["one", "", "y" * 110]
    assert all_rows(again)[0].style_at(0) == Style(Attr.BOLD)


@pytest.mark.parametrize("seed", range(5))
def test_any_line_is_found_wherever_the_blocks_cut_the_text(seed):
    choose, history = random.Random(seed), History(1000)
    lengths = choose.choices([0, 1, 70, 5000, 20_000], k=40)
    lines = [b"%d" % number * length + b"\r\n" for number, length in enumerate(lengths)] + [b"end"]
    text = b"".join(lines)
    while text:
        cut = choose.choice([1, 300, 17_000])
        cut += text[cut - 1 : cut] == b"\r"
        history.append(text[:cut])
        text = text[cut:]
    whole = history.since(0)
    for first in range(len(lines)):
        assert list(history.since(first).lines()) == lines[first:]
        assert list(whole._replace(start=first).lines()) == lines[first:]
