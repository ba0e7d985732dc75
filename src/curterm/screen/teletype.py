"""The line-by-line view, for a terminal that cannot move its cursor up.

Each update prints the lines that are news, in order, and ends on the cursor's line so that typing
appends to it. Lines that merely scrolled are not news, which makes a shell read as it would on
paper. Highlights are shown in [brackets], and a line that only lost one is not news either, so
each step through a menu prints the item now chosen.
"""

from itertools import groupby
from typing import NamedTuple

from curterm.screen.cells import BLANK, PLAIN, Row, Style
from curterm.screen.charsets import Charset
from curterm.screen.controls import Controls
from curterm.screen.looks import is_highlight, page_of
from curterm.screen.printing import encode_text, newline
from curterm.screen.rendition import INVIS
from curterm.screen.window import Window, split_cells

_STATUS_LINES = 2
"""So many lines may change with each key typed, as a ruler does, without interrupting it."""


class _Text(NamedTuple):
    plain: str
    marked: str


_EMPTY = _Text("", "")


def _read(row: Row, page: Style) -> _Text:
    cells = [
        BLANK if int(style.attrs) & INVIS else cell
        for cell, style in zip(row.cells, row.styles, strict=True)
    ]
    plain = "".join(cells).rstrip()
    start = 0
    for highlighted, run in groupby(row.styles, lambda style: is_highlight(style, page)):
        end = start + len(list(run))
        inked = [x for x in range(start, end) if cells[x] != BLANK] if highlighted else []
        if inked:
            _bracket(cells, inked[0], inked[-1])
        start = end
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
        self._controls = controls
        self._charset = charset
        self._columns = columns
        self._can_erase = not controls.flags & {"hc", "os"}
        self.output = bytearray()
        self.physical = Window.blank(lines, columns)
        self._page = PLAIN
        self._wanted = [_EMPTY] * lines
        self._printed = [_EMPTY] * lines
        self._line = -1
        """The screen line that the paper's current line shows; negative for none."""
        self._paper: list[str] = []
        self._head = 0

    def start(self) -> None:
        self.output += newline(self._controls)

    def leave(self) -> None:
        self._fresh_line()

    def update(self, window: Window, budget: int | None) -> bool:
        window = window.fitted(len(self._printed), self._columns)
        self._take_rows(window)
        y, x = window.cursor
        self._follow_scroll()
        news = [line for line in range(window.lines) if self._is_news(line, y)]
        typing = y == self._line and y in news and len(news) <= 1 + _STATUS_LINES
        if typing and window.modes.cursor_visible:
            news = [y]
        for line in news:
            if budget is not None and len(self.output) > budget and line != news[0]:
                return False
            self._print(line)
        if window.modes.cursor_visible:
            if y != self._line:
                self._print(y)
            self._move_head(x)
        return True

    def _take_rows(self, window: Window) -> None:
        page = page_of(window.rows)
        for y, (old, row) in enumerate(zip(self.physical.rows, window.rows, strict=True)):
            if row is not old or page != self._page:
                self._wanted[y] = _read(row, page)
        self.physical, self._page = window, page

    def _follow_scroll(self) -> None:
        """Shift what has been printed by the offset that best explains the new screen."""
        printed, wanted = self._printed, self._wanted
        places: dict[str, list[int]] = {}
        for y, text in enumerate(printed):
            if text.plain:
                places.setdefault(text.plain, []).append(y)
        votes = {0: 0}
        for y, text in enumerate(wanted):
            for source in places.get(text.plain, ()):
                votes[source - y] = votes.get(source - y, 0) + 1
        offset = max(votes, key=lambda offset: (votes[offset], -abs(offset)))
        # Only scrolling up reads on from the paper; going back, the page is printed again.
        if offset > 0 and self._continues(offset):
            self._printed = printed[offset:] + [_EMPTY] * offset
            self._line -= offset

    def _continues(self, offset: int) -> bool:
        """Whether a scroll explains more than a stray line that two screens have in common."""
        pairs = zip(self._printed[offset:], self._wanted, strict=False)
        same = [old.plain == new.plain for old, new in pairs if old.plain]
        return 2 * sum(same) >= len(same)

    def _is_news(self, y: int, cursor_line: int) -> bool:
        old, new = self._printed[y], self._wanted[y]
        if not new.plain:
            self._printed[y] = new
            return self._line < y < cursor_line and self._line >= 0 and not old.plain
        if old.plain == new.plain == new.marked:
            self._printed[y] = new
        return self._printed[y] != new

    def _print(self, y: int) -> None:
        self._printed[y] = text = self._wanted[y]
        cells = split_cells(text.marked)
        if len(cells) > self._columns:
            cells = split_cells(text.marked.replace("  ", BLANK, len(cells) - self._columns))
        if y != self._line:
            self._fresh_line(force=self._line >= 0 and y == self._line + 1)
        self._line = y
        self._retype(Row(tuple(cells), ()).fitted(min(len(cells), self._columns)).cells)

    def _retype(self, wanted: tuple[str, ...]) -> None:
        """Make the paper's current line read `wanted`, or a new line if it cannot be changed."""
        cells = [*wanted, *BLANK * (len(self._paper) - len(wanted))]
        changed = [x for x, cell in enumerate(self._paper) if cell != cells[x]]
        start = changed[0] if changed else len(self._paper)
        wrapped = len(self._paper) >= self._columns and "am" in self._controls.flags
        if (wrapped and changed) or (
            not self._can_erase and any(self._paper[x] != BLANK for x in changed)
        ):
            self._fresh_line()
            cells, start = list(wanted), 0
        if start < len(cells):
            self._move_head(start)
            self._paper = cells
            self._type(len(cells))

    def _move_head(self, column: int) -> None:
        if self._head >= self._columns and "am" in self._controls.flags:
            return  # It has wrapped, and cannot come back.
        if column < self._head:
            back = self._controls.get("cub1")
            if back and (self._head - column) * len(back) <= column + 1:
                self.output += back * (self._head - column)
                self._head = column
            else:
                self.output += self._controls.get("cr") or b"\r"
                self._head = 0
        self._paper += BLANK * (column - len(self._paper))
        self._type(column)

    def _type(self, end: int) -> None:
        self.output += encode_text(self._charset, "".join(self._paper[self._head : end]))
        self._head = end

    def _fresh_line(self, *, force: bool = False) -> None:
        flags = self._controls.flags
        wrapped = self._head >= self._columns and "am" in flags and "xenl" not in flags
        if (self._paper or force) and not wrapped:
            self.output += newline(self._controls)
        self._paper, self._head = [], 0
