"""What the emulator keeps of today's sequences, and what it tells an app."""

from random import Random

import pytest

from curterm import Attr, Decoration, Style, Underline, rgb
from termhost.calls.families import features_of, with_features
from termhost.emulator import Copy, Emulator, for_caller, redraw
from termhost.emulator._native import lib
from termhost.emulator.links import MAX_ROW_LINK_BYTES
from termhost.emulator.widths import libc_widths, with_stand_ins
from tests.library.painting import Artist, screen_for, update
from tests.support.entries import require_entry
from tests.support.vterm import VTerm


def link(address, text):
    return f"\x1b]8;;{address}\x1b\\{text}\x1b]8;;\x1b\\"


def fed(output, piece=None, size=(6, 40)):
    """The emulator, and all its replies. A frame is taken after each piece."""
    emulator, data, replies = Emulator(*size), output.encode(), b""
    for at in range(0, len(data), piece or len(data)):
        replies += emulator.feed(data[at : at + (piece or len(data))]).replies
        emulator.window()
    return emulator, replies


def links(row):
    return [style.decoration.link for style in row.styles]


def capability(name):
    return f"\x1bP+q{name.encode().hex()}\x1b\\"


whole_or_cut = pytest.mark.parametrize("piece", [None, 1, 3])


def test_every_character_that_libc_knows_has_its_width():
    codes = [*range(0xA0, 0xD800), *range(0xF900, 0x20000), *range(0xE0000, 0xE0200)]
    given = with_stand_ins("".join(map(chr, codes)).encode()).decode()
    widths = map(lib.ghostty_unicode_codepoint_width, map(ord, given))
    both = zip(codes, libc_widths(codes), widths, strict=True)
    assert [hex(code) for code, libc, ours in both if 0 <= libc != ours] == []


@whole_or_cut
@pytest.mark.parametrize(
    "text", ["🇳🇴", "☰", "\u3164", "\u3248", "1\ufe0f\u20e3", "👩\u200d💻", "e\u0301", "a\ufff9"]
)
def test_text_is_whole_and_as_wide_as_the_app_thinks(text, piece):
    emulator, _ = fed(text, piece)
    for each in (emulator, Emulator.from_snapshot(emulator.snapshot())):
        assert each.window().text.rstrip() == text
        assert each.window().cursor == (0, sum(libc_widths(map(ord, text))))


def test_a_snapshot_in_the_middle_of_a_flag_loses_nothing():
    emulator, flag = Emulator(2, 20), "🇳🇴".encode()
    emulator.feed(flag[:2])
    emulator = Emulator.from_snapshot(emulator.snapshot())
    emulator.feed(flag[2:])
    assert emulator.window().text.rstrip() == "🇳🇴"


@whole_or_cut
@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("\x1b[18t", "\x1b[8;6;40t"),
        ("\x1b[14t\x1b[21t\x1b]52;c;?\a", ""),
        ("\x1b]11;?\a\x1b[5n", "\x1b]11;rgb:0000/0000/0000\a\x1b[0n"),
        ("\x1b]10;?\x1b\\", "\x1b]10;rgb:ffff/ffff/ffff\x1b\\"),
        ("\x1b]11;#102030\a\x1b]11;?\a", "\x1b]11;rgb:1010/2020/3030\a"),
        ("\x1b[?996n", "\x1b[?997;1n"),
        ("\x1b]4;1;?\a", "\x1b]4;1;rgb:cdcd/0000/0000\a"),
        ("\x1b[?1016$p\x1b[?2048h\x1b[?2048$p", "\x1b[?1016;0$y\x1b[?2048;0$y"),
        ("\x1b[?2031$p\x1b[?2026$p", "\x1b[?2031;0$y\x1b[?2026;2$y"),
        (capability("Ms"), "\x1bP0+r4D73\x1b\\"),
        (capability("TN"), f"\x1bP1+r544E={b'xterm-256color'.hex().upper()}\x1b\\"),
    ],
)
def test_an_app_is_told_what_is_true(question, answer, piece):
    assert fed(question, piece)[1] == answer.encode()


def test_answers_follow_the_caller():
    replies = fed("\x1b]10;?;?\a\x1b[?996n" + capability("Ms"))[1]
    assert for_caller(replies, 0xFDF6E3, clipboard=True).startswith(
        b"\x1b]10;rgb:0000/0000/0000\a\x1b]11;rgb:fdfd/f6f6/e3e3\a\x1b[?997;2n\x1bP1+r4D73="
    )


