"""A window: rows of cells, a cursor, and the terminal modes that go with the picture."""

from dataclasses import dataclass, field, replace
from enum import IntEnum, IntFlag
from typing import NamedTuple

from wcwidth import wcwidth

from curterm.screen.cells import PLAIN, WIDE_TAIL, Row, Style, blank_row, concatenated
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

    def addstr(self, line: int, column: int, text: str, style: Style = PLAIN) -> None:
        """Write `text` on one line, cut at the right edge, and leave the cursor after it."""
        if not (0 <= line < self.lines and 0 <= column < self.columns):
            raise IndexError(f"({line}, {column}) is outside a {self.lines}x{self.columns} window")
        cells = split_cells(text)
        width = min(len(cells), self.columns - column)
        end = column + width
        if width:
            row = self.rows[line]
            written = Row(tuple(cells), (style,) * len(cells)).fitted(width)
            before, after = row.fitted(column), row.fitted(self.columns - end, end)
            runs = concatenated(before.runs, written.runs, after.runs)
            self.rows[line] = Row.from_runs(self.columns, runs, row.wrapped)
        self.cursor = line, min(end, self.columns - 1)
