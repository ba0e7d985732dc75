"""Full-screen painting on a terminal with cursor addressing: the core of doupdate.

An update renders the rows that are not the very objects it saw last time, scrolls what can be
scrolled, erases what is cheaper to erase in one go, and then edits line by line. It searches for
the fewest bytes only where they are dear or the change is small.
"""

from itertools import compress, count
from math import inf
from operator import is_not
from time import monotonic
from typing import NamedTuple

from curterm.screen.cells import BLANK, PLAIN, Row
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.concealment import is_concealed
from curterm.screen.paint.erasing import Eraser
from curterm.screen.paint.line_editor import LineEditor
from curterm.screen.paint.line_replacer import LineReplacer
from curterm.screen.paint.lines import Line, estimate, unknown_line
from curterm.screen.paint.modes import switch_modes
from curterm.screen.paint.output_state import Mark, OutputState
from curterm.screen.paint.picture import Picture
from curterm.screen.paint.rendition import Rendition
from curterm.screen.paint.scrolling import Scroller
from curterm.screen.paint.wraps import Wraps
from curterm.screen.window import Modes, Window

_ECHO_MARGIN = 2
"""Terminals differ in what happens this close to the right edge."""
_SMALL_CHANGE = 3
"""So many lines are searched at any speed."""


class _Update(NamedTuple):
    output: bytes
    state: Mark
    picture: Picture
    cursor: tuple[int, int]
    modes: Modes
    inputs: object
    """Keeps alive the rows whose ids are in the key."""


class SharedUpdates(dict[object, _Update]):
    """Lets screens that are alike, and show the same rows, work out an update only once.

    Give the same one to `Screen.doupdate` of each, and make a new one for the next frame.
    """


