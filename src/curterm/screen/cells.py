"""The values a screen is made of: styles, and immutable rows of cells.

A cell is the text in one column: a character with any combining marks, or `WIDE_TAIL` in the
column that the second half of a wide character covers, so joining a slice of cells gives its text.

A row holds its cells as one string where it can, and its styles as runs, so that the work on it
grows with its runs and not with its columns. Rows never change, which lets screens share them and
lets `is` answer most comparisons.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum, IntFlag
from functools import lru_cache, partial
from itertools import chain, compress, count, repeat
from operator import ne, sub
from typing import Any, NamedTuple, Self

BLANK = " "
WIDE_TAIL = ""

DEFAULT_COLOR = -1
"""A colour is this, a palette index from 0 to 255, or the result of `rgb`."""
DIRECT_COLOR = 1 << 24
_PAIR_BITS = 0xFF00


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


class Underline(IntEnum):
    """How `Attr.UNDERLINE` is drawn, by the parameter of the `Smulx` capability."""

    SINGLE = 1
    DOUBLE = 2
    CURLY = 3
    DOTTED = 4
    DASHED = 5


class Decoration(NamedTuple):
    """What today's terminals add to a style."""

    underline: Underline = Underline.SINGLE
    underline_color: int = DEFAULT_COLOR
    link: str = ""


UNDECORATED = Decoration()


class _StyleFields(NamedTuple):
    attrs: int = 0
    fg: int = DEFAULT_COLOR
    bg: int = DEFAULT_COLOR


class Style(_StyleFields):
    __slots__ = ()

    def __new__(cls, attrs: int = 0, fg: int = DEFAULT_COLOR, bg: int = DEFAULT_COLOR) -> Self:
        # Not `attrs & …`, which is slow for an Attr.
        if int.__and__(attrs, _PAIR_BITS):
            raise ValueError("a Style has colours, not a color_pair: write Style(A_BOLD, fg=1)")
        return tuple.__new__(cls, (attrs, fg, bg))

    @property
    def decoration(self) -> Decoration:
        return UNDECORATED

    def decorated(self, decoration: Decoration) -> "Style":
        """The same three fields with `decoration`, which counts when styles are compared."""
        if decoration == UNDECORATED:
            return PLAIN if self[:] == PLAIN else Style(*self)
        style = _DecoratedStyle(*self)
        style.extra = decoration
        return style


class _DecoratedStyle(Style):
    """A class of its own, so that any other style is hashed and compared as a mere tuple."""

    extra = UNDECORATED

    @property
    def decoration(self) -> Decoration:
        return self.extra

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, _DecoratedStyle) and self.extra == other.extra
        return is_alike and tuple.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, self.extra))

    def __repr__(self) -> str:
        return f"{Style(*self)}.decorated({self.extra})"

    def _replace(self, **fields: int) -> Any:
        return Style(*self)._replace(**fields).decorated(self.extra)


PLAIN = Style()


Runs = tuple[Sequence[str], list[int], list[Style]]
"""A row's cells, the column at which each run of one style ends, and each run's style.

The cells may be a string if each is one character. No run is empty. The lists are never changed.
"""
_Columns = tuple[tuple[str, ...], tuple[Style, ...]]


