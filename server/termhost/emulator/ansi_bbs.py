"""ANSI-BBS, the terminal that doors and .ANS files expect, translated to and from xterm's.

Output becomes ordinary UTF-8 for the emulator, and so for recordings, which any player can show.
Only what is listed here gets through, and the result does not depend on where reads cut it.
"""

import codecs
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from curterm import Event, Key, Size, Text

MAX_TUNE_BYTES = 1024

_LOW_GLYPHS = "\0☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼"
_GLYPHS = _LOW_GLYPHS + bytes(range(0x20, 0x100)).decode("cp437").replace("\x7f", "⌂")
_LOW_CODES = {ord(_GLYPHS[n]): n for n in (*range(1, 7), *range(0x0E, 0x1A), *range(0x1C, 0x80))}
_NOTES = rb"[A-GL-PSTa-gl-pst0-9.+#<>; -]{0,%d}+" % MAX_TUNE_BYTES
# A PTY may have turned any LF in a SAUCE record into CR LF. The record ends in zeros, which a
# journal does not keep, so an ESC ends it too.
_BYTE, _COMMENTS = rb"(?:\r\n|.)", rb"(?:COMNT(?:[^\x1a\x1b]{64}){0,255}?)?"
_TOKEN = re.compile(
    rb"(?s)(?P<text>[^\0\x07-\x0d\x1a\x1b]+)"
    rb"|\x1b\[[MN|]%(notes)s\x0e"
    rb"|\x1a%(comments)sSAUCE00%(byte)s{92}+(?:[^\x1b]{29}|[^\x1b]{0,28}(?=\x1b))"
    rb"|(?P<unfinished>\x1b(?:\[(?:[MN|]%(notes)s|[0-?]{0,64}[ -/]{0,2})|[ -/])?\Z"
    rb"|\x1a(?:%(comments)sSAUCE00%(byte)s{0,120}+|COMNT[^\x1a\x1b]{0,16327}+|[ACEMNOSTU0]{0,6})\Z)"
    rb"|\x1b\[(?P<private>[<-?]?)(?P<numbers>[0-?]{0,63})(?P<final>[ -/]{0,2}[@-~])"
    rb"|(?P<control>\x1b[ -/]?[0-~]|.)" % {b"notes": _NOTES, b"byte": _BYTE, b"comments": _COMMENTS}
)
_STRING_STARTS = b"\x1bP", b"\x1b]", b"\x1b^", b"\x1b_"
_STRING_END = re.compile(rb"[\x07\x1b]")
_KEEP_COLUMN = {bytes([final]) for final in b"@ABJKPSTXcdn"}
_TAB = 8
_BLACK, _GREY, _BRIGHT, _DIRECT = 0, 7, 8, 1 << 24

_KEYS = {"backspace": b"\b", "delete": b"\x7f", "insert": b"\x1b[@", "end": b"\x1b[K"}
_KEYS |= {"page_up": b"\x1b[V", "page_down": b"\x1b[U"}


def in_cp437(text: str, errors: str) -> bytes:
    return text.translate(_LOW_CODES).encode("cp437", errors)


def encode_bbs_key(event: Event) -> bytes | None:
    """What a BBS terminal sends for `event`, where that is not what an xterm does."""
    if isinstance(event, Text):
        return event.text.replace("\x7f", "\b").encode()
    return _KEYS.get(event.name) if isinstance(event, Key) else None


@dataclass(frozen=True, slots=True)
class Pen:
    """A colour is an index into xterm's palette, or 0x1RRGGBB."""

    fg: int = _GREY
    bg: int = _BLACK
    bright: bool = False
    blink: bool = False
    reverse: bool = False
    hidden: bool = False
    ice: bool = False
    """Whether blinking stands for a bright background."""


