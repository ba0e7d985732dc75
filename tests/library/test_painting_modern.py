"""Wraps, decorations, titles and clusters: what is sent, what is stored, and what is as before."""

import base64
import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from curterm import (
    PLAIN,
    Attr,
    Decoration,
    DumpError,
    Modes,
    Row,
    Style,
    Underline,
    Window,
    decode_dump,
    encode_dump,
    rgb,
)
from curterm.screen.dump.decorations import with_spans
from tests.library.painting import sent, started, update, window_of
from tests.support import released
from tests.support.entries import require_entry

EXTENSIONS = {
    "TS": b"\x1b]2;",
    "fsl": b"\a",
    "Hls": b"\x1b]8;%p1%s;%p2%s\a",
    "Smulx": b"\x1b[4:%p1%dm",
    "Setulc": b"\x1b[58:2::%p1%{65536}%/%d:%p1%{256}%/%{255}%&%d:%p1%{255}%&%dm",
    "Sync": b"\x1b[?2026%?%p1%{1}%-%tl%eh%;",
}
BEGIN, END = b"\x1b[?2026h", b"\x1b[?2026l"
CURLY = Style(Attr.UNDERLINE).decorated(Decoration(Underline.CURLY, rgb(1, 2, 3)))
URL = "https://example.org/" + "0123456789" * 8 + "/the-end"


def linked(address):
    return PLAIN.decorated(Decoration(link=address))


def modern(*size, **options):
    entry = require_entry("xterm-256color")
    return started(replace(entry, strings=entry.strings | EXTENSIONS), *size, **options)


def wrapped(text, lines=24, columns=80):
    parts = [text[at : at + columns] for at in range(0, len(text), columns)]
    window = window_of(parts, lines, columns)
    for y in range(len(parts) - 1):
        window.rows[y] = window.rows[y]._replace(wrapped=True)
    return window


def everything():
    window = wrapped(URL)
    window.addstr(3, 0, "wavy漢", CURLY)
    window.addstr(3, 6, "link", linked("https://example.org/a b%20é"))
    window.title = "a title\n%é"
    return window


def test_the_public_types_are_built_unpacked_and_compared_as_before():
    attrs, fg, bg = CURLY
    assert Style(attrs, fg, bg) == Style(Attr.UNDERLINE) == (Attr.UNDERLINE, -1, -1) != CURLY
    assert CURLY._replace(fg=1).decoration == CURLY.decoration
    window = everything()
    cells, styles = window.rows[0]
    assert window.rows[0] == Row(cells, styles) == (cells, styles)
    assert window == Window(window.rows, window.cursor, window.modes)
    again = pickle.loads(pickle.dumps(window))
    assert (again, again.title, again.rows[0].wrapped) == (window, window.title, True)


def test_a_wrapped_line_runs_over_the_margin():
    screen = started("xterm-256color")
    screen.virtual = wrapped(URL)
    assert URL.encode() in update(screen)
    screen.virtual = wrapped(URL + "!")
    assert len(update(screen)) < 12


@pytest.mark.parametrize(
    "text", ["👩\u200d💻", "👍🏽", "1\ufe0f\u20e3", "👨\u200d👩\u200d👧", "🇳🇴"]
)
def test_a_cluster_is_sent_whole(text):
    screen = started("xterm-256color")
    screen.virtual = window_of([f"a{text}b"])
    assert text.encode() in update(screen)


@pytest.mark.parametrize("term", ["xterm-256color", "tmux-256color"])
@pytest.mark.parametrize("line", [0, 23])
def test_a_narrow_emoji_in_the_last_column_is_itself(term, line):
    screen = started(term)
    screen.virtual.addstr(line, 79, "\U0001f321")
    output = update(screen)
    assert "\U0001f321".encode() in output
    assert (b"\x1b[?7l" in output) == ("rmam" in screen.terminal.entry.strings)


def test_addresses_and_titles_stay_text_and_are_bounded():
    screen = modern()
    screen.virtual.addstr(0, 0, "a", linked("x:\x1b\\\a\x9c $<9/>é"))
    screen.virtual.addstr(1, 0, "b", linked("x:" + "y" * 2047))
    screen.virtual.title = "\a\x1b]52;c;\x9c\u202e" + "t" * 1000
    output = update(screen)
    assert re.findall(rb"\x1b\]8;;(.*?)\a", output) == [b"x:%1B\\%07%C2%9C%20$<9/>%C3%A9", b""]
    assert re.findall(rb"\x1b\]2;(.*?)\a", output) == [b"]52;c;" + b"t" * 246]


def test_the_terminal_has_its_title_back_on_leaving():
    screen = modern()
    screen.virtual.title = "one"
    assert update(screen) == BEGIN + b"\x1b[22;0t\x1b]2;one\a" + END
    screen.virtual.title = "two"
    assert update(screen) == BEGIN + b"\x1b]2;two\a" + END
    assert update(screen) == b""
    screen.endwin()
    assert sent(screen).count(b"\x1b]2;\a\x1b[23;0t") == 1


def test_a_frame_of_many_turns_has_one_pair_of_brackets():
    screen = modern()
    screen.virtual = window_of([f"line {number}" for number in range(24)])
    turns = 1
    while not screen.doupdate(seconds=0):
        turns += 1
    output = sent(screen)
    assert turns > 2
    assert re.findall(rb"\x1b\[\?2026.", output) == [BEGIN, END] == [output[:8], output[-8:]]


def test_a_blinking_shape_outlasts_cnorm():
    screen = modern()
    screen.virtual.modes = Modes(cursor_visible=False, cursor_shape=1)
    update(screen)
    screen.virtual.modes = Modes(cursor_shape=1)
    assert update(screen).endswith(b"\x1b[?25h\x1b[1 q" + END)


def test_the_clipboard_gets_only_text_of_bounded_length():
    screen = modern()
    assert screen.copy("a\tb\n\x1b[201~\x9bé")
    assert sent(screen) == b"\x1b]52;c;%s\a" % base64.b64encode("a\tb\n[201~é".encode())
    assert not screen.copy("é" * 70_000)
    assert sent(screen) == b""


@pytest.mark.parametrize("term", ["vt100", "vt320", "wy60", "h19", "ansi", "dumb"])
def test_a_legacy_terminal_is_sent_none_of_it(term):
    screen, plain = started(term), started(term)
    screen.virtual = everything()
    plain.virtual = replace(screen.virtual, title="")
    plain.virtual.rows = [
        row._replace(styles=tuple(Style(*style) for style in row.styles))
        for row in plain.virtual.rows
    ]
    assert not screen.copy("text")
    assert update(screen) == update(plain)


def test_a_dump_keeps_it_all_and_the_release_still_reads_it():
    window = everything()
    dump = encode_dump(window)
    again, _ = decode_dump(dump)
    assert (again, again.title) == (window, window.title)
    assert [row.wrapped for row in again.rows] == [row.wrapped for row in window.rows]
    program = "import sys, curterm; print(curterm.decode_dump(sys.stdin.buffer.read())[0].text)"
    environment = {**os.environ, "PYTHONPATH": released.python_path(), "PYTHONUTF8": "1"}
    text = subprocess.check_output([sys.executable, "-c", program], input=dump, env=environment)
    assert text.decode() == window.text + "\n"


@pytest.mark.parametrize("spans", [[0, 1], [0, 1, 7], [2, 1, 0], [0, 81, 0], [0, 9, 0, 1, 9, 0]])
def test_decorations_out_of_place_are_refused(spans):
    with pytest.raises(DumpError, match="decoration"):
        with_spans(Window.blank(1, 80).rows[0], spans, {0: CURLY.decoration})
