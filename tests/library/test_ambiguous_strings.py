"""A string that may do either of two things is sent only where both come to the same."""

from random import Random

import pytest

from tests.conformance.reference import ReferenceTerminal
from tests.library.painting import ASCII_WORDS, Artist, screen_for, update, window_of

LINES = [f"{number} {'abcdefg'[number % 7] * 9}" for number in range(30)]


def paged(name):
    screen = screen_for(name, charset="ascii")
    for texts in (LINES[2:26], LINES[:24], LINES[3:27], LINES[3:8]):
        screen.virtual = window_of(texts)
        yield update(screen)


def test_an_ed_that_is_also_clear_is_sent_only_from_the_corner():
    output = b"".join(paged("pty"))
    assert output.count(b"\x1bL") == output.count(b"\x1bG  \x1bL") > 0


def test_a_cr_that_is_also_nel_is_not_sent():
    assert b"\r" not in b"".join(paged("vip"))


@pytest.mark.parametrize("name", ["vt100", "xterm", "adm3a"])
def test_a_line_feed_that_may_return_leaves_the_same_picture(name):
    screen = screen_for(name, 8, 30, charset="ascii", feed_may_return=True)
    plain, returning = (ReferenceTerminal(name, 8, 30) for _ in range(2))
    artist = Artist(Random(854), screen.virtual, [], ASCII_WORDS)
    for _ in range(150):
        artist.change()
        plain.feed(output := update(screen))
        returning.feed(output.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
        assert returning.window() == plain.window()
        assert plain.cursor == screen.virtual.cursor
