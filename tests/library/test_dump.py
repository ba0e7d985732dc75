"""The dump format: round trips, damage, stored files, and both ways with real ncurses."""

import io
import os
import re
import zlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import curterm
from curterm import Attr, DumpError, Modes, MouseMode, Row, Style, Window, rgb
from curterm.screen.dump import file as dump
from tests.support import ncurses_dumps
from tests.support.ncurses_dumps import COLUMNS, LINES
from tests.support.vterm import VTerm

FIXTURES = Path(__file__).parent / "dumps"
NOTES = {"app": "notes", "title=é": "two\nlines, 100%"}
ON_BLACK = {pair: (pair, 0) for pair in range(1, 8)}

PIECES = [
    (0, 0, r"plain \s {a} \{BOLD}", 0, 0),
    (1, 0, "bold", Attr.BOLD, 0),
    (1, 4, "under", Attr.UNDERLINE, 0),
    (1, 9, "both", Attr.REVERSE | Attr.BLINK, 2),
    (1, 13, "red", 0, 1),
    (2, 0, "lqwqk x", Attr.ALTCHARSET, 0),
    (3, 0, "漢字 café e\u0301a\u0300\u0323 😀!", Attr.BOLD, 3),
    (4, COLUMNS - 4, "end.", Attr.UNDERLINE, 4),
]


def drawn(pieces):
    window = Window.blank(LINES, COLUMNS)
    for line, column, text, attributes, pair in pieces:
        if attributes == Attr.ALTCHARSET:
            text, attributes = text.translate(str.maketrans("lqwkx", "┌─┬┐│")), 0
        window.addstr(line, column, text, Style(attributes, *ON_BLACK.get(pair, ())))
    window.cursor = 2, 9
    return window


def sample():
    """What dumps/version-1.dump holds. Neither may change."""
    window = Window.blank(3, 16)
    window.addstr(0, 0, "┌─┐ {\\} café", Style(Attr.BOLD | Attr.STRIKE, 1, 200))
    window.addstr(1, 2, "漢e\u0301😀", Style(Attr.ITALIC, rgb(1, 2, 3)))
    window.addstr(2, 0, "q", Style(Attr.ALTCHARSET))
    window.modes = Modes(False, 4, MouseMode.DRAGS, True, True)
    return window


def signed(data):
    """With the checksum put right, so that damage gets past it."""
    line = re.compile(rb"curterm\.crc32=.*\n")
    return line.sub(b"curterm.crc32=%08x\n" % zlib.crc32(line.sub(b"", data)), data)


def test_stored_dumps_still_open():
    assert curterm.read_dump(FIXTURES / "version-1.dump") == (sample(), NOTES)


def test_we_restore_what_ncurses_dumps(tmp_path):
    pieces = [*PIECES, (5, 0, "slant", Attr.ITALIC | Attr.DIM | Attr.INVIS | Attr.PROTECT, 0)]
    ncurses_dumps.write(tmp_path / "dump", pieces, (2, 9))
    assert curterm.read_dump(tmp_path / "dump", ON_BLACK) == (drawn(pieces), {})
    assert curterm.read_dump(tmp_path / "dump")[0].rows[1].styles[13] == curterm.PLAIN


def test_ncurses_restores_what_we_dump(tmp_path):
    window = drawn(PIECES)
    curterm.write_dump(tmp_path / "dump", window, NOTES, ON_BLACK)
    terminal = VTerm(LINES, COLUMNS)
    terminal.feed(ncurses_dumps.restore(tmp_path / "dump"))
    assert terminal.window() == window


def test_attributes_that_ncurses_misreads_do_not_cost_the_others(tmp_path):
    window = drawn([(0, 0, "x", Attr.BOLD | Attr.ITALIC | Attr.STRIKE, 0)])
    curterm.write_dump(tmp_path / "dump", window)
    terminal = VTerm(LINES, COLUMNS)
    terminal.feed(ncurses_dumps.restore(tmp_path / "dump"))
    assert terminal.window().rows[0].styles[0].attrs & Attr.BOLD


COLORS = st.integers(-1, 255) | st.integers(rgb(0, 0, 0), rgb(255, 255, 255))
STYLES = st.builds(Style, st.sets(st.sampled_from([*map(int, Attr)])).map(sum), COLORS, COLORS)
CHARACTERS = st.sampled_from("\\{}+s |") | st.characters(exclude_categories=["Cc", "Cs"])
# Any text may be wide or narrow: an emulator's widths need not be wcwidth's.
GLYPHS = st.tuples(st.text(CHARACTERS, min_size=1, max_size=3), st.integers(1, 2), STYLES)
MODES = st.builds(
    Modes, st.booleans(), st.integers(0, 6), st.sampled_from(MouseMode), *[st.booleans()] * 2
)


def row_of(glyphs):
    cells = tuple(cell for text, width, _ in glyphs for cell in (text, "")[:width])
    return Row(cells, tuple(style for _, width, style in glyphs for _ in range(width)))