class Updater:
    """Knows what the terminal shows, and sends what makes it show a given window."""

    def __init__(self, rendition: Rendition, charset: Charset, lines: int, columns: int) -> None:
        self._controls = controls = rendition.controls
        self.state = OutputState(rendition, lines, columns)
        self.output = self.state.output
        self._editor = LineEditor(self.state, charset)
        self._replacer = LineReplacer(self.state, self._editor.writer)
        self._scroller = Scroller(self.state)
        self._eraser = Eraser(self.state)
        self._wraps = Wraps(self.state, self._editor)
        as_last_line = self._editor.as_last_line if self._editor.may_lack_corner else None
        self._wanted = Picture(rendition, charset, lines, columns, as_last_line)
        self._shown = [unknown_line(columns)] * lines
        self._modes = Modes()
        self._cursor = 0, 0
        self._types_plainly = charset.keeps_ascii and not (
            self._wanted.has_cookies or "xhp" in controls.flags
        )
        self._turn: int | None = None
        """The line at which the last update ran out of budget or time."""
        if self._wanted.is_plain:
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
            and line.look_at(x) == state.look
            and not (line.disputed or line.row.style_at(x).attrs)
            and not is_concealed(line.row.style_at(x))
        )

    def echoed(self, character: str) -> None:
        y, x = self._cursor
        line = self._shown[y]
        cells, styles = line.row
        row = Row((*cells[:x], character, *cells[x + 1 :]), styles, line.row.wrapped)
        text = line.text[:x] + character + line.text[x + 1 :]
        self._shown[y] = Line(row, text, line.ends, line.looks)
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
        self._eraser.erase_from(0, PLAIN, self._shown)

    def assume(self, window: Window) -> None:
        self._wanted.take(window.rows, inf)
        self._shown = self._wanted.lines.copy()
        self._cursor, self._modes = window.cursor, window.modes

    def update(self, window: Window, budget: int | None, deadline: float) -> bool:
        """False if the budget of bytes or the time ran out first."""
        state, modes, wanted = self.state, window.modes, self._wanted
        limit = None if budget is None else len(self.output) + budget
        if not wanted.take(window.rows, deadline):
            return False
        y, x = window.cursor
        if not (0 <= y < state.lines and 0 <= x < state.columns):
            y, x = max(0, min(y, state.lines - 1)), max(0, min(x, state.columns - 1))
        if wanted.selection and not modes.cursor_visible:
            (y, x), modes = wanted.selection, modes._replace(cursor_visible=True)
        stale = self._stale_lines()
        keeps_wraps = wanted.has_wraps and budget is None and self._wraps.are_kept
        before = self._shown.copy() if keeps_wraps else None
        if len(stale) > 1:
            stale = self._prepare(y, budget, deadline)
        if before:
            self._wraps.prepare(before, self._shown, wanted.lines, stale)
        self._edit(stale, y, limit, deadline)
        if before and self._turn is None:
            self._wraps.join_rest(self._shown)
        if modes != self._modes:
            self.output += switch_modes(self._controls, self._modes, modes)
            self._modes = modes
        self._cursor = y, x
        if x != state.column or y != state.line:
            self._editor.writer.approach(y, x, self._shown[y])
            state.move(y, x)
        if state.look is not PLAIN:
            state.end_link()
        return self._turn is None

    def update_shared(self, window: Window, deadline: float, shared: SharedUpdates) -> bool:
        """`update`, unless another updater has already made this very one."""
        state, wanted = self.state, self._wanted
        if self._shown != wanted.lines:
            return self.update(window, None, deadline)
        start, rows = state.mark(), tuple(map(id, window.rows))
        key = wanted.identity, start[1:], self._modes, rows, window.cursor, window.modes
        if update := shared.get(key):
            self.output += update.output
            state.rewind(update.state._replace(size=len(self.output)))
            wanted.adopt(update.picture)
            self._shown = wanted.lines.copy()
            self._cursor, self._modes = update.cursor, update.modes
            return True
        inputs = wanted.copy(), window.copy()
        finished = self.update(window, None, deadline)
        if finished:
            output = bytes(self.output[start.size :])
            after = state.mark(), wanted.copy(), self._cursor, self._modes
            shared[key] = _Update(output, *after, inputs)
        return finished

    def leave(self) -> bool:
        """Go to a clean line below the text. False if there is none: the last must then do."""
        state = self.state
        state.use(PLAIN)
        used = (y + 1 for y, line in enumerate(self._shown) if not line.text.isspace())
        below = max(used, default=0)
        state.move(min(below, state.lines - 1), 0)
        if below < state.lines:
            self._eraser.erase_from(below, PLAIN, self._shown)
        return below < state.lines

    def _stale_lines(self) -> list[int]:
        return list(compress(count(), map(is_not, self._shown, self._wanted.lines)))

    def _prepare(self, cursor_line: int, budget: int | None, deadline: float) -> list[int]:
        """Scroll and erase. Returns the lines left to edit, in the order to do so."""
        search = self._controls.bytes_are_dear or budget is not None
        shown, wanted = self._shown, self._wanted.lines
        self._scroller.scroll(shown, wanted, deadline, search)
        over_budget = False
        if search:
            cost = self._eraser.erase_if_cheaper(shown, wanted, budget)
            over_budget = budget is not None and cost > budget
        elif self._turn is None:
            self._eraser.erase_if_likely_cheaper(shown, wanted)
        stale = self._stale_lines()
        if over_budget or self._turn is not None:
            turn, lines = self._turn or 0, self.state.lines
            stale.sort(key=lambda y: (y != cursor_line, (y - turn) % lines))
        return stale

    def _edit(self, stale: list[int], cursor_line: int, limit: int | None, deadline: float) -> None:
        """Paint lines up to the limit and the deadline, but always the cursor's and one other."""
        output, shown, wanted = self.output, self._shown, self._wanted.lines
        is_slow = self._controls.bytes_are_dear or limit is not None
        search = is_slow or len(stale) <= _SMALL_CHANGE
        served, self._turn, unjoined = False, None, self._wraps.unjoined
        for y in stale:
            size, old, new = len(output), shown[y], wanted[y]
            spent = served and (monotonic() > deadline or (limit is not None and size >= limit))
            if spent and y != cursor_line:
                if self._turn is None and estimate(old, new):
                    self._turn = y
                if self._turn is not None:
                    continue
            # Only the editor finds text that has slid, and a blank line has none.
            needs_editor = is_slow or (search and old.tail > 0)
            if y in unjoined and shown[y - 1] is wanted[y - 1]:
                self._wraps.join(y, shown[y - 1], old, new)
            elif not needs_editor and self._replacer.suits(y, old, new):
                self._replacer.replace(y, old, new)
            else:
                self._editor.update(y, old, new, search=search)
            shown[y] = new
            served = served or (y != cursor_line and len(output) > size)
