"""ANSI-BBS in xterm's terms, as libvterm shows it, and .ANS files as pictures."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from curterm import Attr, Size
from termhost.emulator import AnsiBbs, Emulator, draw_art
from tests.support.vterm import VTerm

SIZE = Size(4, 10)


def sauce(columns, flags=0):
    numbers = struct.pack("<IBB4HBB", 0x0A1B, 1, 1, columns, 27, 0, 0, 0, flags)
    return b"SAUCE00" + b"A title".ljust(83) + numbers + b"IBM VGA".ljust(22, b"\0")


def shown(output):
    screen = VTerm(*SIZE)
    screen.feed(AnsiBbs().translate(output, SIZE)[0])
    return screen.window()


@pytest.mark.parametrize(
    ("output", "text"),
    [
        (b"[\x01\x03\x10\x1e\x0e\x7f\x9b\0]", "[☺♥►▲♫⌂¢]"),
        (b"old\r\n\x1b[2Jnew", "new"),
        (b"old\x0cn", "n"),
        (b"0123456789\x1b[5Cx", "0123456789\n     x"),
        (b"0123456789\r\nx", "0123456789\n\nx"),
        (b"top\x1b[4;10Hx", "\n\n         x"),
        (b"\x1b[99Cab\x1b[99Dc", "         a\nc"),
        (b"\x1b[=7l0123456789ab\x1b[?7h\r\nc", "012345678b\nc"),
        (b"a\tb\tc", "a       b\nc"),
        (b"a\x1b[ub\x1b[s\r\n\x1b[u01234567c", "ab01234567\nc"),
        (b"-\x1b[10bx", "----------\n-x"),
        (b"a\x1b[NT120 O3 C#4\x0eb\x1b[MFCDE\x0ec", "abc"),
        (b"a\r\nb\x1b[A\x1b[MFed!", "bFed!"),
        (b"a\x1b]4;1;rgb:0/0/0\x1b\\b\x1bPq~~\x1b\\c\x1b[0;40 Dd\x1b(0q", "abcdq"),
        (b"a\x1a" + sauce(80).replace(b"\n", b"\r\n") + b"b", "ab"),
        (b"a\x1aCOMNT" + b"c" * 128 + sauce(80).rstrip(b"\0") + b"\x1b[mb", "ab"),
    ],
)
def test_text(output, text):
    assert shown(output).text.rstrip("\n") == text


@pytest.mark.parametrize(
    ("output", "look"),
    [
        (b"\x1b[1m", (0, 15, -1)),
        (b"\x1b[1;30m", (0, 8, -1)),
        (b"\x1b[1;31m\x1b[0;37;40m", (0, -1, -1)),
        (b"\x1b[5;44m", (Attr.BLINK, 7, 4)),
        (b"\x1b[?33h\x1b[0;5;44m", (0, 7, 12)),
        (b"\x1b[1;31;42;7m", (0, 10, 1)),
        (b"\x1b[s\x1b[32m\x1b[u", (0, 2, -1)),
        (b"\x1b[38;5;214;1m\x1b[0;1;2;3t", (0, 214, 0x1010203)),
    ],
)
def test_colours(output, look):
    assert shown(output + b"x").rows[0].styles[0][:3] == look


def test_the_size_is_reported():
    assert AnsiBbs().translate(b"\x1b[255n", SIZE) == (b"", b"\x1b[4;10R")


PIECES = [b"\x1b[", b"\x1b", b"\x1a", sauce(80), b"COMNT", b"2", b";", b"?7", b"text "]
PIECES += [bytes([byte]) for byte in b"\r\n\t\b\x0e\x0c\x07ACDEGHIJLMNPXZ@]bhlmrsuc78"]


@given(st.lists(st.sampled_from(PIECES), max_size=60).map(b"".join), st.integers(1, 9))
def test_reads_may_cut_it_anywhere_and_the_column_is_the_emulators(output, step):
    whole, cut, emulator = AnsiBbs(), AnsiBbs(), Emulator(*SIZE)
    translated = whole.translate(output, SIZE)[0]
    emulator.feed(translated)
    assert emulator.window().cursor[1] == whole.column
    starts = range(0, len(output), step)
    assert b"".join(cut.translate(output[at : at + step], SIZE)[0] for at in starts) == translated


def test_art_obeys_its_sauce():
    art = draw_art(b"\x1b[5;41m123456\n7\r\n\r\n\x1aCOMNT" + sauce(4, flags=1))
    assert (art.text, art.columns, art.rows[0].styles[0].bg) == ("1234\n56\n7", 4, 9)


@pytest.mark.parametrize("encoding", ["cp437", "utf-8", "utf-8-sig", "utf-16"])
def test_art_may_be_saved_as_unicode(encoding):
    assert draw_art("\x1b[1m─┐\r\n".encode(encoding)).text == "─┐"


def test_one_character_that_cp437_lacks_spoils_only_itself():
    assert draw_art("░ cafe\u0301 Ж".encode()).text == "░ café ?"
