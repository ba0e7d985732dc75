r"""The rows of a screen dump: cells as escaped ASCII, with `\{BOLD|C2}` where the style changes.

The format has colour pair numbers but no colours, and does not say which characters are wide.
Both are kept in the header, so this module hands them over or is told them.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import count
from types import MappingProxyType

from wcwidth import wcwidth

from curterm.errors import DumpError
from curterm.screen.cells import BLANK, DEFAULT_COLOR, PLAIN, WIDE_TAIL, Attr, Row, Style, merged
from curterm.screen.drawing import ACS_CHARACTERS
from curterm.screen.memo import Memo

MAX_MARKS = 255
"""How many combining marks of one cell are kept."""

Colors = tuple[int, int]
Pairs = Mapping[int, Colors]
"""Foreground and background by pair number."""
NO_PAIRS: Pairs = MappingProxyType({})

_DEFAULT_COLORS = DEFAULT_COLOR, DEFAULT_COLOR

# ncurses 6.4 tells names apart by length alone, and takes any six letters for NORMAL. Those come
# first, where they cannot undo the others.
_ATTRIBUTES = {
    name: int(attribute)
    for name, attribute in sorted(Attr.__members__.items(), key=lambda item: len(item[0]) != 6)
}

# ncurses' reader swallows a bare closing brace.
_ESCAPES = {" ": r"\s", "\\": r"\\", "}": r"\175"}
_CHARACTER = r"(?:[ -\[\]-~]|\\[s\\]|\\[0-3][0-7]{2}|\\u[0-9a-f]{4}|\\U[0-9a-f]{8})"
_CHARACTERS = re.compile(rf"(?:\\\+)?({_CHARACTER})")
_MARKER = r"\\\{[A-Z0-9|]{0,200}\}"
_TOKENS = re.compile(rf"{_CHARACTER}(?:\\\+{_CHARACTER}){{0,{MAX_MARKS}}}|{_MARKER}|.")
_PAIR = re.compile(r"C\d{1,9}")
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff]")


class RowEncoder:
    def __init__(self, defined: Pairs) -> None:
        self.numbers = {colors: pair for pair, colors in defined.items()} | {_DEFAULT_COLORS: 0}
        self._unused = count(max(defined, default=0) + 1)
        self._markers: dict[Style, str] = {}

    def encode(self, row: Row) -> str:
        cells, ends, styles = row.runs
        parts, start = [], 0
        for end, style in zip(*merged(ends, styles), strict=True):
            parts.append(self._markers.get(style) or self._add_marker(style))
            parts += map(_ENCODED_CELLS.__getitem__, cells[start:end])
            start = end
        return "".join(parts)

    def _add_marker(self, style: Style) -> str:
        if (colors := style[1:]) not in self.numbers:
            self.numbers[colors] = next(self._unused)
        pair = self.numbers[colors]
        marker = self._markers[style] = rf"\{{{_attribute_names(style.attrs)}|C{pair}}}"
        return marker


@lru_cache(maxsize=256)
def _attribute_names(attrs: int) -> str:
    """NORMAL always leads, because ncurses adds attributes up until it sees that."""
    return "|".join(name for name, bit in _ATTRIBUTES.items() if attrs & bit == bit)


def _encode_cell(cell: str) -> str:
    return r"\+".join(map(_encode_character, cell[: 1 + MAX_MARKS]))


_ENCODED_CELLS = Memo(_encode_cell)


def _encode_character(character: str) -> str:
    code = ord(character)
    if " " <= character <= "~":
        return _ESCAPES.get(character, character)
    if code <= 0xFF:
        return rf"\{code:03o}"
    return rf"\u{code:04x}" if code <= 0xFFFF else rf"\U{code:08x}"


class RowDecoder:
    """Decodes rows in order: a style lasts from one into the next."""

    def __init__(self, columns: int, pairs: Pairs) -> None:
        self._columns = columns
        self._pairs = pairs
        self._style = PLAIN
        self._cells = Memo(_decode_cell)
        self._changes = Memo(self._restyled)

    def decode(self, text: str, tails: Sequence[int], wrapped: bool) -> Row:
        """A row of ours, where `tails` are the columns that wide characters spill into."""
        cells, styles = self._scan(text)
        if len(cells) + len(tails) != self._columns:
            raise DumpError(f"a row is not {self._columns} columns wide")
        for column in tails:
            cells.insert(column, WIDE_TAIL)
            styles.insert(column, styles[min(column, len(styles)) - 1] if styles else PLAIN)
        return Row(tuple(cells), tuple(styles), wrapped)

    def decode_foreign(self, text: str) -> Row:
        """A row of ncurses', where widths are implied and line drawing is an attribute."""
        cells: list[str] = []
        styles: list[Style] = []
        for cell, style in zip(*self._scan(text), strict=True):
            if style.attrs & _ATTRIBUTES["ALTCHARSET"]:
                cell = ACS_CHARACTERS.get(cell, cell)
                style = style._replace(attrs=style.attrs ^ _ATTRIBUTES["ALTCHARSET"])
            width = 2 if wcwidth(cell[0]) == 2 else 1
            cells += (cell, WIDE_TAIL)[:width]
            styles += (style,) * width
        row = Row(tuple(cells), tuple(styles))
        # Only beyond ASCII can the writer's C library have had other widths than ours.
        if len(cells) != self._columns and row.text.isascii():
            raise DumpError(f"a row is not {self._columns} columns wide")
        return row.fitted(self._columns)

    def _scan(self, text: str) -> tuple[list[str], list[Style]]:
        cells, styles = [], []
        for index, match in enumerate(_TOKENS.finditer(text)):
            token = match[0]
            if index > 2 * self._columns:
                raise DumpError(f"a row is more than {self._columns} columns wide")
            if token.startswith(r"\{"):
                self._style = self._changes[self._style, token]
            else:
                cells.append(self._cells[token])
                styles.append(self._style)
        return cells, styles

    def _restyled(self, change: tuple[Style, str]) -> Style:
        """A marker lists all the attributes, if any, and the pair if that has changed."""
        (attrs, *colors), marker = change
        words = marker[2:-1].split("|")
        if named := {_ATTRIBUTES.get(word, 0) for word in words if word.isalpha()}:
            attrs = sum(named)
        for word in filter(_PAIR.fullmatch, words):
            colors[:] = self._pairs.get(int(word[1:]), _DEFAULT_COLORS)
        return Style(attrs, *colors)


def _decode_cell(token: str) -> str:
    characters = _CHARACTERS.findall(token)
    if not characters:
        raise DumpError(f"a row holds a stray {token!a}")
    cell = "".join(map(_decode_character, characters))
    return "\ufffd" if _UNPRINTABLE.search(cell) else cell


def _decode_character(escape: str) -> str:
    if len(escape) <= 2:
        return BLANK if escape == r"\s" else escape[-1]
    code = int(escape[2:], 16) if escape[1] in "uU" else int(escape[1:], 8)
    if code > 0x10FFFF:
        raise DumpError(f"{escape} is not a Unicode character")
    return chr(code)
