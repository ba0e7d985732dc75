"""Turning the emulator's rows into curterm's.

The emulator gives a row in two forms. Its formatter writes the text with SGR sequences, which
splits into runs with no work for each cell. But that does not say which characters are wide or
belong together, it leaves out a row that has only backgrounds, and it gives never-written cells
the style before them. Those facts come from the row's words, 64 bits for each cell.

Both forms are plain bytes, so a row can be decoded later, and in any thread.
"""

import json
import re
import unicodedata
from bisect import bisect_right
from functools import lru_cache
from itertools import accumulate, groupby
from typing import NamedTuple

from curterm import (
    DEFAULT_COLOR,
    PLAIN,
    WIDE_TAIL,
    Attr,
    Decoration,
    Runs,
    Style,
    Underline,
    is_concealed,
    rgb,
)
from termhost.emulator._native import ffi, lib
from termhost.emulator.widths import ORIGINALS

MAX_MARKS = 8
WORD_BYTES = 8

_BITS = json.loads(ffi.string(lib.ghostty_type_json()))["types"]["GhosttyCell"]["bits"]
_STYLE = re.compile(r"\x1b\[0m((?:\x1b\[[^m]++m)*+)")
_ZEROS = re.compile(bytes(WORD_BYTES) + b"+")
_ATTRIBUTES = {
    "1": Attr.BOLD.value,
    "2": Attr.DIM.value,
    "3": Attr.ITALIC.value,
    "4": Attr.UNDERLINE.value,
    "5": Attr.BLINK.value,
    "7": Attr.REVERSE.value,
    "8": Attr.INVIS.value,
    "9": Attr.STRIKE.value,
}
_VIRAMA = 9
"""The combining class of the marks that join two consonants."""


class Colors(NamedTuple):
    """The colours that the app has redefined."""

    palette: dict[int, int]
    foreground: int = DEFAULT_COLOR
    background: int = DEFAULT_COLOR


class Flag:
    """Finds the cells in which a field of the word has some value. The field lies in one byte."""

    def __init__(self, field: str, value: int) -> None:
        self._byte, shift = divmod(_BITS[field]["lsb"], 8)
        mask = (1 << _BITS[field]["width"]) - 1
        self._table = bytes(byte >> shift & mask == value for byte in range(256))

    def of(self, words: bytes) -> bytes:
        """A byte for each cell: 1 where it has the value."""
        return words[self._byte :: WORD_BYTES].translate(self._table)


_TAILS = Flag("wide", lib.GHOSTTY_CELL_WIDE_SPACER_TAIL)
CLUSTERS = Flag("content_tag", lib.GHOSTTY_CELL_CONTENT_CODEPOINT_GRAPHEME)


def decode(formatted: bytes, words: bytes, columns: int, colors: Colors | None) -> Runs:
    """`words` may stop where the text does."""
    if not formatted:
        return padded(_background_runs(words), columns, colors)
    pieces, styles = styled_pieces(formatted)
    text = "".join(pieces)
    runs: Runs = text, list(accumulate(map(len, pieces))), styles
    if not text.isascii() and (1 in _TAILS.of(words) or 1 in CLUSTERS.of(words)):
        runs = _by_cell(text, runs[1], styles, words)
    cells, ends, _ = runs
    low_bytes = words[: WORD_BYTES * len(cells) : WORD_BYTES]
    if (first := low_bytes.find(0, ends[0] if styles[0] is PLAIN else 0)) >= 0:
        _unstyle_gaps(words, first, low_bytes.rfind(0), ends, styles)
    return padded(runs, columns, colors)


def padded(runs: Runs, columns: int, colors: Colors | None) -> Runs:
    """`runs` as a whole row, in the app's colours. Their lists are changed."""
    cells, ends, styles = runs
    if len(cells) < columns:
        if isinstance(cells, str):
            cells = cells.ljust(columns)
        else:
            cells = (*cells, *" " * (columns - len(cells)))
        if styles[-1] is PLAIN:
            ends[-1] = columns
        else:
            ends.append(columns)
            styles.append(PLAIN)
    return cells, ends, [_recolored(style, colors) for style in styles] if colors else styles


def styled_pieces(formatted: bytes) -> tuple[list[str], list[Style]]:
    parts = _STYLE.split(formatted.decode(errors="replace"))
    pieces, styles = parts[::2], [PLAIN, *map(_style_of, parts[1::2])]
    # A sequence at either end of the row has no text on its outer side.
    if not pieces[-1]:
        del pieces[-1], styles[-1]
    if pieces and not pieces[0]:
        del pieces[0], styles[0]
    return pieces, styles


def _by_cell(text: str, ends: list[int], styles: list[Style], words: bytes) -> Runs:
    """For a row with wide characters or clusters. `ends` count characters."""
    cells = _split(text, words)
    offsets = list(accumulate(map(len, cells)))
    if max(map(len, cells)) > 1 + MAX_MARKS:
        cells = tuple(cell[: 1 + MAX_MARKS] for cell in cells)
    return cells, [bisect_right(offsets, end) for end in ends], styles


