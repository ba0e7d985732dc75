"""New pages of text, whose lines are replaced and not edited."""

from random import Random

import pytest

from curterm import PLAIN, Attr, Style, Window
from tests.library.painting import random_style, screen_for, started, update, window_of
from tests.library.test_painting_vterm import XTERM, assert_shows
from tests.support.vterm import VTerm

LINES, COLUMNS = 8, 40


def page(random, words):
    """Lines with gaps of every length and style, on a background that may reach the margin."""
    window, styles = Window.blank(LINES, COLUMNS), [PLAIN, Style(bg=4), Style(Attr.UNDERLINE)]
    for line in range(LINES):
        window.addstr(line, 0, " " * COLUMNS, background := random.choice([PLAIN, *styles]))
        window.cursor = line, 0
        for _ in range(random.randrange(7)):
            if random.random() < 0.5:
                text, style = " " * random.randrange(1, 12), random.choice([background, *styles])
            else:
                text, style = random.choice(words), random_style(random)
            window.addstr(line, window.cursor[1], text, style)
    return window


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("name", [XTERM, "screen-256color"], ids=["bce", "no bce"])
def test_one_page_after_another(name, seed):
    random, vterm = Random(seed), VTerm(LINES, COLUMNS)
    screen = screen_for(name, LINES, COLUMNS)
    words = ["def", "return", "x", "-" * 9, "café", "漢字", random.randbytes(9).hex()]
    for _ in range(8):
        screen.virtual = page(random, words)
        vterm.feed(output := update(screen))
        if name == XTERM:
            assert_shows(vterm, screen.virtual)
        assert vterm.text == screen.virtual.text, output
        for shown, wanted in zip(vterm.window().rows, screen.virtual.rows, strict=True):
            assert [style.bg for style in shown.styles] == [style.bg for style in wanted.styles]


def turning(old, new, **options):
    """What is sent to change four lines, with more below them so that the screen is not erased."""
    screen, below = started(XTERM, LINES, COLUMNS, **options), ["stays as it is"] * 4
    for text in old, new:
        screen.virtual = window_of([text] * 4 + below, LINES, COLUMNS)
        output = update(screen)
    return output


def test_a_gap_is_skipped_and_the_old_line_erased_once():
    output = turning("x" * 35, "one          two          end")
    assert output.count(b"one\x1b[K\x1b[10Ctwo\x1b[10Cend") == output.count(b"\x1b[K") == 4


def test_nothing_is_erased_that_the_new_text_covers():
    assert b"\x1b[K" not in turning("old", "longer          text")


def test_a_line_that_mostly_stays_is_edited():
    assert b"items" not in turning("1234 items are left", "5678 items are left")


def test_a_slow_line_is_sent_only_the_cells_that_differ():
    old, new = "a" * 30 + "shared", "b" * 30 + "shared"
    assert b"shared" in turning(old, new)
    assert b"shared" not in turning(old, new, baud=9600)
