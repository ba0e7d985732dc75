"""Rows as runs, updates in several turns or shared among screens, and text that is hidden."""

import copy
import pickle
import re
import threading
import time
from random import Random

import pytest

from curterm import PLAIN, Attr, Row, SharedUpdates, Style, Window, encode_dump, rgb, transcript
from curterm.screen.paint.run_writer import RunWriter
from tests.library.painting import (
    ASCII_WORDS,
    Artist,
    random_style,
    screen_for,
    sent,
    started,
    update,
    window_of,
)
from tests.library.test_painting_vterm import XTERM, assert_shows, play, studio
from tests.support.vterm import VTerm

RED = Style(fg=1)


def test_a_row_is_the_same_pair_however_it_was_made():
    pair = ("a", "b", "c"), (RED, RED, PLAIN)
    made = Row(cells=pair[0], styles=pair[1])
    assert made.runs == ("abc", [2, 3], [RED, PLAIN])
    for row in (
        Row.from_runs(3, lambda: made.runs),
        Row.from_runs(3, (pair[0], [1, 2, 3], [RED, RED, PLAIN])),
        pickle.loads(pickle.dumps(made)),
        copy.deepcopy(made),
        Row._make(pair),
    ):
        cells, styles = row
        assert (cells, styles) == (row.cells, row.styles) == (row[0], row[-1]) == pair == row
        assert (row, hash(row), len(row)) == (made, hash(pair), 2)
        assert row._replace(styles=(RED,) * 3) == Row(cells, (RED,) * 3) != row
    with pytest.raises(AttributeError):
        made.cells = ()


@pytest.mark.parametrize("seed", range(4000, 4030))
def test_random_screens_on_a_slow_line(seed):
    play(*studio(seed, baud=9600))


def test_pages_with_a_color_for_each_word():
    random, screen, vterm = Random(1), screen_for(XTERM, 6, 60), VTerm(6, 60)
    for _ in range(10):
        screen.virtual = window = Window.blank(6, 60)
        for line in range(6):
            for column in range(0, random.randrange(40, 60), 4):
                window.addstr(line, column, random.randbytes(2).hex(), random_style(random))
        vterm.feed(update(screen))
        assert_shows(vterm, window)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", [XTERM, "vt100"])
def test_an_update_with_no_time_ends_in_turns_where_a_whole_one_does(name, seed):
    screen, vterm, artist = studio(seed, name)
    whole, other = screen_for(name, *screen.virtual.size), VTerm(*screen.virtual.size)
    whole.virtual = screen.virtual
    for _ in range(6):
        artist.change()
        assert any(screen.doupdate(seconds=0) for _ in range(3 * screen.virtual.lines))
        vterm.feed(sent(screen))
        other.feed(update(whole))
        assert vterm.window() == other.window()


@pytest.mark.parametrize("name", [XTERM, "vt100", "adm3a", "dumb"])
def test_a_turn_with_no_time_reads_one_row_and_paints_two_at_most(name):
    texts = [f"line {number}" for number in range(8)]
    screen, output = started(name, 8, 20), b""
    rows = [Row.from_runs(20, lambda row=row: row.runs) for row in window_of(texts, 8, 20).rows]
    screen.virtual, finished = Window(rows, (7, 6)), False
    for turn in range(1, 40):
        finished = screen.doupdate(seconds=0)
        output += (piece := sent(screen))
        assert sum(row.is_read for row in rows) <= turn
        assert piece.count(b"line") <= 2
    assert finished
    assert output.count(b"line") == 8


@pytest.mark.parametrize("seed", range(10))
def test_screens_that_share_updates_are_right_whichever_frames_they_miss(seed):
    random, window = Random(seed), Window.blank(6, 20)
    artist = Artist(random, window, [random_style(random) for _ in range(3)], ASCII_WORDS)
    viewers = [(screen_for(name, 6, 20), VTerm(6, 20)) for name in [XTERM] * 4 + ["vt100"]]
    for _ in range(12):
        artist.change()
        shared = SharedUpdates()
        for screen, vterm in random.sample(viewers, 4):
            screen.virtual = window.copy()
            screen.doupdate(shared=shared)
            vterm.feed(sent(screen))
            if screen.terminal.entry.name == XTERM:
                assert_shows(vterm, window)
            assert (vterm.text, screen.physical) == (window.text, window)


