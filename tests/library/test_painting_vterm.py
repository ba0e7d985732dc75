"""Whatever the screen was and is to be, the update makes libvterm show exactly that."""

from random import Random

import pytest

from tests.library.painting import ASCII_WORDS, Artist, random_style, screen_for, update
from tests.support.vterm import VTerm

SIZES = ((1, 2), (2, 3), (5, 12), (8, 30), (8, 30), (12, 50))


def assert_shows(vterm, window):
    shown = vterm.window()
    assert shown.text == window.text
    assert shown.rows == window.rows
    assert shown.cursor == window.cursor


def play(seed, name, frames=12, direct=False, **options):
    random = Random(seed)
    size = random.choice(SIZES)
    screen, vterm = screen_for(name, *size, colors=1 << 24 if direct else None), VTerm(*size)
    styles = [random_style(random, direct) for _ in range(random.choice((0, 2, 6)))]
    artist = Artist(random, screen.virtual, styles, **options)
    for _ in range(frames):
        artist.change()
        vterm.feed(update(screen))
        assert_shows(vterm, screen.virtual)
        assert screen.physical == screen.virtual


@pytest.mark.parametrize("seed", range(150))
def test_random_screens(seed):
    play(seed, "xterm-256color")


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_random_ascii_screens(seed):
    play(seed, "xterm-256color", words=ASCII_WORDS)


@pytest.mark.parametrize("seed", range(2000, 2030))
def test_random_screens_in_direct_color(seed):
    play(seed, "xterm-256color", direct=True)