@dataclass(slots=True)
class AnsiBbs:
    """Translates one app's output. Its fields are saved with each snapshot."""

    pen: Pen = Pen()
    column: int = 0
    saved_column: int | None = None
    wraps: bool = True
    last_glyph: str = " "
    in_string: bool = False
    unfinished: bytes = b""

    def translate(self, output: bytes, size: Size) -> tuple[bytes, bytes]:
        """What an xterm of `size` must be sent, and the replies that it would not give."""
        output, self.unfinished = self.unfinished + output, b""
        shown, replies, at = [], b"", 0
        while at < len(output):
            if self.in_string:
                if not (end := _STRING_END.search(output, at)):
                    break
                self.in_string, at = False, end.end() - (end[0] == b"\x1b")
                continue
            token = _TOKEN.match(output, at)
            assert token
            at = token.end()
            if text := token["text"]:
                glyphs = codecs.charmap_decode(text, "strict", _GLYPHS)[0]
                shown.append(self._write(glyphs, size.columns))
            elif token[0] == b"\x1b[255n":
                replies += b"\x1b[%d;%dR" % size
            elif token["private"]:
                shown.append(self._set_modes(*token.group("private", "numbers", "final")))
            elif token["final"]:
                shown.append(self._obey(token["final"], _numbers(token["numbers"]), size.columns))
            elif token["control"]:
                shown.append(self._control(token[0], size.columns))
            elif token["unfinished"]:
                self.unfinished = token[0]
        return "".join(shown).encode(), replies

    def _write(self, text: str, columns: int) -> str:
        """The cursor leaves a full line at once, where an xterm's waits for the next character."""
        self.last_glyph, room = text[-1], columns - self.column
        if len(text) < room:
            self.column += len(text)
            return text
        if not self.wraps:
            return text[: room - 1] + text[-1] + self._move_to(columns, columns)
        self.column = (len(text) - room) % columns
        rest = (text[start : start + columns] for start in range(room, len(text) + 1, columns))
        return "\r\n".join([text[:room], *rest])

    def _move_to(self, column: int, columns: int) -> str:
        self.column = max(0, min(column, columns - 1))
        return f"\x1b[{self.column + 1}G"

    def _control(self, control: bytes, columns: int) -> str:
        match control:
            case b"\r":
                self.column = 0
            case b"\b":
                self.column = max(0, self.column - 1)
            case b"\t" if self.column == columns - 1:
                self.column = 0
                return "\r\n"
            case b"\t":
                return self._obey(b"I", (1,), columns)
            case b"\f":
                return self._obey(b"J", (2,), columns)
            case b"\x1b7" | b"\x1b8":
                return self._obey(b"s" if control == b"\x1b7" else b"u", (0,), columns)
            case b"\x1bc":
                self.pen, self.column, self.saved_column, self.wraps = Pen(), 0, None, True
            case b"\n" | b"\a" | b"\x1bD" | b"\x1bM":
                pass
            case _:
                self.in_string = control in _STRING_STARTS
                return ""
        return control.decode()

    def _obey(self, final: bytes, numbers: tuple[int, ...], columns: int) -> str:
        first, count, stop = numbers[0], numbers[0] or 1, self.column // _TAB
        match final:
            case b"m":
                self.pen = _with_rendition(self.pen, numbers)
                return _sgr(self.pen)
            case b"C" | b"D":
                return self._move_to(self.column + (count if final == b"C" else -count), columns)
            case b"H" | b"f":
                self._move_to((*numbers, 1)[1] - 1, columns)
                return f"\x1b[{count};{self.column + 1}H"
            case b"G" | b"`":
                return self._move_to(count - 1, columns)
            case b"I":
                return self._move_to((stop + count) * _TAB, columns)
            case b"Z":
                return self._move_to((stop + bool(self.column % _TAB) - count) * _TAB, columns)
            case b"J" if first == 2:
                self.column = 0
                return "\x1b[2J\x1b[H"
            case b"E" | b"F":
                self.column = 0
                return f"\x1b[{count}{final.decode()}"
            case b"L" | b"M":
                return f"\x1b[{count}{final.decode()}" + self._move_to(self.column, columns)
            case b"r":
                self.column = 0
                return f"\x1b[{count};{(*numbers, 0)[1] or ''}r\r"
            case b"b":
                return self._write(self.last_glyph * min(count, columns), columns)
            case b"s":
                self.saved_column = self.column
                return "\x1b7"
            case b"u" if self.saved_column is not None:
                # An xterm restores its colours too.
                return "\x1b8" + self._move_to(self.saved_column, columns) + _sgr(self.pen)
            case b"t" if len(numbers) == 4 and first < 2:  # PabloDraw's 24-bit colour.
                return self._obey(b"m", (38 if first else 48, 2, *numbers[1:]), columns)
        return f"\x1b[{first or ''}{final.decode()}" if final in _KEEP_COLUMN else ""

    def _set_modes(self, private: bytes, numbers: bytes, final: bytes) -> str:
        shown, on = "", final == b"h"
        for mode in _numbers(numbers) if final in (b"h", b"l") else ():
            if mode == 7:
                self.wraps = on
            elif (private, mode) == (b"?", 25):
                shown += f"\x1b[?25{final.decode()}"
            elif (private, mode) == (b"?", 33):
                self.pen = replace(self.pen, ice=on)
                shown += _sgr(self.pen)
        return shown


