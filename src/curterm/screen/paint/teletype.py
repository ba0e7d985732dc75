"""The line-by-line view, for a terminal that cannot address its cursor.

Each update prints the lines that are new, in order, and ends on the cursor's line so that typing
appends to it. Lines that merely scrolled are not printed again, so a shell reads as a transcript.
Highlights are shown in [brackets]. A line that only lost one is not printed again either, so each
step through a menu prints just the item now chosen.
"""

from collections import Counter
from time import monotonic
from typing import NamedTuple

from curterm.screen.cells import BLANK, PLAIN, Row, Style, blank_row
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.concealment import legible_cells
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.hardcopy import HardcopyLine
from curterm.screen.paint.highlights import highlights
from curterm.screen.paint.style_mapper import page_of
from curterm.screen.window import Window

_STATUS_LINES = 2
"""So many lines may change with each key typed, as a ruler does, without interrupting it."""
_MAX_TWINS = 32
"""Bounds the search for a scroll on a screen full of identical lines."""


class _Text(NamedTuple):
    """A row's text, without and with brackets round its highlights."""

    plain: str
    marked: str


_EMPTY = _Text("", "")


def _read(row: Row, page: Style) -> _Text:
    cells = legible_cells(row)
    plain = "".join(cells).rstrip()
    for start, end in highlights(row, page):
        if inked := [x for x in range(start, end) if cells[x] != BLANK]:
            _bracket(cells, inked[0], inked[-1])
    return _Text(plain, "".join(cells).rstrip())


def _bracket(cells: list[str], first: int, last: int) -> None:
    """Brackets take the place of neighbouring blanks, and failing that push the text along."""
    if first and cells[first - 1] == BLANK:
        cells[first - 1] = "["
    else:
        cells[first] = "[" + cells[first]
    if cells[last + 1 : last + 2] == [BLANK]:
        cells[last + 1] = "]"
    else:
        cells[last] += "]"


class Teletype:
    """Stands in for `Updater` on a terminal that can only print line after line."""

    def __init__(self, controls: Controls, charset: Charset, lines: int, columns: int) -> None:
        self._hardcopy = HardcopyLine(controls, charset, columns)
        self.output = self._hardcopy.output
        self.physical = Window.blank(lines, columns)
        self._page = PLAIN
        self._sources: list[Row | None] = [blank_row(columns)] * lines
        self._changed = 0
        """How many rows have been read since the last update that got as far as printing."""
        self._wanted = [_EMPTY] * lines
        self._printed = [_EMPTY] * lines
        self._line: int | None = None
        """The screen line that was printed last; negative once it scrolls off."""

    def start(self) -> None:
        self._hardcopy.feed()

    def leave(self) -> bool:
        self._hardcopy.finish_line()
        return True

    def update(self, window: Window, budget: int | None, deadline: float) -> bool:
        if not self._read_rows(window, deadline):
            return False
        window = window.fitted(self.physical.lines, self.physical.columns)
        (y, x), has_cursor = window.cursor, window.modes.cursor_visible
        self.physical, changed, self._changed = window, self._changed, 0
        self._shift(self._repeat_offset() or (self._scroll_offset() if changed > 1 else 0))
        fresh = self._lines_to_print()
        if has_cursor and self._is_typing(y, fresh):
            fresh = [y]
        fresh = self._with_gaps(fresh, y if has_cursor else 0)
        for line in fresh:
            spent = monotonic() > deadline or (budget is not None and len(self.output) > budget)
            if spent and line != fresh[0]:
                return False
            self._print(line)
        if has_cursor:
            if y != self._line:
                self._print(y)
            self._hardcopy.move_head(x)
        return True

    def _read_rows(self, window: Window, deadline: float) -> bool:
        """False if time ran out; another call goes on from there."""
        lines, columns = self.physical.size
        rows = window.rows[:lines] + [blank_row(columns)] * (lines - window.lines)
        if any(not row.is_read and row.runs and monotonic() > deadline for row in rows):
            return False
        if (page := page_of([row.fitted(columns) for row in rows])) != self._page:
            self._page, self._sources = page, [None] * lines
        for y, row in enumerate(rows):
            if row is not self._sources[y]:
                self._sources[y], self._wanted[y] = row, _read(row.fitted(columns), page)
                self._changed += 1
                if monotonic() > deadline:
                    return False
        return True

    def _repeat_offset(self) -> int:
        """A scroll that is hard to see, since a command has given the same output as before."""
        line, printed, wanted = self._line, self._printed, self._wanted
        if line is None or line < 0 or wanted[line].plain.startswith(printed[line].plain[:-2]):
            return 0
        above = (n for n in range(1, line + 1) if wanted[line - n] == printed[line])
        return next((n for n in above if wanted[: line - n] == printed[n:line]), 0)

    def _scroll_offset(self) -> int:
        """How far up the screen seems to have scrolled."""
        places: dict[str, list[int]] = {}
        for y, text in enumerate(self._printed):
            if text.plain:
                places.setdefault(text.plain, []).append(y)
        votes = Counter(
            source - y
            for y, text in enumerate(self._wanted)
            for source in places.get(text.plain, [])[:_MAX_TWINS]
        )
        offset = max(votes, key=lambda offset: (votes[offset], -abs(offset)), default=0)
        overlap = sum(bool(text.plain) for text in self._printed[offset:])
        # Printed lines cannot be taken back, so after a scroll down the page is printed again.
        return offset if offset > 0 and 2 * votes[offset] >= overlap else 0

    def _shift(self, offset: int) -> None:
        self._printed = self._printed[offset:] + [_EMPTY] * offset
        self._line = None if self._line is None else self._line - offset

    def _lines_to_print(self) -> list[int]:
        """The lines worth printing. Other changed lines are marked as printed."""
        fresh = []
        for y, (old, new) in enumerate(zip(self._printed, self._wanted, strict=True)):
            lost_highlight = old.plain == new.plain == new.marked
            if lost_highlight or (not new.plain and y != self._line):
                self._printed[y] = new
            elif old != new:
                fresh.append(y)
        return fresh

    def _with_gaps(self, fresh: list[int], cursor_line: int) -> list[int]:
        """The new lines, with one blank line for each gap among them or before the cursor."""
        lines: list[int] = []
        previous = self._line
        for y in sorted({*fresh, cursor_line}):
            gap = range(y if previous is None else max(0, previous + 1), y)
            if not any(self._wanted[line].plain for line in gap):
                lines += gap[:1]
            if y in fresh:
                lines.append(y)
                previous = y
        return lines

    def _is_typing(self, y: int, fresh: list[int]) -> bool:
        """Whether to print only the cursor's line. Never so when a highlight has moved."""
        texts_changed = all(self._wanted[n].plain != self._printed[n].plain for n in fresh)
        return y == self._line and y in fresh and len(fresh) <= 1 + _STATUS_LINES and texts_changed

    def _print(self, y: int) -> None:
        if self._line is not None and y == self._line + 1:
            self._hardcopy.feed()
        elif y != self._line:
            self._hardcopy.finish_line()
        self._line, self._printed[y] = y, self._wanted[y]
        self._hardcopy.retype(self._wanted[y].marked)