def _unstyle_gaps(
    words: bytes, first: int, last: int, ends: list[int], styles: list[Style]
) -> None:
    """Make plain those of the cells from `first` to `last` that were never written."""
    for zeros in _ZEROS.finditer(words, WORD_BYTES * first, WORD_BYTES * (last + 1)):
        start, end = -(-zeros.start() // WORD_BYTES), zeros.end() // WORD_BYTES
        if start == end or styles[run := bisect_right(ends, start)] is PLAIN:
            continue
        if end < ends[run]:
            ends[run:run], styles[run:run] = (start, end), (styles[run], PLAIN)
        elif run + 1 < len(ends) and styles[run + 1] is PLAIN:
            ends[run] = start
        else:
            ends.insert(run, start)
            styles.insert(run + 1, PLAIN)


def _split(text: str, words: bytes) -> tuple[str, ...]:
    cells, start = [], 0
    clusters, tails = CLUSTERS.of(words), _TAILS.of(words)
    for column, is_tail in enumerate(tails):
        if is_tail:
            cells.append(WIDE_TAIL)
        elif start >= len(text):
            break
        elif clusters[column]:
            end = _cluster_end(text, start, words, tails.find(0, column + 1))
            cells.append(text[start:end])
            start = end
        else:
            cells.append(text[start])
            start += 1
    return tuple(cells)


def _cluster_end(text: str, start: int, words: bytes, next_column: int) -> int:
    """A cluster ends where the first character of the next cell follows."""
    if next_column < 0:
        return len(text)
    cells = memoryview(words).cast("Q")
    base = _base(cells[next_column])
    end = text.find(base, start + 2)
    # That character may be in the cluster too, if the text has more of it than the cells have.
    while end > 0 and (
        text[end - 1] == "\u200d" or unicodedata.combining(text[end - 1]) == _VIRAMA
    ):
        later = text.find(base, end + 1)
        if later < 0 or text.count(base, end) <= list(map(_base, cells[next_column:])).count(base):
            break
        end = later
    return len(text) if end < 0 else end


def _background_runs(words: bytes) -> Runs:
    runs = [(word, len(list(same))) for word, same in groupby(memoryview(words).cast("Q"))]
    ends = list(accumulate(length for _, length in runs))
    return " " * ends[-1], ends, [_background(word) for word, _ in runs]


def _field(word: int, name: str) -> int:
    return int(word >> _BITS[name]["lsb"] & (1 << _BITS[name]["width"]) - 1)


@lru_cache(maxsize=4096)
def _base(word: int) -> str:
    """The first character of a cell."""
    code = _field(word, "content") if _background(word) is PLAIN else 0
    return chr(ORIGINALS.get(code, code)) if code else " "


def _background(word: int) -> Style:
    tag, content = _field(word, "content_tag"), _field(word, "content")
    if tag == lib.GHOSTTY_CELL_CONTENT_BG_COLOR_PALETTE:
        return Style(bg=content & 0xFF)
    if tag == lib.GHOSTTY_CELL_CONTENT_BG_COLOR_RGB:
        return Style(bg=rgb(*content.to_bytes(3, "little")))
    return PLAIN


@lru_cache(maxsize=32768)
def _style_of(sequences: str) -> Style:
    """The formatter gives each attribute and colour a sequence of its own."""
    attrs, colors, underline = 0, {}, Underline.SINGLE
    for sequence in sequences[2:-1].split("m\x1b["):
        code, *values = sequence.split(";")
        if len(values) == 2:
            colors[code] = int(values[1])
        elif values:
            colors[code] = rgb(int(values[1]), int(values[2]), int(values[3]))
        else:
            code, _, variant = code.partition(":")
            attrs |= _ATTRIBUTES.get(code, 0)
            if variant:
                underline = Underline(int(variant))
    style = Style(attrs, colors.get("38", DEFAULT_COLOR), colors.get("48", DEFAULT_COLOR))
    if attrs & _ATTRIBUTES["4"]:
        return style.decorated(Decoration(underline, colors.get("58", DEFAULT_COLOR)))
    return PLAIN if style == PLAIN else style


def _recolored(style: Style, colors: Colors) -> Style:
    attrs, fg, bg = style
    fg, bg = colors.palette.get(fg, fg), colors.palette.get(bg, bg)
    # The caller keeps its own default colours, and in those this text would show.
    if DEFAULT_COLOR in (fg, bg):
        ink = colors.foreground if fg == DEFAULT_COLOR else fg
        ground = colors.background if bg == DEFAULT_COLOR else bg
        if DEFAULT_COLOR not in (ink, ground) and is_concealed(Style(attrs, ink, ground)):
            attrs |= Attr.INVIS.value
    underline, color, link = style.decoration
    decoration = Decoration(underline, colors.palette.get(color, color), link)
    return Style(attrs, fg, bg).decorated(decoration)