class Row:
    """One line of a window. It also behaves as the named tuple `(cells, styles)`."""

    __slots__ = ("_by_column", "_runs", "columns", "wrapped")
    __match_args__ = _fields = ("cells", "styles")

    def __init__(
        self, cells: tuple[str, ...], styles: tuple[Style, ...], wrapped: bool = False
    ) -> None:
        self.columns = len(cells)
        self.wrapped = wrapped
        """Whether its text goes on in the next row. Rows that differ only in this are equal."""
        self._by_column: _Columns | None = cells, styles
        self._runs: Runs | Callable[[], Runs] = partial(_as_runs, cells, styles)

    @classmethod
    def from_runs(
        cls, columns: int, runs: Runs | Callable[[], Runs], wrapped: bool = False
    ) -> Self:
        """`runs` may be a function, to be called when they are first needed, in any thread."""
        row = cls.__new__(cls)
        row.columns, row._runs, row._by_column, row.wrapped = columns, runs, None, wrapped
        return row

    @property
    def runs(self) -> Runs:
        runs = self._runs
        if not isinstance(runs, tuple):
            runs = self._runs = runs()
        return runs

    @property
    def is_read(self) -> bool:
        """Whether `runs` are at hand, without a call to work them out."""
        return isinstance(self._runs, tuple)

    @property
    def cells(self) -> tuple[str, ...]:
        return self._pair()[0]

    @property
    def styles(self) -> tuple[Style, ...]:
        """A style for each column."""
        return self._pair()[1]

    @property
    def text(self) -> str:
        return joined(self.runs[0])

    def style_at(self, column: int) -> Style:
        _, ends, styles = self.runs
        return styles[bisect_right(ends, column)]

    def fitted(self, columns: int, start: int = 0) -> "Row":
        """The `columns` columns from `start` on: padded, and with no half of a wide character."""
        if start == 0 and columns == self.columns:
            return self
        if self.is_read:
            return Row.from_runs(columns, self._cut(start, start + columns))
        return Row.from_runs(columns, partial(self._cut, start, start + columns))

    def _cut(self, start: int, end: int) -> Runs:
        whole = self.runs[0]
        cells, ends, styles = cut(self.runs, start, end)
        if cells and whole[end : end + 1] == (WIDE_TAIL,):
            cells = (*cells[:-1], BLANK)
        if cells and cells[0] == WIDE_TAIL:
            cells = (BLANK, *cells[1:])
        return concatenated((cells, ends, styles), blanks(end - start - len(cells)))

    def _pair(self) -> _Columns:
        if self._by_column is None:
            cells, ends, styles = self.runs
            lengths = map(sub, ends, [0, *ends])
            self._by_column = tuple(cells), tuple(chain.from_iterable(map(repeat, styles, lengths)))
        return self._by_column

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Row):
            return self._pair() == other
        return self is other or self.runs == other.runs or self._pair() == other._pair()

    def __hash__(self) -> int:
        return hash(self._pair())

    def __iter__(self) -> Iterator[Any]:
        return iter(self._pair())

    def __getitem__(self, index: int | slice) -> Any:
        return self._pair()[index]

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return f"Row(cells={self.cells!r}, styles={self.styles!r})"

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), (*self._pair(), self.wrapped)

    @classmethod
    def _make(cls, fields: Iterable[Any]) -> Self:
        return cls(*fields)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **fields: Any) -> Self:
        return type(self)(**self._asdict() | dict[str, Any](wrapped=self.wrapped) | fields)


@lru_cache(maxsize=64)
def blank_row(columns: int) -> Row:
    return Row.from_runs(columns, blanks(columns))


def joined(cells: Sequence[str]) -> str:
    return cells if isinstance(cells, str) else "".join(cells)


def blanks(columns: int, style: Style = PLAIN) -> Runs:
    return (BLANK * columns, [columns], [style]) if columns > 0 else ("", [], [])


def cut(runs: Runs, start: int, end: int) -> Runs:
    """The columns from `start` to `end`, or as many of them as there are."""
    cells, ends, styles = runs
    end = min(end, len(cells))
    if start >= end:
        return blanks(0)
    first, last = bisect_right(ends, start), bisect_left(ends, end)
    inner = [edge - start for edge in ends[first:last]]
    return cells[start:end], [*inner, end - start], styles[first : last + 1]


def concatenated(*parts: Runs) -> Runs:
    cells: Sequence[str] = ""
    ends: list[int] = []
    styles: list[Style] = []
    for more, more_ends, more_styles in parts:
        if styles and more_styles and styles[-1] == more_styles[0]:
            del ends[-1], styles[-1]
        ends += [len(cells) + end for end in more_ends]
        styles += more_styles
        both_strings = isinstance(cells, str) and isinstance(more, str)
        cells = f"{cells}{more}" if both_strings else (*cells, *more)
    return cells, ends, styles


def merged(ends: Iterable[int], styles: Sequence[Style]) -> tuple[list[int], list[Style]]:
    """The same runs, with neighbours in one style made one."""
    is_last = [*map(ne, styles, styles[1:]), True]
    return list(compress(ends, is_last)), list(compress(styles, is_last))


def _as_runs(cells: Sequence[str], styles: Sequence[Style]) -> Runs:
    text = "".join(cells)
    ends, run_styles = merged(count(1), styles) if styles else ([], [])
    return text if len(text) == len(cells) and all(cells) else tuple(cells), ends, run_styles
