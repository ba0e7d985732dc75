"""A window: rows of cells, a cursor, and the terminal modes that go with the picture."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum, IntFlag
from typing import NamedTuple

from wcwidth import wcwidth

from curterm.screen.cells import (
    BLANK,
    PLAIN,
    WIDE_TAIL,
    Row,
    Style,
    blank_row,
    blanks,
    concatenated,
    cut,
    joined,
)
from curterm.terminfo.tty import Size


class MouseMode(IntEnum):
    OFF = 0
    CLICKS = 1
    DRAGS = 2
    MOTION = 3


class KeyMode(IntFlag):
    KEYPAD = 1
    """The keypad sends codes of its own, where the entry has `Enkp` and `Dskp`."""
    MODIFIED = 2
    """Shift-Enter and the like are told apart, where the entry has `Eneks` and `Dseks`."""


class Modes(NamedTuple):
    cursor_visible: bool = True
    cursor_shape: int = 0
    """The parameter of the `Ss` capability; 0 is the terminal's own shape."""
    mouse: MouseMode = MouseMode.OFF
    bracketed_paste: bool = False
    focus_events: bool = False


_NO_MODES = Modes()
PLAIN_KEYS = KeyMode(0)


def split_cells(text: str) -> list[str]:
    """Lay `text` out in columns. A control character becomes U+FFFD, so text stays text."""
    cells: list[str] = []
    for character in text:
        width = wcwidth(character)
        if width < 0 or character == "\0" or "\ud800" <= character <= "\udfff":
            cells.append("\ufffd")
        elif width > 0:
            cells += (character, WIDE_TAIL)[:width]
        elif cells:
            cells[-2 if cells[-1] == WIDE_TAIL else -1] += character
    return cells


def wrap(text: str, columns: int) -> list[str]:
    """`text` as lines that fit: broken at each newline, else at a space, else within a word."""
    if columns < 1:
        raise ValueError(f"text cannot be wrapped to {columns} columns")
    lines = []
    for paragraph in text.replace("\r\n", "\n").expandtabs().split("\n"):
        cells, start = _laid_out(paragraph), 0
        while len(cells) - start > columns:
            edge = start + columns
            end = next((at for at in range(edge, start, -1) if cells[at] == BLANK), edge)
            if cells[end] == WIDE_TAIL:
                end += -1 if end - 1 > start else 1
            lines.append(joined(cells[start:end]).rstrip(BLANK))
            start = next((at for at in range(end, len(cells)) if cells[at] != BLANK), len(cells))
        if start < len(cells) or not cells:
            lines.append(joined(cells[start:]))
    return lines


