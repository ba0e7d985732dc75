"""What the guard lets through. tests/fuzz shows that it leaves ordinary output alone."""

from itertools import count

import pytest

from curterm import PLAIN
from termhost.emulator import Emulator, usage
from termhost.emulator.snapshot_format import PAGE_TAG, make_record, read_page, records
from termhost.emulator.usage import Kind
from termhost.errors import SnapshotError
from tests.support import costly_output as costly


def held(emulator):
    return usage.count(emulator.snapshot())


def steps(emulator, output):
    emulator.feed(output, deadline=0)
    taken = 1
    while emulator.busy:
        emulator.feed(b"", deadline=0)
        taken += 1
    return taken


def test_a_snapshot_is_counted_exactly():
    emulator = Emulator(200, 500)
    emulator.feed(b"\x1b]8;id=a;h:1\aabc\x1b[200H\x1b]8;;h:%s\ade\x1b]8;;\a" % (b"x" * 300))
    emulator.feed("\x1b[?1049h\x1b[31me\u0301\u0308\x1b[32ma\u0301\x1b[m".encode())
    assert held(emulator) == {Kind.LINKS: 3, Kind.LINKED_CELLS: 5, Kind.STYLES: 2, Kind.MARKS: 3}


@pytest.mark.parametrize(
    ("output", "kind"),
    [
        (costly.LISTING, Kind.LINKS),
        (b"\x1b]8;id=same;h:1\a%s" % (b"x" * 999) * 100, Kind.LINKED_CELLS),
        (b"\x1b\0\x9d8;;h:1\az\x1b[0\x7f999b" * 100, Kind.LINKED_CELLS),
        (costly.COLOR_FOR_EACH_CELL, Kind.STYLES),
        (costly.CLUSTER_FOR_EACH_CELL, Kind.MARKS),
        ("\x1b[?2027h\u1100\x1b[63bx".encode() * 1000, Kind.MARKS),
    ],
    ids=["links", "linked cells", "disguised", "styles", "marks", "repeated marks"],
)
def test_a_screen_fills_to_near_each_limit_and_no_further(output, kind):
    emulator = Emulator(*costly.LARGEST)
    emulator.feed(output)
    assert usage.LIMITS[kind] * 0.7 < held(emulator)[kind] <= usage.LIMITS[kind]


def test_text_beyond_a_limit_is_shown_and_the_room_comes_back(monkeypatch):
    emulator = Emulator(*costly.LARGEST)
    emulator.feed(costly.LISTING)
    assert "file-8999" in emulator.window().text.replace("\n", "")
    emulator.feed(b"\x1b[H" + costly.COLOR_FOR_EACH_CELL)
    last = emulator.window().rows[-1]
    assert (last.text, last.styles[-1]) == ("x" * 500, PLAIN)
    monkeypatch.setattr(usage, "monotonic", count(usage.monotonic() + 1).__next__)
    emulator.feed(b"\n" * 200)
    emulator.feed(b"\x1b[31m\x1b]8;;h:1\aagain\x1b]8;;\a")
    assert held(emulator) == {Kind.LINKS: 1, Kind.LINKED_CELLS: 5, Kind.STYLES: 1, Kind.MARKS: 0}


def test_one_link_cannot_multiply_by_moving_between_pages():
    emulator = Emulator(*costly.LARGEST)
    for column in range(1, 20):
        hops = (b"\x1b[%d;%dHx\x1b[%d;%dHx" % (n, column, n + 110, column) for n in range(1, 90))
        emulator.feed(b"\x1b]8;;h:1\a" + b"".join(hops))
    assert 0 < held(emulator)[Kind.LINKS] <= usage.MAX_LINKS


def test_text_between_left_and_right_margins_is_not_linked():
    emulator = Emulator(5, 20)
    emulator.feed(b"\x1b]8;;h:1\aab\x1b[?69hcd")
    assert (emulator.window().text.strip(), held(emulator)[Kind.LINKED_CELLS]) == ("abcd", 2)


def test_a_style_that_is_used_all_over_a_large_screen_counts_once():
    emulator = Emulator(*costly.LARGEST)
    pens = (b"\x1b[38;5;%d;48;5;%dmx" % divmod(n % 15_360, 256) for n in range(100_000))
    emulator.feed(b"".join(pens))
    assert not any(PLAIN in row.styles for row in emulator.window().rows[::10])


def test_dropped_marks_leave_nothing_behind():
    emulator = Emulator(*costly.LARGEST)
    emulator.feed(costly.CLUSTER_FOR_EACH_CELL)
    assert emulator.window().rows[-1].text == "e" * 500


def test_a_long_listing_on_a_small_screen_keeps_its_links():
    emulator = Emulator(24, 88)
    emulator.feed(costly.LISTING)
    assert held(emulator)[Kind.LINKS] == 24 * 8


@pytest.mark.parametrize("cut", range(1, len(costly.LINK_AND_REPEATS)))
def test_a_restart_at_any_byte_gets_nothing_past(cut):
    emulator = Emulator(*costly.ABORTING_SIZE)
    emulator.feed(costly.LINK_AND_REPEATS[:cut])
    emulator = Emulator.from_snapshot(emulator.snapshot())
    emulator.feed(costly.LINK_AND_REPEATS[cut:])
    assert held(emulator)[Kind.LINKED_CELLS] < 4096
    assert emulator.window().cursor == (129, (1 + 2 * 65535) % 400)


