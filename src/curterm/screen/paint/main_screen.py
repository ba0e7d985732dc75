"""Painting on a terminal's main screen, under its own scrollback.

A row must reach the scrollback only when it is meant to, and terminals save rows for more reasons
than a line feed: xterm when the first is deleted, tmux when any region scrolls, and many when the
whole screen is erased. So none of those controls is used here.
"""

from curterm.screen.cells import PLAIN, Row, Style, blank_row
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.erasing import Eraser
from curterm.screen.paint.lines import Line, blank_line
from curterm.screen.paint.modes import switch_modes
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.rendition import Rendition
from curterm.screen.paint.scrolling import Hunk, Plan, Scroller
from curterm.screen.paint.updater import SharedUpdates, Updater
from curterm.screen.window import Window


def has_scrollback(controls: Controls) -> bool:
    """Whether it may be an emulator. No entry says, but all of those follow ECMA-48."""
    feeds = (controls.get("ind") or b"").startswith((b"\n", b"\x1bD"))
    return controls.is_ecma48 and feeds and "el" in controls and "ed" in controls


class _Eraser(Eraser):
    """Leaves the first line to be edited, which also keeps it joined to a line that it goes on."""

    def erase_from(self, y: int, look: Style, shown: list[Line]) -> None:
        if len(shown) > 1:
            super().erase_from(max(y, 1), look, shown)
        if y == 0:
            self._state.move(0, 0)


class _Scroller(Scroller):
    def _move(self, hunk: Hunk, shown: list[Line], wanted: list[Line], search: bool) -> None:
        if hunk.first == 0 and hunk.offset > 0:
            hunk = hunk._replace(first=1)
        if hunk.first <= hunk.last:
            super()._move(hunk, shown, wanted, search)

    def _plans(self, top: int, bottom: int, offset: int) -> list[Plan]:
        if offset < 0:
            return super()._plans(top, bottom, offset)
        deleting = self._edits(top, bottom, offset)
        return [deleting] if top and all(step.control for step in deleting) else []


class MainScreenUpdater(Updater):
    """Until it is started it switches modes, and leaves alone what the screen shows."""

    def __init__(self, rendition: Rendition, charset: Charset, lines: int, columns: int) -> None:
        super().__init__(rendition, charset, lines, columns)
        self._scroller, self._eraser = _Scroller(self.state), _Eraser(self.state)
        self._line_feed = self._controls.optional("ind")

    def set_modes(self, window: Window) -> None:
        self.output += switch_modes(self._controls, self._modes, window.modes)
        self._modes = window.modes

    def raise_cursor(self, line: int) -> None:
        """Scroll just so far that the row which the cursor is on, wherever that is, is on `line`.

        If it is higher than that already, nothing scrolls.
        """
        self.state.use(PLAIN)
        self.output += self._line_feed * (self.state.lines - 1 - line)
        self.state.place(UNKNOWN, UNKNOWN)

    def scroll_off(
        self, rows: list[Row], below: list[Row], deadline: float, shared: SharedUpdates | None
    ) -> bool:
        """Paint `rows` at the top of the screen, above `below`, and scroll them away if in time."""
        state, count = self.state, len(rows)
        blanks = [blank_row(state.columns)] * (state.lines - count - len(below))
        window = Window((rows + below + blanks)[: state.lines], (state.lines - 1, 0), self._modes)
        if shared is None:
            finished = self.update(window, None, deadline)
        else:
            finished = self.update_shared(window, deadline, shared)
        if not finished:
            return False
        state.erase(state.lines - 1, 0, PLAIN, self._line_feed * count)
        self._wanted.scroll(count)
        self._shown = self._shown[count:] + [blank_line(state.columns)] * count
        return True