@lru_cache(maxsize=1024)
def _numbers(parameters: bytes) -> tuple[int, ...]:
    return tuple(min(int(n), 9999) if n.isdigit() else 0 for n in parameters.split(b";"))


_SWITCHES = {1: ("bright", True), 2: ("bright", False), 22: ("bright", False)}
_SWITCHES |= {5: ("blink", True), 6: ("blink", True), 25: ("blink", False)}
_SWITCHES |= {7: ("reverse", True), 27: ("reverse", False)}
_SWITCHES |= {8: ("hidden", True), 28: ("hidden", False)}
_SETTINGS: dict[int, tuple[str, int]] = {39: ("fg", _GREY), 49: ("bg", _BLACK), **_SWITCHES}
_SETTINGS |= {
    base + color: (side, color + brightness)
    for base, side, brightness in ((30, "fg", 0), (40, "bg", 0), (90, "fg", 8), (100, "bg", 8))
    for color in range(8)
}


@lru_cache(maxsize=1024)
def _with_rendition(pen: Pen, numbers: tuple[int, ...]) -> Pen:
    rest = iter(numbers)
    changes: dict[str, Any] = {}
    for number in rest:
        if number == 0:
            pen, changes = Pen(ice=pen.ice), {}
        elif number in (38, 48):
            is_direct = next(rest, 0) == 2
            color = int.from_bytes(min(next(rest, 0), 255) for _ in range(3 if is_direct else 1))
            changes["fg" if number == 38 else "bg"] = color + is_direct * _DIRECT
        elif number in _SETTINGS:
            changes.update([_SETTINGS[number]])
    return replace(pen, **changes)


@lru_cache(maxsize=1024)
def _sgr(pen: Pen) -> str:
    """Grey on black is the caller's own pair of colours, which costs nothing to paint."""
    fg, bg = (pen.bg, pen.fg) if pen.reverse else (pen.fg, pen.bg)
    fg += _BRIGHT * (pen.bright and fg < _BRIGHT)
    bg += _BRIGHT * (pen.blink and pen.ice and bg < _BRIGHT)
    sgr = "0;5" if pen.blink and not pen.ice else "0"
    if pen.hidden or (fg, bg) != (_GREY, _BLACK):
        sgr += _color(30, bg if pen.hidden else fg) + _color(40, bg) * (bg != _BLACK)
    return f"\x1b[{sgr}{';8' * pen.hidden}m"


def _color(base: int, color: int) -> str:
    if color < 2 * _BRIGHT:
        return f";{base + color % _BRIGHT + 60 * (color >= _BRIGHT)}"
    if color < _DIRECT:
        return f";{base + 8};5;{color}"
    return f";{base + 8};2;" + ";".join(map(str, (color - _DIRECT).to_bytes(3)))
