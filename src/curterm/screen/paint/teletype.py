"""The line-by-line view, for a terminal that cannot address its cursor.

Each update prints the lines that are news, in order, and ends on the cursor's line so that typing
appends to it. Lines that merely scrolled are not news, which makes a shell read as it would on
paper. Highlights are shown in [brackets], and a line that only lost one is not news either, so
each step through a menu prints the item now chosen.
"""

from collections import Counter
from typing import NamedTuple

from curterm.screen.cells import BLANK, PLAIN, Row, Style
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.hardcopy import HardcopyLine
from curterm.screen.paint.highlights import highlights
from curterm.screen.paint.plain_text import legible_cells
from curterm.screen.paint.style_mapper import page_of
from curterm.screen.window import Window

_STATUS_LINES = 2
"""So many lines may change with each key typed, as a ruler does, without interrupting it."""
_MAX_TWINS = 32
"""Bounds the search for a scroll on a screen full of identical lines."""


class _Text(NamedTuple):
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
    def __init__(self, controls: Controls, charset: Charset, lines: int, columns: int) -> None:
        self._paper = HardcopyLine(controls, charset, columns)
        self.output = self._paper.output
        self.physical = Window.blank(lines, columns)
        self._page = PLAIN
        self._wanted = [_EMPTY] * lines
        self._printed = [_EMPTY] * lines
        self._line: int | None = None
        """The screen line that the paper's current line shows; negative once it scrolls off."""

    def start(self) -> None:
        self._paper.feed()

    def leave(self) -> bool:
        self._paper.finish_line()
        return True

    def update(self, window: Window, budget: int | None) -> bool:
        window = window.fitted(self.physical.lines, self.physical.columns)
        (y, x), has_cursor = window.cursor, window.modes.cursor_visible
        changed = self._take_rows(window)
        self._shift(self._repeat_offset() or (self._scroll_offset() if changed > 1 else 0))
        news = self._news()
        if has_cursor and self._is_typing(y, news):
            news = [y]
        news = self._with_gaps(news, y if has_cursor else 0)
        for line in news:
            if budget is not None and len(self.output) > budget and line != news[0]:
                return False
            self._print(line)
        if has_cursor:
            if y != self._line:
                self._print(y)
            self._paper.move_head(x)
        return True

    def _take_rows(self, window: Window) -> int:
        """Returns how many rows have changed."""
        page, changed = page_of(window.rows), 0
        for y, (old, row) in enumerate(zip(self.physical.rows, window.rows, strict=True)):
            if row is not old or page != self._page:
                self._wanted[y] = _read(row, page)
                changed += 1
        self.physical, self._page = window, page
        return changed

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
        # Only scrolling up reads on from the paper; going back, the page is printed again.
        return offset if offset > 0 and 2 * votes[offset] >= overlap else 0

    def _shift(self, offset: int) -> None:
        self._printed = self._printed[offset:] + [_EMPTY] * offset
        self._line = None if self._line is None else self._line - offset

    def _news(self) -> list[int]:
        """The lines worth printing. Other changes are taken as read."""
        news = []
        for y, (old, new) in enumerate(zip(self._printed, self._wanted, strict=True)):
            lost_highlight = old.plain == new.plain == new.marked
            if lost_highlight or (not new.plain and y != self._line):
                self._printed[y] = new
            elif old != new:
                news.append(y)
        return news

    def _with_gaps(self, news: list[int], cursor_line: int) -> list[int]:
        """The news, with one blank line for each gap in it or before the cursor."""
        lines: list[int] = []
        previous = self._line
        for y in sorted({*news, cursor_line}):
            gap = range(y if previous is None else max(0, previous + 1), y)
            if not any(self._wanted[line].plain for line in gap):
                lines += gap[:1]
            if y in news:
                lines.append(y)
                previous = y
        return lines

    def _is_typing(self, y: int, news: list[int]) -> bool:
        """Whether the other news can wait. A highlight on the move never does."""
        texts_changed = all(self._wanted[n].plain != self._printed[n].plain for n in news)
        return y == self._line and y in news and len(news) <= 1 + _STATUS_LINES and texts_changed

    def _print(self, y: int) -> None:
        if self._line is not None and y == self._line + 1:
            self._paper.feed()
        elif y != self._line:
            self._paper.finish_line()
        self._line, self._printed[y] = y, self._wanted[y]
        self._paper.retype(self._wanted[y].marked)