@dataclass(slots=True)
class Window:
    rows: list[Row]
    cursor: tuple[int, int] = (0, 0)
    """Line and column, from 0."""
    modes: Modes = _NO_MODES
    keys: KeyMode = field(default=PLAIN_KEYS, kw_only=True, compare=False)
    title: str = field(default="", kw_only=True, compare=False)
    """Empty for the terminal's own."""

    @classmethod
    def blank(cls, lines: int, columns: int) -> "Window":
        return cls([blank_row(columns)] * lines)

    @property
    def lines(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> int:
        return self.rows[0].columns

    @property
    def size(self) -> Size:
        return Size(self.lines, self.columns)

    @property
    def text(self) -> str:
        return "\n".join(row.text.rstrip() for row in self.rows)

    def copy(self) -> "Window":
        return replace(self, rows=self.rows.copy())

    def fitted(self, lines: int, columns: int, top: int = 0, left: int = 0) -> "Window":
        """A window of the given size that shows this one from (`top`, `left`) on."""
        rows = [row.fitted(columns, left) for row in self.rows[top : top + lines]]
        rows += [blank_row(columns)] * (lines - len(rows))
        line, column = self.cursor
        cursor = max(0, min(line - top, lines - 1)), max(0, min(column - left, columns - 1))
        return replace(self, rows=rows, cursor=cursor)

    def resize(self, lines: int, columns: int) -> None:
        """Cut or pad at the bottom and the right."""
        if lines < 1 or columns < 1:
            raise ValueError(f"a window cannot have {lines} lines and {columns} columns")
        fitted = self.fitted(lines, columns)
        self.rows, self.cursor = fitted.rows, fitted.cursor

    def addstr(self, line: int, column: int, text: str, style: Style | int = PLAIN) -> None:
        """Write `text` on one line, cut at the right edge, and leave the cursor after it."""
        if not (0 <= line < self.lines and 0 <= column < self.columns):
            raise IndexError(f"({line}, {column}) is outside a {self.lines}x{self.columns} window")
        written = _row_of(text, style)
        self._put(line, column, written)
        self.cursor = line, min(column + written.columns, self.columns - 1)

    # A region is a line, a column, and a size that by default reaches the edges. These leave the
    # cursor alone and drop what falls outside, so that no size of terminal makes them fail.

    def erase(
        self,
        line: int = 0,
        column: int = 0,
        lines: int | None = None,
        columns: int | None = None,
        style: Style | int = PLAIN,
    ) -> None:
        lines, columns = self._extent(line, column, lines, columns)
        style = _as_style(style)
        row = (
            blank_row(columns) if style == PLAIN else Row.from_runs(columns, blanks(columns, style))
        )
        for at in range(line, line + lines):
            self._put(at, column, row)

    def box(
        self,
        line: int = 0,
        column: int = 0,
        lines: int | None = None,
        columns: int | None = None,
        style: Style | int = PLAIN,
        title: str = "",
    ) -> None:
        """Draw a border just inside the region, and leave what it encloses."""
        lines, columns = self._extent(line, column, lines, columns)
        if lines < 2 or columns < 2:
            return
        across, side = "─" * (columns - 2), _row_of("│", style)
        self._put(line, column, _row_of(f"┌{across}┐", style))
        for at in range(line + 1, line + lines - 1):
            self._put(at, column, side)
            self._put(at, column + columns - 1, side)
        self._put(line + lines - 1, column, _row_of(f"└{across}┘", style))
        if title and columns > 4:
            label = _row_of(f" {title} ", style)
            self._put(line, column + 2, label.fitted(min(label.columns, columns - 4)))

    def addtext(
        self,
        line: int,
        column: int,
        text: str,
        style: Style | int = PLAIN,
        *,
        lines: int | None = None,
        columns: int | None = None,
    ) -> int:
        """Write `text`, wrapped within the region. Returns how many lines of it were used."""
        lines, columns = self._extent(line, column, lines, columns)
        wrapped = wrap(text, columns)[:lines] if columns else []
        for at, part in enumerate(wrapped, line):
            row = _row_of(part, style)
            self._put(at, column, row.fitted(min(row.columns, columns)))
        return len(wrapped)

    def overwrite(self, line: int, column: int, source: "Window") -> None:
        """Copy all of `source` to here. `fitted` makes a window of any region of another."""
        for at, row in enumerate(source.rows.copy(), line):
            self._put(at, column, row)

    def _extent(self, line: int, column: int, lines: int | None, columns: int | None) -> Size:
        return Size(
            max(0, self.lines - line if lines is None else lines),
            max(0, self.columns - column if columns is None else columns),
        )

    def _put(self, line: int, column: int, written: Row) -> None:
        start, end = max(column, 0), min(column + written.columns, self.columns)
        if 0 <= line < self.lines and start < end:
            row, inside = self.rows[line], written.fitted(end - start, start - column)
            self.rows[line] = _spliced(row, start, inside) if end - start < row.columns else inside


def _spliced(row: Row, start: int, inside: Row) -> Row:
    end = start + inside.columns
    cells, ends, styles = runs = row.runs
    new_cells, _, new_styles = inside.runs
    if not isinstance(cells, str):  # An edge may cut a wide character in two.
        before, after = row.fitted(start), row.fitted(row.columns - end, end)
        runs = concatenated(before.runs, inside.runs, after.runs)
    elif isinstance(new_cells, str) and len(styles) == 1 and styles == new_styles:
        runs = cells[:start] + new_cells + cells[end:], ends, styles
    else:
        runs = concatenated(cut(runs, 0, start), inside.runs, cut(runs, end, row.columns))
    return Row.from_runs(row.columns, runs, row.wrapped)


def _row_of(text: str, style: Style | int) -> Row:
    cells = _laid_out(text)
    runs = cells, [len(cells)], [_as_style(style)]
    return Row.from_runs(len(cells), runs) if cells else blank_row(0)


def _laid_out(text: str) -> Sequence[str]:
    """The cells of `text`: itself, if each character takes one column."""
    if text.isprintable() and (text.isascii() or all(wcwidth(each) == 1 for each in set(text))):
        return text
    return tuple(split_cells(text))


def _as_style(style: Style | int) -> Style:
    """Attributes alone will do, as in curses."""
    return Style(style) if isinstance(style, int) else style