@pytest.mark.parametrize(
    ("output", "at_least"),
    [
        (b"\x1b[?69h\x1b[1;2sa\x1b[65535b", 500),
        (b"\x1b[?6\n9h\x1b[1;2sa\x1b[\x000065535;b", 500),
        (costly.TABS_IN_MARGINS[:200], 170),
        (b"\x1b[99L\x1b[99M\x1b#8\x1b[2J" * 25, 100),
    ],
    ids=["repeats", "disguised", "tabs", "whole screens"],
)
def test_a_turn_can_end_after_each_thing_that_copies_the_screen(output, at_least):
    assert at_least <= steps(Emulator(*costly.LARGEST), output) < 2 * at_least


def test_a_plain_read_is_one_step():
    assert steps(Emulator(50, 160), b"\x1b[1;31mline\x1b[m\x1b[K\r\n" * 200) == 1


def test_an_app_cannot_choose_the_width():
    emulator = Emulator(5, 100)
    emulator.feed(b"old\x1b[?40;3hnew")
    assert (emulator.window().size, emulator.window().text.strip()) == ((5, 100), "new")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("\x1b[?1049h", ""),
        ("\x1b[?1049h\x1bV", ""),
        ("\x1b[?1049h", "\x1b[?1049l"),
        ("\x1b[?7l", "\x1b[3;5r\x1b[?6h\x1b[2"),
    ],
)
def test_a_wide_character_cut_by_a_resize_costs_only_itself(before, after):
    def rest_of_the_story(emulator):
        emulator.resize(5, 80)
        emulator = Emulator.from_snapshot(emulator.snapshot())
        emulator.feed(b"C#\x1b[H@")
        shown = emulator.window()
        return shown, emulator.feed(b"\x1b[?47$p\x1b[?1049l"), emulator.window()

    cut, whole = Emulator(5, 100), Emulator(5, 100)
    cut.feed(f"main\r\n{before}a{'漢' * 45}\r{after}".encode())
    whole.feed(f"main\r\n{before}a{'漢' * 39}\r{after}".encode())
    story = rest_of_the_story(cut)
    assert story == rest_of_the_story(whole)
    assert "ain" in story[-1].text


@pytest.mark.parametrize(
    ("shown", "then"),
    [
        *(("漢", f"{control}\u0301") for control in ("", "\x1b(B\x1b[m", "\x1b7", "\x1b[?25l\x1c")),
        ("123456789\x1b[41m漢", "\rx"),
        ("123456789\x1b[41m漢", "\bx"),
        ("\x1b[?7l123456789", "漢\u0301"),
    ],
)
def test_a_change_that_libghostty_does_not_mark_is_shown(shown, then):
    emulator = Emulator(3, 10)
    emulator.feed(shown.encode())
    before = emulator.window()
    emulator.feed(then.encode())
    after = emulator.window()
    assert before.rows[0] != after.rows[0]
    assert after == Emulator.from_snapshot(emulator.snapshot()).window()


@pytest.mark.parametrize("cut", [1, 4, 100])
@pytest.mark.parametrize("place", ["\x1b[1;2r\x1b[3;4H", "\x1b[?69h\x1b[1;2s\x1b[3;4H"])
@pytest.mark.parametrize("cluster", ["क्ष", "क्\x1b[1m\aि", "क्\x1b[b", "\u0d4e\u0d4e漢"])
def test_a_cluster_that_cannot_wrap_to_a_new_row_stays_narrow(cut, place, cluster):
    emulator, output = Emulator(3, 4), f"\x1b[?2027h{place}{cluster}".encode()
    for at in range(0, len(output), cut):
        emulator.feed(output[at : at + cut])
    assert emulator.window().rows[2].cells[3] == cluster[:2]


def test_any_other_cluster_wraps_whole_when_it_grows():
    emulator = Emulator(3, 4)
    emulator.feed("\x1b[?2027habcक्ष\x1b[3;3H👩\u200d🔬".encode())
    _, second, third = emulator.window().rows
    assert (second.cells[0], third.cells[2]) == ("क्ष", "👩\u200d🔬")


@pytest.mark.parametrize(("switch", "state"), [(b"h", b"1"), (b"l", b"2")])
def test_a_restart_keeps_whether_the_cursor_blinks(switch, state):
    emulator = Emulator(3, 10)
    emulator.feed(b"\x1b[?12" + switch)
    restored = Emulator.from_snapshot(emulator.snapshot())
    assert restored.feed(b"\x1b[?12$p").replies == b"\x1b[?12;%s$y" % state


def test_a_snapshot_that_announces_too_many_clusters_is_read_but_a_damaged_one_is_not():
    emulator = Emulator(3, 10)
    emulator.feed("\x1b]8;;h:1\ae\u0301\u0308 a\u0301".encode())
    snapshot = emulator.snapshot()
    (page,) = (record for tag, record in records(snapshot) if tag == PAGE_TAG)
    at = read_page(page).clusters_at
    damaged = page[:at] + b"\3" + page[at + 1 :]
    miscounted = snapshot.replace(page, make_record(PAGE_TAG, damaged[10:]))
    assert miscounted != snapshot
    assert Emulator.from_snapshot(miscounted).window() == emulator.window()
    for bad in (snapshot.replace(page, damaged), *(snapshot[:-n] for n in range(1, 200))):
        with pytest.raises(SnapshotError):
            Emulator.from_snapshot(bad)
