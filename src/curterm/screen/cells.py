"""The values a screen is made of: styles, and immutable rows of cells.

A row is two tuples with one item per column. A cell is the text in that column: one character
with any combining marks, or `WIDE_TAIL` in the column that the second half of a wide character
covers, so joining a slice of cells gives its text. Rows never change, which lets screens share
them and lets `is` answer most comparisons.
"""

from enum import IntFlag
from functools import lru_cache
from typing import NamedTuple

BLANK = " "
WIDE_TAIL = ""

DEFAULT_COLOR = -1
"""A colour is this, a palette index from 0 to 255, or the result of `rgb`."""
DIRECT_COLOR = 1 << 24


def rgb(red: int, green: int, blue: int) -> int:
    return DIRECT_COLOR | red << 16 | green << 8 | blue


class Attr(IntFlag):
    """Video attributes, with the bit values of ncurses' `A_` constants."""

    NORMAL = 0
    STANDOUT = 1 << 16
    UNDERLINE = 1 << 17
    REVERSE = 1 << 18
    BLINK = 1 << 19
    DIM = 1 << 20
    BOLD = 1 << 21
    ALTCHARSET = 1 << 22
    INVIS = 1 << 23
    PROTECT = 1 << 24
    ITALIC = 1 << 31
    STRIKE = 1 << 32


class Style(NamedTuple):
    attrs: int = 0
    fg: int = DEFAULT_COLOR
    bg: int = DEFAULT_COLOR


PLAIN = Style()


class Row(NamedTuple):
    cells: tuple[str, ...]
    styles: tuple[Style, ...]

    @property
    def text(self) -> str:
        return "".join(self.cells)

    def fitted(self, columns: int, start: int = 0) -> "Row":
        """The `columns` columns from `start` on: padded, and with no half of a wide character."""
        if start == 0 and columns == len(self.cells):
            return self
        end = start + columns
        cells = list(self.cells[start:end])
        if cells and self.cells[end : end + 1] == (WIDE_TAIL,):
            cells[-1] = BLANK
        if cells and cells[0] == WIDE_TAIL:
            cells[0] = BLANK
        missing = columns - len(cells)
        return Row((*cells, *(BLANK,) * missing), self.styles[start:end] + (PLAIN,) * missing)


@lru_cache(maxsize=64)
def blank_row(columns: int) -> Row:
    return Row((BLANK,) * columns, (PLAIN,) * columns)
