"""The `key=value` lines of a screen dump.

ncurses skips keys that it does not know, so ours hold what its format leaves out: colours, modes,
which characters are wide, wraps, decorations, the title, the caller's notes, a version and a
checksum.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import quote, unquote

from curterm.errors import DumpError
from curterm.screen.cells import DEFAULT_COLOR, DIRECT_COLOR, WIDE_TAIL, Decoration, Underline
from curterm.screen.dump.decorations import spans_of
from curterm.screen.dump.rows import Colors, Pairs
from curterm.screen.window import KeyMode, Modes, MouseMode, Window

FORMAT_VERSION = 1
MAX_DIMENSION = 16384
MAX_CELLS = 1 << 20

CHECKSUM = "curterm.crc32"
_OURS, _VERSION, _MODES = "curterm.", "curterm.version", "curterm.modes"
_PAIR, _WIDE, _NOTE = "curterm.pair.", "curterm.wide.", "curterm.note."
_KEYS = "curterm.keys"
_DECORATION, _DECORATED = "curterm.decoration.", "curterm.decorated."
_WRAPPED, _TITLE = "curterm.wrapped", "curterm.title"
_DECORATION_VALUE = re.compile(r"([1-5]) (-?[0-9]{1,9}) (.*)")
_NUMBER = re.compile(r"-?[0-9]{1,9}")

# The state of a new full-screen window in ncurses, which takes a key left out for zero.
_FULL_SCREEN = ("_flags=14", "flag=_idcok", "_delay=-1", r"_bkgrnd=\s")


def check_size(lines: int, columns: int) -> None:
    if not (0 < lines <= MAX_DIMENSION and 0 < columns <= min(MAX_DIMENSION, MAX_CELLS // lines)):
        raise DumpError(
            f"a dump cannot be {lines}x{columns}: "
            f"the limits are {MAX_DIMENSION} each way and {MAX_CELLS} cells"
        )


def header_lines(
    window: Window, pair_numbers: Mapping[Colors, int], notes: Mapping[str, str]
) -> Iterator[str]:
    """Every line but the checksum's."""
    yield f"{_VERSION}={FORMAT_VERSION}"
    yield from (f"_cury={window.cursor[0]}", f"_curx={window.cursor[1]}")
    yield from (f"_maxy={window.lines - 1}", f"_maxx={window.columns - 1}")
    yield from (*_FULL_SCREEN, f"_regbottom={window.lines - 1}")
    yield f"{_MODES}={' '.join(str(int(mode)) for mode in window.modes)}"
    if window.keys:
        yield f"{_KEYS}={window.keys:d}"
    for (foreground, background), pair in pair_numbers.items():
        if pair:
            yield f"{_PAIR}{pair}={foreground} {background}"
    for number, row in enumerate(window.rows, 1):
        if not isinstance(cells := row.runs[0], str) and not all(cells):
            yield f"{_WIDE}{number}={_tails(cells)}"
    if wrapped := [number for number, row in enumerate(window.rows, 1) if row.wrapped]:
        yield f"{_WRAPPED}={' '.join(map(str, wrapped))}"
    yield from _decoration_lines(window)
    if window.title:
        yield f"{_TITLE}={_quote(window.title)}"
    for key, value in notes.items():
        yield f"{_NOTE}{_quote(key)}={_quote(value)}"


def _decoration_lines(window: Window) -> Iterator[str]:
    numbers: dict[Decoration, int] = {}
    for number, row in enumerate(window.rows, 1):
        if spans := " ".join(map(str, spans_of(row, numbers))):
            yield f"{_DECORATED}{number}={spans}"
    for (underline, color, link), number in numbers.items():
        yield f"{_DECORATION}{number}={underline:d} {color} {_quote(link)}"


class Header:
    """The values of a header that has been read, each checked as it is asked for."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self._values = values
        self.ours = bool(self._keys(_OURS))
        version = values.get(_VERSION, "none")[:20]
        if self.ours and version != str(FORMAT_VERSION):
            raise DumpError(f"the dump's format version is {version!a}, not {FORMAT_VERSION}")

    def verify(self, checksum: int) -> None:
        if self.ours and self._values.get(CHECKSUM) != f"{checksum:08x}":
            raise DumpError("the dump is damaged: its checksum is wrong")

    def size(self) -> tuple[int, int]:
        size = self._number("_maxy") + 1, self._number("_maxx") + 1
        check_size(*size)
        return size

    def cursor(self) -> tuple[int, int]:
        return self._number("_cury"), self._number("_curx")

    def tails(self, row_number: int) -> list[int]:
        return self._numbers(f"{_WIDE}{row_number}")

    def wrapped(self) -> set[int]:
        return set(self._numbers(_WRAPPED))

    def title(self) -> str:
        return _unquote(self._values.get(_TITLE, ""))

    def spans(self, row_number: int) -> list[int]:
        return self._numbers(f"{_DECORATED}{row_number}")

    def decorations(self) -> dict[int, Decoration]:
        found = {}
        for key in self._keys(_DECORATION):
            value = _DECORATION_VALUE.fullmatch(self._values[_DECORATION + key])
            if not (value and _NUMBER.fullmatch(key) and _is_color(color := int(value[2]))):
                raise _wrong_value(_DECORATION + key)
            found[int(key)] = Decoration(Underline(int(value[1])), color, _unquote(value[3]))
        return found

    def notes(self) -> dict[str, str]:
        return {_unquote(key): _unquote(self._values[_NOTE + key]) for key in self._keys(_NOTE)}

    def pairs(self) -> Pairs:
        pairs = {}
        for key in self._keys(_PAIR):
            foreground, background = colors = self._numbers(_PAIR + key, 2)
            if not (_NUMBER.fullmatch(key) and all(map(_is_color, colors))):
                raise _wrong_value(_PAIR + key)
            pairs[int(key)] = foreground, background
        return pairs

    def modes(self) -> Modes:
        if _MODES not in self._values:
            return Modes()
        visible, shape, mouse, paste, focus = self._numbers(_MODES, 5)
        if shape < 0 or mouse not in list(MouseMode):
            raise _wrong_value(_MODES)
        return Modes(bool(visible), shape, MouseMode(mouse), bool(paste), bool(focus))

    def key_mode(self) -> KeyMode:
        return KeyMode(self._number(_KEYS) & sum(KeyMode))

    def _keys(self, prefix: str) -> list[str]:
        return [key.removeprefix(prefix) for key in self._values if key.startswith(prefix)]

    def _number(self, key: str) -> int:
        return self._numbers(key, 1)[0] if key in self._values else 0

    def _numbers(self, key: str, count: int | None = None) -> list[int]:
        words = self._values.get(key, "").split(maxsplit=3 * MAX_DIMENSION)
        if count not in (None, len(words)) or not all(map(_NUMBER.fullmatch, words)):
            raise _wrong_value(key)
        return [int(word) for word in words]


def _wrong_value(key: str) -> DumpError:
    return DumpError(f"the dump's {key[:40]!a} has a wrong value")


def _is_color(color: int) -> bool:
    return DEFAULT_COLOR <= color < 256 or DIRECT_COLOR <= color < 2 * DIRECT_COLOR


def _tails(cells: Sequence[str]) -> str:
    return " ".join([str(column) for column, cell in enumerate(cells) if cell == WIDE_TAIL])


def _quote(text: str) -> str:
    return quote(text, safe=" ,:/", errors="surrogateescape")


def _unquote(text: str) -> str:
    return unquote(text, errors="surrogateescape")