@settings(max_examples=100)
@given(
    st.lists(st.lists(GLYPHS, max_size=5).map(row_of), min_size=1, max_size=3),
    st.integers(1, 10),
    MODES,
    st.dictionaries(st.text(), st.text(), max_size=2),
)
def test_round_trip(rows, columns, modes, notes):
    window = Window([row.fitted(columns) for row in rows], (len(rows) - 1, columns // 2), modes)
    assert curterm.decode_dump(curterm.encode_dump(window, notes)) == (window, notes)


def test_every_cut_and_every_flipped_bit_is_refused():
    data = curterm.encode_dump(sample(), NOTES)
    for position, byte in enumerate(data):
        with pytest.raises(DumpError):
            curterm.decode_dump(data[:position])
        for bit in range(8):
            with pytest.raises(DumpError):
                curterm.decode_dump(
                    data[:position] + bytes([byte ^ 1 << bit]) + data[position + 1 :]
                )


def test_every_cut_of_a_dump_by_ncurses_is_refused(tmp_path):
    ncurses_dumps.write(tmp_path / "dump", PIECES, (0, 0))
    data = (tmp_path / "dump").read_bytes()
    for length in range(len(data)):
        with pytest.raises(DumpError):
            curterm.decode_dump(data[:length])


FRAGMENTS = rb"\ \+ \{ } | C 9 99999999999 - = : \033 \u \U \ud800 \Uffffffff".split()
EDITS = st.tuples(
    st.integers(0, 999), st.integers(0, 4), st.sampled_from(FRAGMENTS) | st.binary(max_size=2)
)


@settings(max_examples=500)
@given(st.lists(EDITS, max_size=3), st.booleans())
def test_any_input_gives_a_sound_window_or_our_error(edits, foreign):
    data = curterm.encode_dump(sample(), NOTES)
    data = bytearray(re.sub(rb"curterm\..*\n", b"", data) if foreign else data)
    for position, length, replacement in edits:
        position %= len(data)
        data[position : position + length] = replacement
    try:
        window, _ = curterm.decode_dump(signed(bytes(data)))
    except DumpError as error:
        assert str(error).isprintable()
    else:
        assert all(len(row.cells) == len(row.styles) == window.columns for row in window.rows)
        assert 0 <= window.cursor[0] < window.lines
        assert not any(re.search("[\0-\x1f\x7f-\x9f]", row.text) for row in window.rows)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"\x88\x88", b"", "not a screen dump"),
        (b"version=1", b"version=2", "format version is '2'"),
        (b"_maxx=15", b"_maxx=99999", "cannot be 3x100000"),
        (b"_maxx=15", b"_maxx=16", "not 17 columns wide"),
        (b"\n2:", b"\n4:", "row 2 of the dump is missing"),
        (b"=1 200", b"=1 256", "'curterm.pair.1' has a wrong value"),
        (b"=0 4 2", b"=0 4 9", "'curterm.modes' has a wrong value"),
        (rb"\U0001f600", rb"\U00110000", "not a Unicode character"),
    ],
)
def test_the_cause_is_named(old, new, cause):
    with pytest.raises(DumpError, match=cause):
        curterm.decode_dump(signed(curterm.encode_dump(sample()).replace(old, new)))


def test_nothing_may_follow_a_dump():
    with pytest.raises(DumpError, match="goes on after its last row"):
        curterm.decode_dump(curterm.encode_dump(sample()) + b"4:\n")


def test_a_control_character_comes_back_harmless():
    data = signed(curterm.encode_dump(sample()).replace(b"}q", rb"}\033"))
    assert curterm.decode_dump(data)[0].rows[2].cells[0] == "\ufffd"


def test_a_heap_of_combining_marks_is_cut():
    window = Window.blank(1, 2)
    window.addstr(0, 0, "a" + "\u0301" * 1000)
    assert curterm.decode_dump(curterm.encode_dump(window))[0].text == "a" + "\u0301" * 255


def test_size_is_limited(monkeypatch):
    data = curterm.encode_dump(sample())
    monkeypatch.setattr(dump, "MAX_DUMP_BYTES", 200)
    with pytest.raises(DumpError, match="larger than 200 bytes"):
        curterm.decode_dump(data)
    with pytest.raises(DumpError, match="larger than 200 bytes"):
        curterm.encode_dump(sample())


def test_a_write_is_private_and_all_or_nothing(tmp_path, monkeypatch):
    def full_disk(fd):
        raise OSError("No space left on device")

    path = tmp_path / "dump"
    curterm.write_dump(path, sample())
    assert path.stat().st_mode & 0o777 == 0o600
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        curterm.write_dump(path, Window.blank(2, 2))
    assert list(tmp_path.iterdir()) == [path]
    assert curterm.read_dump(path)[0] == sample()


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        curterm.write_dump(path, sample())
        assert curterm.getwin(reader) == sample()
    assert path.is_fifo()


def test_windows_follow_one_another_in_a_file():
    file, windows = io.BytesIO(), [sample(), Window.blank(1, 1)]
    assert [curterm.putwin(window, file) for window in windows] == [curterm.OK] * 2
    file.seek(0)
    assert [curterm.getwin(file) for _ in range(3)] == [*windows, None]
