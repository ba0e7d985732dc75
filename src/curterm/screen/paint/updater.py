"""Full-screen painting on a terminal with cursor addressing: the core of doupdate.

An update renders the rows that are not the very objects it saw last time, scrolls what can be
scrolled, erases what is cheaper to erase in one go, and then edits line by line.
"""

from itertools import compress, count
from operator import is_not

from curterm.screen.cells import BLANK, PLAIN, Row, Style, blank_row
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.highlights import cookie_size, newest_highlight, with_cookies
from curterm.screen.paint.line_editor import LineEditor
from curterm.screen.paint.lines import Line, blank_line, estimate, make_line, unknown_line
from curterm.screen.paint.modes import switch_modes
from curterm.screen.paint.output_state import OutputState
from curterm.screen.paint.renderer import renderer_for
from curterm.screen.paint.rendition import Rendition
from curterm.screen.paint.scrolling import Scroller
from curterm.screen.paint.style_mapper import is_highlight, page_of, style_mapper_for
from curterm.screen.window import Modes, Window

_ECHO_MARGIN = 2
"""Terminals differ in what happens this close to the right edge."""


class Updater:
    """Knows what the terminal shows, and sends what makes it show a given window."""

    def __init__(self, rendition: Rendition, charset: Charset, lines: int, columns: int) -> None:
        self._controls = rendition.controls
        self._mapper = style_mapper_for(rendition)
        self._renderer = renderer_for(charset, self._mapper)
        self._has_cookies = cookie_size(self._controls) > 0
        self._types_plainly = charset.keeps_ascii and not (
            self._has_cookies or "xhp" in self._controls.flags
        )
        self.state = OutputState(rendition, lines, columns)
        self._editor = LineEditor(self.state, charset)
        self._scroller = Scroller(self.state)
        self.output = self.state.output
        self._page = PLAIN
        self._modes = Modes()
        self._cursor = 0, 0
        self._sources: list[Row | None] = [None] * lines
        """The virtual rows that `_wanted` was rendered from."""
        self._wanted = [blank_line(columns)] * lines
        self._shown = [unknown_line(columns)] * lines
        self._turn: int | None = None
        """The line at which the last update ran out of budget."""
        self._selection: tuple[int, int] | None = None
        if not self._mapper.attrs and not rendition.palette.size:
            self.state.look = PLAIN

    @property
    def physical(self) -> Window:
        return Window([line.row for line in self._shown], self._cursor, self._modes)

    @property
    def can_echo(self) -> bool:
        state, (y, x) = self.state, self._cursor
        line = self._shown[y]
        return (
            self._types_plainly
            and (state.line, state.column) == (y, x)
            and x < state.columns - _ECHO_MARGIN
            and line.text[x] == BLANK
            and line.cells is line.text
            and line.looks[x] == state.look
            and not (line.disputed or line.row.styles[x].attrs)
        )

    def echoed(self, character: str) -> None:
        y, x = self._cursor
        line = self._shown[y]
        cells, styles = line.row
        row = Row((*cells[:x], character, *cells[x + 1 :]), styles)
        text = line.text[:x] + character + line.text[x + 1 :]
        self._shown[y] = make_line(row, text, text, line.looks, line.runs)
        self._cursor = y, x + 1
        self.state.place(y, x + 1)

    def start(self) -> None:
        """Put a terminal in any state into a known one, with a clear screen."""
        state, controls = self.state, self._controls
        self.output += controls.optional("enacs", "smkx", "rmir")
        if "am" in controls.flags:
            self.output += controls.optional("smam")
        if state.lines > 1:
            self.output += controls.get("csr", 0, state.lines - 1) or b""
        state.use(PLAIN)
        self._erase_from(0, PLAIN)

    def assume(self, window: Window) -> None:
        self._take_rows(window)
        self._shown = self._wanted.copy()
        self._cursor, self._modes = window.cursor, window.modes

    def update(self, window: Window, budget: int | None) -> bool:
        state, modes = self.state, window.modes
        limit = None if budget is None else len(self.output) + budget
        self._take_rows(window)
        y, x = window.cursor
        if not (0 <= y < state.lines and 0 <= x < state.columns):
            y, x = max(0, min(y, state.lines - 1)), max(0, min(x, state.columns - 1))
        if self._selection and not modes.cursor_visible:
            (y, x), modes = self._selection, modes._replace(cursor_visible=True)
        stale = self._stale_lines()
        if len(stale) > 1:
            stale = self._prepare(y, budget)
        self._edit(stale, y, limit)
        if modes != self._modes:
            self.output += switch_modes(self._controls, self._modes, modes)
            self._modes = modes
        self._cursor = y, x
        if x != state.column or y != state.line:
            self._editor.writer.approach(y, x, self._shown[y])
            state.move(y, x)
        return self._turn is None

    def leave(self) -> bool:
        """Go to a clean line below the text. False if there is none: the last must then do."""
        state = self.state
        state.use(PLAIN)
        used = (y + 1 for y, line in enumerate(self._shown) if not line.text.isspace())
        below = max(used, default=0)
        state.move(min(below, state.lines - 1), 0)
        if below < state.lines:
            self._erase_from(below, PLAIN)
        return below < state.lines

    def _take_rows(self, window: Window) -> None:
        rows, lines, columns = window.rows, self.state.lines, self.state.columns
        if len(rows) != lines:
            rows = rows[:lines] + [blank_row(columns)] * (lines - len(rows))
        changed = list(compress(count(), map(is_not, rows, self._sources)))
        # Rows that have only moved need not be rendered again. The last may lack its corner.
        many = len(changed) > lines // 4
        known = {line.row.cells: line for line in self._wanted[:-1]} if many else {}
        if self._mapper.needs_page and self._follow_styles(rows, changed):
            changed, known = list(range(lines)), {}
        for y in changed:
            self._sources[y] = row = rows[y]
            row = row.fitted(columns)
            line = known.get(row.cells) if known else None
            if line is None or line.row.styles != row.styles:
                line = self._render(row)
            self._wanted[y] = line if y < lines - 1 else self._editor.as_last_line(line)

    def _render(self, row: Row) -> Line:
        line = self._renderer.render(row, self._page)
        return with_cookies(line, self._page, self._controls) if self._has_cookies else line

    def _follow_styles(self, rows: list[Row], changed: list[int]) -> bool:
        """Keep track of the page and the selection. True if the page has changed."""
        if all(rows[y].styles == self._wanted[y].row.styles for y in changed):
            return False
        rows = [row.fitted(self.state.columns) for row in rows]
        old_page, self._page = self._page, page_of(rows)
        if not self._mapper.can_highlight:
            before = [line.row for line in self._wanted]
            place = newest_highlight(before, rows, self._page) or self._selection
            still_there = place and is_highlight(rows[place[0]].styles[place[1]], self._page)
            self._selection = place if still_there else None
        return self._page != old_page

    def _stale_lines(self) -> list[int]:
        return list(compress(count(), map(is_not, self._shown, self._wanted)))

    def _prepare(self, cursor_line: int, budget: int | None) -> list[int]:
        """Scroll and erase. Returns the lines left to edit, in the order to do so."""
        self._scroller.scroll(self._shown, self._wanted)
        cost = self._erase_in_bulk(budget)
        stale = self._stale_lines()
        if budget is not None and (cost > budget or self._turn is not None):
            turn, lines = self._turn or 0, self.state.lines
            stale.sort(key=lambda y: (y != cursor_line, (y - turn) % lines))
        return stale

    def _edit(self, stale: list[int], cursor_line: int, limit: int | None) -> None:
        """Paint lines up to the limit, but always the cursor's and one other."""
        served, self._turn = False, None
        for y in stale:
            size, old, new = len(self.output), self._shown[y], self._wanted[y]
            if served and limit is not None and size >= limit and y != cursor_line:
                if self._turn is None and estimate(old, new):
                    self._turn = y
                if self._turn is not None:
                    continue
            self._editor.update(y, old, new)
            self._shown[y] = new
            served = served or (y != cursor_line and len(self.output) > size)

    def _erase_in_bulk(self, budget: int | None) -> int:
        """Erase from some line down, if that saves bytes. Returns the estimated work left."""
        state, wanted = self.state, self._wanted
        look = wanted[-1].looks[-1] if state.erases_in(wanted[-1].looks[-1]) else PLAIN
        blank = blank_line(state.columns, look)
        costs = list(map(estimate, self._shown, wanted))
        total = sum(costs)
        best, best_gain, gain, repainting = None, 0, 0, 0
        for y in reversed(range(state.lines)):
            cost = estimate(blank, wanted[y])
            gain += costs[y] - cost
            repainting += cost
            # What is erased and not repainted at once would flicker.
            if repainting > total or (budget is not None and 2 * repainting > budget):
                break
            erase = self._eraser(y) if gain > best_gain else None
            if erase and gain - len(erase) > best_gain:
                best, best_gain = y, gain - len(erase)
        if best is not None:
            self._erase_from(best, look)
        return total - best_gain

    def _eraser(self, y: int) -> bytes | None:
        lines = self.state.lines
        ed = self._controls.get("ed", affected=lines - y)
        return (self._controls.get("clear", affected=lines) if y == 0 else None) or ed

    def _erase_from(self, y: int, look: Style) -> None:
        state = self.state
        erase = self._eraser(y)
        if erase is None:
            return
        if y == 0 and "clear" in self._controls:
            state.place(0, 0)
        state.erase(y, 0, look, erase)
        self._shown[y:] = [blank_line(state.columns, look)] * (state.lines - y)