@whole_or_cut
def test_titles_are_saved_and_restored(piece):
    emulator, _ = fed("\x1b]2;shell ☰\a\x1b[22;0;0t\x1b]0;editor\a", piece)
    assert emulator.window().title == "editor"
    emulator.feed(b"\x1b[23;0;0t")
    assert emulator.window().title == "shell ☰"


@whole_or_cut
@pytest.mark.parametrize("end", ["\a", "\x1b\\", "\x1b[m"])
def test_a_title_or_a_colour_is_noticed_however_its_sequence_ends(end, piece):
    emulator, _ = fed(f"\x1b[31mx\x1b]2;title{end}\x1b]4;1;#010203{end}", piece)
    window = emulator.window()
    assert (window.title, window.rows[0].styles[0].fg) == ("title", rgb(1, 2, 3))
    emulator.feed(b"\x1bc")
    assert emulator.window().title == ""


@pytest.mark.parametrize("shape", range(7))
def test_each_cursor_shape_is_told_apart(shape):
    assert fed(f"\x1b[4 q\x1b[{shape} q")[0].window().modes.cursor_shape == shape


def test_bells_and_copies_are_effects():
    effects = Emulator(2, 20).feed(b"\x1b[?5h\x1b[?5l\x1b]52;c;YQ==\a\x1b]52;c;Yg==\a\x1b]52;p;\a")
    assert (effects.rang, effects.flashed) == (False, True)
    assert effects.copies == (Copy("b", primary=False), Copy("", primary=True))


def test_it_all_comes_back_from_a_snapshot_and_from_a_dump():
    text = link("a:1", "x") + link("a:2", "漢") + link("a:1", "\x1b[4:3;58;5;9mz\x1b[m")
    emulator, _ = fed(f"\x1b]2;title\a\x1b[1 q{text}{'-' * 50}")
    repainted = Emulator(6, 40)
    repainted.feed(b"".join(redraw(emulator.window(), [])))
    for each in (emulator, Emulator.from_snapshot(emulator.snapshot()), repainted):
        window = each.window()
        assert (window.title, window.modes.cursor_shape) == ("title", 1)
        assert links(window.rows[0])[:5] == ["a:1", "a:2", "a:2", "a:1", ""]
        assert window.rows[0].styles[3].decoration == Decoration(Underline.CURLY, 9, "a:1")
        assert [row.wrapped for row in window.rows[:2]] == [True, False]


def test_a_row_changes_when_only_its_link_or_its_wrap_does():
    emulator, _ = fed(link("a:1", "x") + "-" * 39)
    emulator.feed(f"-\x1b[H{link('a:2', 'x')}".encode())
    assert links(emulator.window().rows[0])[0] == "a:2"
    emulator, _ = fed("-" * 41, piece=40)
    assert emulator.window().rows[0].wrapped


def test_a_row_has_only_so_many_bytes_of_addresses():
    address = "a:" + "b" * 1022
    emulator, _ = fed(link(address, "x\x1b[C" * 15))
    assert links(emulator.window().rows[0]).count(address) == MAX_ROW_LINK_BYTES // len(address)


@pytest.mark.parametrize("term", ["xterm-256color", "tmux-256color"])
@pytest.mark.parametrize("seed", range(20))
def test_random_decorated_and_wrapped_screens_are_painted_right(term, seed):
    """libvterm judges the text. It keeps no decorations, so libghostty judges those."""
    random, size = Random(seed), (8, 30)
    screen = screen_for(with_features(require_entry(term), features_of(term)), *size)
    decorations = [
        Decoration(random.choice(list(Underline)), random.choice((-1, 9, rgb(1, 2, 3))), address)
        for address in ("", "", "a:1", "a:2")
    ]
    styles = [Style(Attr.UNDERLINE, random.choice((-1, 2))).decorated(d) for d in decorations]
    styles += [Style(Attr.UNDERLINE | Attr.BOLD), Style(bg=4).decorated(Decoration(link="a:1"))]
    artist, vterm, emulator = Artist(random, screen.virtual, styles), VTerm(*size), Emulator(*size)
    for _ in range(12):
        artist.change()
        rows = screen.virtual.rows
        for y in random.sample(range(len(rows)), 3):
            rows[y] = rows[y]._replace(wrapped=random.random() < 0.7)
        output = update(screen)
        vterm.feed(output)
        emulator.feed(output)
        assert (vterm.text, vterm.cursor) == (screen.virtual.text, screen.virtual.cursor)
        assert list(map(visible, emulator.window().rows)) == list(map(visible, rows))
        assert update(screen) == b""


def visible(row):
    """Each link, and the style of what is underlined."""
    return links(row), [style.attrs & Attr.UNDERLINE and style for style in row.styles]
