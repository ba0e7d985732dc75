"""Sending a session's history to a terminal's own scrollback, each line once and in order."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache

from curterm import Row, Window
from termhost.calls.prompts import HIGHLIGHT
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import MAX_UNSENT_LINES, Emulator, Excerpt, Place, rows_of
from termhost.sessions.turns import REST_SECONDS, TURN_SECONDS
from termhost.util.background import Timer

FLOOD_LINES = 1000
"""After a flood a terminal gets its last so many lines, or the history's limit if that is more."""
LULL_SECONDS, LULL_LINES = 0.05, 250
"""A flood is over once so long has brought fewer than so many lines."""


class HistoryFeed:
    """Keeps a terminal on the screen that the app is on, and gives each frame the lines it lacks.

    A terminal that falls too far behind is shown only the screen until the flood is over.
    """

    def __init__(
        self,
        emulator: Emulator,
        terminal: CallerTerminal,
        place: Place,
        request_frame: Callable[[], None] = lambda: None,
        allowance: Callable[[], int] | None = None,
    ) -> None:
        """Only a watcher has an `allowance`, which is the most lines that a frame may bring."""
        self.place = place
        self._emulator, self._history, self._terminal = emulator, emulator.history, terminal
        self._request_frame, self._allowance = request_frame, allowance
        self._sending: Excerpt | None = None
        self._ready: deque[Row] = deque()
        """The rest of the line before `place`."""
        self._must_erase = False
        self._last_frame: tuple[Window, bool] | None = None
        """With whether it goes on the main screen."""
        self._flood_check = Timer(self._check_flood)
        self._flood_reached = 0
        self._history.add_reader(self)

    @property
    def applies(self) -> bool:
        """A slow line is spared the lines, and the bytes that the main screen costs."""
        is_able = self._terminal.screen.has_scrollback and not self._terminal.is_slow
        return is_able and bool(self._history.limit)

    @property
    def between_lines(self) -> bool:
        """Whether all that comes before `place` has been painted."""
        return not self._ready

    def prepare_frame(self) -> None:
        """Call this with each new window of the app's."""
        if not self.applies:
            self.place = self._history.end
            return
        self._prepare_screen()
        if self._flood_check.running:
            return
        if self._is_flooded():
            self._watch_flood()
        elif self._ready or self.place < self._history.end:
            self._send_from(self.place.line)

    def prepare_last_frame(self, window: Window | None) -> None:
        """Fix what `paint_last_frame` will send. With no window, it wipes the main screen."""
        if self.applies:
            self._prepare_screen()
            self._send_what_fits()
            wiped = Window.blank(*self._terminal.size), True
            self._last_frame = (window, self._terminal.screen.on_main) if window else wiped
        self.close()

    async def paint_last_frame(self) -> None:
        """The main screen outlasts the call, so it is left up to date and with nothing over it."""
        if self._last_frame is None:
            return
        terminal, done = self._terminal, False
        terminal.screen.virtual, terminal.screen.on_main = self._last_frame
        while not (done or terminal.hung_up):
            done = terminal.screen.doupdate(seconds=TURN_SECONDS)
            terminal.cur_term.flush()
            if not done:
                await asyncio.sleep(REST_SECONDS)

    def close(self) -> None:
        self._flood_check.cancel()
        self._history.remove_reader(self)

    def cleared(self) -> None:
        self.place, self._sending = self._history.end, None
        self._ready.clear()
        self._must_erase = self._allowance is None
        self._flood_check.cancel()

    def reflowed(self, old_end: Place) -> None:
        # A terminal that was resized has moved the same lines itself.
        end = self._history.end
        self.place, self._sending = end if self.place == old_end else min(self.place, end), None

    def _prepare_screen(self) -> None:
        screen = self._terminal.screen
        screen.on_main = not self._emulator.on_alternate
        if self._must_erase and screen.on_main:
            self._must_erase = False
            screen.erase_scrollback()

    def _is_flooded(self) -> bool:
        most = self._allowance() if self._allowance else self._history.limit + MAX_UNSENT_LINES
        return self._history.end.line - self.place.line > most

    def _watch_flood(self) -> None:
        self._flood_reached = self._history.end.line
        self._flood_check.start(LULL_SECONDS)

    def _check_flood(self) -> None:
        if self._history.end.line - self._flood_reached >= LULL_LINES:
            self._watch_flood()
        elif self.applies:
            self._send_what_fits()
            self._request_frame()

    def _send_what_fits(self) -> None:
        if not self._is_flooded():
            self._send_from(self.place.line)
            return
        count = max(FLOOD_LINES, self._history.limit)
        if self._allowance:
            count = min(count, self._allowance() // 2)
        self._send_from(self._history.end.line - count)

    def _send_from(self, line: int) -> None:
        excerpt = self._sending = self._history.since(line)
        if (skipped := excerpt.start - self.place.line) > 0:
            self.place = Place(excerpt.start)
            self._ready.append(_gap_mark(skipped, self._terminal.size.columns))
        self._terminal.screen.scroll_off(self._rows(excerpt))

    def _rows(self, excerpt: Excerpt) -> Iterator[Row]:
        """They are made as they are painted, and stop if they are overtaken."""
        ready, lines, colors = self._ready, excerpt.lines(), self._emulator.colors
        while True:
            while ready:
                yield ready.popleft()
            is_over = excerpt is not self._sending or self._is_flooded() or not self.applies
            if is_over or not (line := next(lines, b"")):
                break
            offset, self.place = self.place.offset, self.place.after(line)
            columns = self._terminal.size.columns
            if self._allowance and not (colors or offset):
                ready += _shared_rows_of(line, columns)
            elif not 0 < self.place.offset <= offset:
                ready += rows_of(line, columns, colors, offset)
        if excerpt is self._sending:
            self._sending = None
        if excerpt.end - excerpt.start >= LULL_LINES:
            self._history.trim()


_shared_rows_of = lru_cache(maxsize=32)(rows_of)
"""Watchers can share an update only if they have the very same rows."""


def _gap_mark(lines: int, columns: int) -> Row:
    window = Window.blank(1, columns)
    window.addstr(0, 0, f"[{lines:,} line{'s' * (lines != 1)} skipped]", HIGHLIGHT)
    return window.rows[0]
