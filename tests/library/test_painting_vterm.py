"""Whatever the screen was and is to be, the update makes libvterm show exactly that."""

from random import Random

import pytest

from curterm.screen.cells import PLAIN, Attr, Style
from curterm.screen.window import Modes, MouseMode, Window
from tests.library.painting import (
    ASCII_WORDS,
    WORDS,
    Artist,
    random_style,
    screen_for,
    sent,
    started,
    update,
    window_of,
)
from tests.support.vterm import VTerm

SIZES = ((1, 2), (2, 3), (5, 12), (8, 30), (8, 30), (12, 50))
XTERM = "xterm-256color"


def assert_shows(vterm, window):
    shown = vterm.window()
    assert shown.text == window.text
    assert shown.rows == window.rows
    assert shown.cursor == window.cursor


def studio(seed, name=XTERM, words=WORDS, styled=True, **options):
    random = Random(seed)
    size = random.choice(SIZES)
    screen = screen_for(name, *size, **options)
    count = random.choice((0, 2, 6)) if styled else 0
    styles = [random_style(random, "colors" in options) for _ in range(count)]
    return screen, VTerm(*size), Artist(random, screen.virtual, styles, words)


def play(screen, vterm, artist):
    for _ in range(12):
        artist.change()
        vterm.feed(update(screen))
        assert_shows(vterm, screen.virtual)
        assert screen.physical == screen.virtual
        assert update(screen) == b""


@pytest.mark.parametrize("seed", range(150))
def test_random_screens(seed):
    play(*studio(seed))


@pytest.mark.parametrize("seed", range(1000, 1040))
@pytest.mark.parametrize("charset", ["utf-8", "ascii"])
def test_random_ascii_screens(seed, charset):
    play(*studio(seed, words=ASCII_WORDS, charset=charset))


@pytest.mark.parametrize("seed", range(2000, 2030))
def test_random_screens_in_direct_color(seed):
    play(*studio(seed, colors=1 << 24))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", ["vt100", "vt220", "ansi", "linux", "screen"])
def test_an_emulator_that_claims_another_type(name, seed):
    """`ansi` says that the margin wraps at once, and libvterm wraps late."""
    play(*studio(seed, name, ASCII_WORDS, styled=False))


@pytest.mark.parametrize("seed", range(30))
def test_physical_is_the_truth_when_the_budget_runs_out(seed):
    screen, vterm, artist = studio(seed)
    for _ in range(12):
        artist.change()
        finished = screen.doupdate(30)
        vterm.feed(sent(screen))
        assert_shows(vterm, screen.physical)
        assert finished == (screen.physical == screen.virtual)


@pytest.mark.parametrize("seed", range(15))
def test_a_new_screen_can_carry_on_from_an_old_one(seed):
    first, vterm, artist = studio(seed)
    artist.fill()
    vterm.feed(update(first))
    second = screen_for(XTERM, first.terminal.lines, first.terminal.columns)
    assert second.assume(first.physical)
    second.virtual = first.virtual
    moved = update(second)
    assert len(moved) <= len(b"\x1b[12;50H")
    vterm.feed(moved)
    play(second, vterm, artist)


def test_no_line_starves_on_a_screen_that_never_rests():
    screen, random, painted = started(XTERM), Random(1), set()
    for _ in range(24):
        screen.virtual = window_of(random.randbytes(30).hex() for _ in range(24))
        screen.virtual.cursor = 17, 0
        assert len(update(screen, 100)) < 200
        fresh = {y for y in range(24) if screen.physical.rows[y] == screen.virtual.rows[y]}
        assert 17 in fresh
        painted |= fresh
    assert painted == set(range(24))


@pytest.mark.parametrize("size", [(2, 5), (9, 30)])
def test_a_virtual_screen_of_another_size_is_cut_or_padded(size):
    screen, vterm = screen_for(XTERM, 4, 8), VTerm(4, 8)
    screen.virtual = window_of(["a漢字漢字", "b"], *size)
    screen.virtual.cursor = size[0] - 1, size[1] - 1
    vterm.feed(update(screen))
    assert_shows(vterm, screen.virtual.fitted(4, 8))


def test_invalidating_repairs_the_picture_and_the_modes():
    screen, vterm = screen_for(XTERM), VTerm()
    screen.virtual = window_of(["hello"])
    screen.virtual.modes = Modes(mouse=MouseMode.DRAGS)
    vterm.feed(update(screen) + b"\x1b[?1002l\x1b[2;3r\x1b[4h\x1b[41m\x1b(0noise")
    screen.invalidate()
    assert screen.physical is None
    vterm.feed(update(screen))
    assert vterm.window() == screen.virtual


def test_resizing_repaints_at_the_new_size():
    screen, vterm = screen_for(XTERM, 3, 10), VTerm(3, 10)
    vterm.feed(update(screen))
    vterm.resize(5, 20)
    screen.resize(5, 20)
    screen.virtual = window_of(["x" * 20] * 5, 5, 20)
    vterm.feed(update(screen))
    assert_shows(vterm, screen.virtual)
    with pytest.raises(ValueError, match="0 lines"):
        screen.resize(0, 20)


@pytest.mark.parametrize("name", [XTERM, "vt100"])
@pytest.mark.parametrize("last", [1, 3])
def test_kept_text_stays_readable_above_a_fresh_line(name, last):
    screen, vterm = screen_for(name, 4, 20), VTerm(4, 20)
    screen.virtual = Window.blank(4, 20)
    screen.virtual.addstr(last, 0, "goodbye", Style(Attr.BOLD))
    screen.virtual.addstr(last, 8, "secret", Style(Attr.INVIS))
    vterm.feed(update(screen))
    screen.endwin(keep=True)
    screen.print("$ x")
    vterm.feed(sent(screen))
    assert vterm.text.strip() == "goodbye\n$ x"
    assert vterm.window().rows[vterm.cursor[0]].styles[0] == PLAIN
    assert not vterm.alternate_screen


def test_printing_after_a_full_screen_does_not_overwrite_it():
    screen, vterm = screen_for("vt100", 2, 20), VTerm(2, 20)
    screen.virtual = window_of(["one", "status line"], 2, 20)
    screen.doupdate()
    screen.endwin()
    vterm.feed(sent(screen))
    assert vterm.text == "one\nstatus line"
    screen.print("bye")
    vterm.feed(sent(screen))
    assert vterm.text == "status line\nbye"


@pytest.mark.parametrize("seed", range(3000, 3040))
def test_echoes_between_updates(seed):
    screen, vterm, artist = studio(seed)
    for _ in range(12):
        artist.change()
        vterm.feed(update(screen))
        assert_shows(vterm, screen.virtual)
        for character in "typed":
            if screen.can_echo:
                vterm.feed(character.encode())
                screen.echoed(character)
        assert_shows(vterm, screen.physical)


@pytest.mark.parametrize(
    ("name", "can"), [("vt100", True), ("hp2645", False), ("tvi925", False), ("dumb", False)]
)
def test_a_terminal_whose_cells_are_not_simply_written_cannot_echo(name, can):
    assert started(name).can_echo == can