def test_a_shared_update_is_worked_out_once(monkeypatch):
    screens, drawn, draw = [screen_for(XTERM) for _ in range(5)], [], RunWriter.draw
    monkeypatch.setattr(RunWriter, "draw", lambda *a: (drawn.append(a[1]), draw(*a))[1])
    window = Window.blank(24, 80)
    for line in range(3):
        window.addstr(line, 0, "news")
        shared = SharedUpdates()
        drawn.clear()
        for screen in screens:
            screen.virtual = window
            screen.doupdate(shared=shared)
            assert b"news" in sent(screen)
    assert drawn == [2]


HIDING = [
    Style(Attr.INVIS),
    Style(Attr.INVIS | Attr.REVERSE, 1, 4),
    Style(0, 0, 0),
    Style(0, 12, 12),
    Style(Attr.REVERSE, 4, 4),
    Style(Attr.BLINK | Attr.UNDERLINE, 1, 1),
    Style(Attr.BOLD, 200, 200),
    Style(0, 16, 0),
    Style(0, rgb(255, 255, 255), 231),
    Style(0, rgb(41, 40, 40), rgb(40, 40, 40)),
]


@pytest.mark.parametrize("name", ["vt52", "vt100", "adm3a", "tvi925", "hp2621", "dumb"])
def test_hidden_text_is_not_sent_to_a_terminal_that_cannot_hide_it(name):
    screen = started(name)
    has_invis = "invis" in screen.terminal.entry.strings
    for line, style in enumerate(HIDING[2:] if has_invis else HIDING):
        screen.virtual.addstr(line, 0, f"row {line}:")
        screen.virtual.addstr(line, 10, "SECRET", style)
    output = update(screen)
    assert b"row" in output
    assert b"SECRET" not in output
    assert "SECRET" not in transcript(screen.virtual)


@pytest.mark.parametrize("style", HIDING)
@pytest.mark.parametrize("name", ["linux", "xterm", "xterm-16color", XTERM])
def test_a_color_terminal_gets_hidden_text_only_as_hidden_as_it_was(name, style):
    screen, vterm = screen_for(name, 2, 20), VTerm(2, 20)
    screen.virtual.addstr(0, 0, "SECRET", style)
    vterm.feed(output := update(screen))
    if style.attrs & Attr.INVIS:
        concealed = re.search(rb"[\[;]8(;[\d;]+)?mSECRET", output)
        assert b"SECRET" not in output if name == "linux" else concealed
    elif b"SECRET" in output:
        shown = vterm.window().rows[0].styles[0]
        assert (shown.fg, shown.bg) == (style.fg, style.bg)
        assert shown.attrs & Attr.BOLD == style.attrs & Attr.BOLD


@pytest.mark.parametrize("style", [Style(Attr.BOLD, 0, 0), Style(0, 0), Style(0, 8, 0)])
def test_dark_text_is_not_hidden_text(style):
    screen = started("vt100")
    screen.virtual.addstr(0, 0, "shadow", style)
    assert b"shadow" in update(screen)


def test_a_dump_lets_the_main_thread_run_only_when_made_in_another(monkeypatch):
    clock, sleepers = iter(range(1 << 30)), []
    window = Window.blank(5, 5)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", clock.__next__)
        patch.setattr(time, "sleep", lambda _: sleepers.append(threading.current_thread()))
        encode_dump(window)
        thread = threading.Thread(target=encode_dump, args=[window])
        thread.start()
        thread.join()
    assert set(sleepers) == {thread}
    assert len(sleepers) >= window.lines
