"""Full-screen painting on a terminal with cursor addressing: the core of doupdate.

An update renders the rows that are not the very objects it saw last time, scrolls what can be
scrolled, erases what is cheaper to erase at a stroke, and then edits line by line.
"""

from itertools import compress, count
from operator import is_not

from curterm.screen.brush import Brush
from curterm.screen.cells import PLAIN, Row, Style, blank_row
from curterm.screen.charsets import Charset
from curterm.screen.line_editor import LineEditor
from curterm.screen.lines import blank_line, estimate, unknown_line
from curterm.screen.looks import looks_for, page_of
from curterm.screen.modes import switch_modes
from curterm.screen.renderer import renderer_for
from curterm.screen.rendition import Rendition
from curterm.screen.scrolling import Scroller
from curterm.screen.window import Modes, Window


class Display:
    def __init__(self, rendition: Rendition, charset: Charset, lines: int, columns: int) -> None:
        self._controls = rendition.controls
        self._looks = looks_for(rendition)
        self._render = renderer_for(charset, self._looks).render
        self.brush = Brush(rendition, lines, columns)
        self._editor = LineEditor(self.brush, charset)
        self._scroller = Scroller(self.brush)
        self.output = self.brush.output
        self._page = PLAIN
        self._modes = Modes()
        self._cursor = 0, 0
        self._sources: list[Row | None] = [None] * lines
        """The virtual rows that `_wanted` was rendered from."""
        self._wanted = [blank_line(columns)] * lines
        self._shown = [unknown_line(columns)] * lines
        self._turn = 0
        """The line that goes first when the budget is short."""
        if not self._looks.attrs and not rendition.palette.size:
            self.brush.look = PLAIN

    @property
    def physical(self) -> Window:
        return Window([line.row for line in self._shown], self._cursor, self._modes)

    def start(self) -> None:
        """Put a terminal in any state into a known one, with a clear screen."""
        brush, controls = self.brush, self._controls
        self.output += controls.optional("enacs", "smkx", "rmir")
        if "am" in controls.flags:
            self.output += controls.optional("smam")
        self.output += controls.get("csr", 0, brush.lines - 1) or b""
        brush.use(PLAIN)
        self._erase_from(0, PLAIN)

    def assume(self, window: Window) -> None:
        self._take_rows(window)
        self._shown = self._wanted.copy()
        self._cursor, self._modes = window.cursor, window.modes

    def update(self, window: Window, budget: int | None) -> bool:
        limit = None if budget is None else len(self.output) + budget
        self._take_rows(window)
        brush, shown, wanted = self.brush, self._shown, self._wanted
        y, x = window.cursor
        if not (0 <= y < brush.lines and 0 <= x < brush.columns):
            y, x = max(0, min(y, brush.lines - 1)), max(0, min(x, brush.columns - 1))
        stale = self._stale_lines()
        if len(stale) > 1:
            self._scroller.scroll(shown, wanted)
            cost = self._erase_in_bulk(budget)
            stale = self._stale_lines()
            if budget is not None and cost > budget:
                stale.sort(key=lambda line: (line != y, (line - self._turn) % brush.lines))
        finished = self._edit(stale, y, limit)
        if window.modes != self._modes:
            self.output += switch_modes(self._controls, self._modes, window.modes)
            self._modes = window.modes
        self._cursor = y, x
        if x != brush.column or y != brush.line:
            self._editor.strokes.approach(y, x, shown[y])
            brush.move(y, x)
        return finished

    def leave(self) -> None:
        """Switch everything off, and put the cursor on a blank line below the text."""
        brush, controls = self.brush, self._controls
        brush.use(PLAIN)
        used = [y for y, line in enumerate(self._shown) if not line.text.isspace()]
        below = used[-1] + 1 if used else 0
        brush.move(min(below, brush.lines - 1), 0)
        if below == brush.lines:
            self.output += controls.get("ind") or controls.optional("cud1")
        self.output += controls.get("ed") or controls.optional("el")

    def _take_rows(self, window: Window) -> None:
        rows, lines, columns = window.rows, self.brush.lines, self.brush.columns
        if len(rows) != lines:
            rows = rows[:lines] + [blank_row(columns)] * (lines - len(rows))
        changed = list(compress(count(), map(is_not, rows, self._sources)))
        may_have_moved = len(changed) > lines // 4
        if changed and self._looks.needs_page and (page := page_of(rows)) != self._page:
            self._page, changed, may_have_moved = page, list(range(lines)), False
        # Rows that have only moved need not be rendered again.
        known = {line.row.cells: line for line in self._wanted} if may_have_moved else {}
        for y in changed:
            self._sources[y] = row = rows[y]
            row = row.fitted(columns)
            line = known.get(row.cells) if known else None
            if line is None or line.row.styles != row.styles:
                line = self._render(row, self._page)
            self._wanted[y] = line

    def _stale_lines(self) -> list[int]:
        return list(compress(count(), map(is_not, self._shown, self._wanted)))

    def _edit(self, stale: list[int], cursor_line: int, limit: int | None) -> bool:
        """Paint lines in turn up to the limit, but always one besides the cursor's."""
        served = False
        for y in stale:
            size = len(self.output)
            old, new = self._shown[y], self._wanted[y]
            spent = served and limit is not None and size >= limit
            if spent and y != cursor_line and estimate(old, new):
                self._turn = y
                return False
            self._shown[y] = self._editor.update(y, old, new)
            served = served or (y != cursor_line and len(self.output) > size)
        return True

    def _erase_in_bulk(self, budget: int | None) -> int:
        """Erase from some line down, if that saves bytes. Returns the estimated work left."""
        brush, wanted = self.brush, self._wanted
        look = wanted[-1].looks[-1] if brush.erases_in(wanted[-1].looks[-1]) else PLAIN
        blank = blank_line(brush.columns, look)
        costs = list(map(estimate, self._shown, wanted))
        total = sum(costs)
        best, best_gain, gain, repainting = None, 0, 0, 0
        for y in reversed(range(brush.lines)):
            cost = estimate(blank, wanted[y])
            gain += costs[y] - cost
            repainting += cost
            # What is erased and not repainted at once would flicker.
            if repainting > total or (budget is not None and repainting > budget):
                break
            erase = self._eraser(y) if gain > best_gain else None
            if erase and gain - len(erase) > best_gain:
                best, best_gain = y, gain - len(erase)
        if best is not None:
            self._erase_from(best, look)
        return total - best_gain

    def _eraser(self, y: int) -> bytes | None:
        lines = self.brush.lines
        ed = self._controls.get("ed", affected=lines - y)
        return (self._controls.get("clear", affected=lines) if y == 0 else None) or ed

    def _erase_from(self, y: int, look: Style) -> None:
        brush = self.brush
        erase = self._eraser(y)
        if erase is None:
            return
        if y or "clear" not in self._controls:
            brush.move(y, 0)
        brush.use(look)
        self.output += erase
        brush.place(y, 0)
        self._shown[y:] = [blank_line(brush.columns, look)] * (brush.lines - y)
