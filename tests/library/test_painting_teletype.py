"""The line-by-line view: what ends up on the paper."""

from random import Random

import pytest

from curterm.screen.cells import Attr, Style
from curterm.screen.window import Modes
from tests.library.painting import Artist, random_style, sent, started, update, window_of

pytestmark = pytest.mark.parametrize("name", ["dumb", "tty33"])
BOOK = [f"line {number}" for number in range(20)]


def show(screen, texts):
    """The last lines of `texts`, with the cursor after them."""
    screen.virtual = window_of(texts[-5:], 5, 40)
    screen.virtual.cursor = min(len(texts), 5) - 1, len(texts[-1])
    return update(screen).decode()


def test_a_shell_reads_as_it_would_on_paper(name):
    screen, history, paper = started(name, 5, 40), ["$ "], ""
    assert not screen.addressable
    for output in (["a", "b"], [], ["a", "", "b"], ["a", "b"], ["a", "b"], ["c"]):
        for key in ("", *"ls -l"):
            history[-1] += key
            paper += show(screen, history)
        history += [*output, "$ "]
    paper += show(screen, history)
    assert paper == "\r\n".join(history)


def test_enter_starts_a_new_line_before_any_output(name):
    screen = started(name, 5, 40)
    show(screen, ["$ sleep 9"])
    assert show(screen, ["$ sleep 9", ""]) == "\r\n"
    assert show(screen, ["$ sleep 9", "$ "]) == "$ "


def test_a_pager_prints_only_what_comes_into_view(name):
    screen = started(name, 5, 40)
    show(screen, [*BOOK[:4], ":"])
    assert show(screen, [*BOOK[1:5], ":"]).split() == ["line", "4", ":"]
    assert show(screen, [*BOOK[5:9], ":"]).strip() == "\r\n".join([*BOOK[5:9], ":"])
    assert show(screen, [*BOOK[4:8], ":"]).strip() == "\r\n".join([*BOOK[4:8], ":"])


def test_a_menu_prints_the_item_now_chosen(name):
    screen, printed = started(name, 5, 40), []
    for chosen in (0, 1, 2, 1):
        screen.virtual = window_of(["  one", "  two", "  three"], 5, 40)
        item = screen.virtual.rows[chosen].text.strip()
        screen.virtual.addstr(chosen, 2, item, Style(Attr.REVERSE))
        screen.virtual.modes = Modes(cursor_visible=False)
        printed.append(update(screen).decode().split())
    assert printed == [["[one]", "two", "three"], ["[two]"], ["[three]"], ["[two]"]]


def test_a_ruler_does_not_interrupt_typing(name):
    screen, printed = started(name, 5, 40), []
    for text in ("", "a", "ab", "ab"):
        screen.virtual = window_of([text, "", "", "", f"column {len(text)}"], 5, 40)
        screen.virtual.cursor = 0, len(text)
        printed.append(update(screen))
    assert printed[1:] == [b"a", b"b", b"\r\ncolumn 2\r\nab"]


def test_a_correction_overwrites_on_glass_and_starts_again_on_paper(name):
    screen = started(name, 5, 40)
    show(screen, ["$ lx"])
    assert show(screen, ["$ l"]) == {"dumb": "\r$ l \r$ l", "tty33": "\r\n$ l"}[name]


@pytest.mark.parametrize("seed", range(10))
def test_any_screen_comes_out_as_text_and_comes_to_rest(name, seed):
    screen, random = started(name, 6, 20, charset="ascii"), Random(seed)
    artist = Artist(random, screen.virtual, [random_style(random)])
    for _ in range(20):
        artist.change()
        output = update(screen) + update(screen)
        assert output.translate(None, b"\r\n").decode("ascii").isprintable()
        assert update(screen) == b""
    screen.endwin()
    assert sent(screen) in (b"", b"\r\n")
