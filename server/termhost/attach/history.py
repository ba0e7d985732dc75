"""Sending a session's history to a terminal's own scrollback, each line once and in order."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache
from time import monotonic

from curterm import Row, Window
from termhost.calls.prompts import HIGHLIGHT
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import MAX_UNSENT_LINES, Emulator, Excerpt, Place, rows_of
from termhost.sessions.outcome import Ending
from termhost.util.background import Timer
from termhost.util.turns import TURN_SECONDS, next_turn

FLOOD_LINES, FLOOD_SECONDS = 1000, 0.2
"""Output is a flood if it brings so many lines in so long. Its last so many are always sent."""
LULL_LINES, LULL_SECONDS = 250, 0.05
"""It is over once it has brought fewer than so many in so long."""
PAUSE_SECONDS = 0.002
"""A flood cannot be read, so it gets a frame only at each of those checks, or when it pauses."""


class HistoryFeed:
    """Keeps a terminal on the screen that the app is on, and gives each frame the lines it lacks.

    During a flood the terminal is shown only the screen. If it is then too far behind, it skips.
    """

    def __init__(
        self,
        emulator: Emulator,
        terminal: CallerTerminal,
        place: Place,
        request_frame: Callable[[], None] = lambda: None,
        allowance: Callable[[], int] | None = None,
    ) -> None:
        """Only a watcher has an `allowance`, which is the most lines that it may be behind."""
        self.place = place
        self._emulator, self._history, self._terminal = emulator, emulator.history, terminal
        self._request_frame, self._allowance = request_frame, allowance
        self._sending: Excerpt | None = None
        self._ready: deque[Row] = deque()
        """The rest of the line before `place`."""
        self._must_erase = False
        self._last_frame: tuple[Window, bool] | None = None
        """With whether it goes on the main screen."""
        self._flood = Timer(self._check_flood)
        self._pause = Timer(self._check_pause)
        self._paused_at, self._frame_is_due = place, False
        self._count_from_now()
        self._history.add_reader(self)

    @property
    def applies(self) -> bool:
        """A slow line is spared the lines, and the bytes that the main screen costs."""
        is_able = self._terminal.screen.has_scrollback and not self._terminal.is_slow
        return is_able and bool(self._history.limit)

    def defers_frame(self) -> bool:
        """Whether the frame for new output is to wait. If so, it will be requested."""
        if self._frame_is_due or not self._flood.running:
            return False
        self._pause.start(PAUSE_SECONDS)
        return True

    def prepare_frame(self) -> None:
        """Call this with each new window of the app's."""
        if not self.applies:
            self.place = self._history.end
            return
        self._prepare_screen()
        if self._flood.running or not (self._ready or self.place < self._history.end):
            return
        if self._new_lines > FLOOD_LINES:
            self._wait_for_lull()
            return
        if monotonic() > self._counted_since + FLOOD_SECONDS:
            self._count_from_now()
        self._send()

    def leave(self, ending: Ending, window: Callable[[], Window]) -> None:
        """Stop following the session, and fix what `paint_last_frame` will send."""
        if self.applies and ending is not Ending.HUNG_UP:
            self._prepare_screen()
            self._count_from_now()
            self._send()
            if ending is Ending.LOBBY:
                # The screen comes back with the caller, and would be in the scrollback as well.
                self._last_frame = Window.blank(*self._terminal.size), True
            else:
                self._last_frame = window(), self._terminal.screen.on_main
        self._flood.cancel()
        self._pause.cancel()
        self._history.remove_reader(self)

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
                await next_turn()

    def cleared(self) -> None:
        self.place, self._sending = self._history.end, None
        self._ready.clear()
        self._must_erase = self._allowance is None

    def reflowed(self, old_end: Place) -> None:
        # A terminal that was resized has moved the same lines itself.
        end = self._history.end
        self.place, self._sending = end if self.place == old_end else min(self.place, end), None

    def _prepare_screen(self) -> None:
        screen = self._terminal.screen
        screen.on_main = not self._emulator.status.on_alternate
        if self._must_erase and screen.on_main:
            self._must_erase = False
            screen.erase_scrollback()

    @property
    def _new_lines(self) -> int:
        return self._history.end.line - self._counted_from

    def _count_from_now(self) -> None:
        self._counted_since, self._counted_from = monotonic(), self._history.end.line

    def _wait_for_lull(self) -> None:
        self._count_from_now()
        self._sending = None
        self._flood.start(LULL_SECONDS)

    def _check_flood(self) -> None:
        if self._new_lines >= LULL_LINES:
            self._wait_for_lull()
        self._request_frame_now()

    def _check_pause(self) -> None:
        if self._paused_at == self._history.end:
            self._request_frame_now()
        else:
            self._paused_at = self._history.end
            self._pause.start(PAUSE_SECONDS)

    def _request_frame_now(self) -> None:
        self._pause.cancel()
        self._frame_is_due = True
        self._request_frame()
        self._frame_is_due = False

    def _send(self) -> None:
        history, line = self._history, self.place.line
        most, last = history.limit + MAX_UNSENT_LINES, max(FLOOD_LINES, history.limit)
        if self._allowance:
            most = self._allowance()
            last = min(last, most)
        excerpt = history.since(
            line if history.end.line - line <= most else history.end.line - last
        )
        if excerpt.start > line:
            self.place = Place(excerpt.start)
            self._ready.append(_gap_mark(excerpt.start - line, self._terminal.size.columns))
        self._sending = excerpt
        self._terminal.screen.scroll_off(self._rows(excerpt))

    def _rows(self, excerpt: Excerpt) -> Iterator[Row]:
        """They are made as they are painted, and stop if a flood begins."""
        ready, lines, colors = self._ready, excerpt.lines(), self._emulator.colors
        while True:
            while ready:
                yield ready.popleft()
            is_flooded = self._new_lines > FLOOD_LINES and self._last_frame is None
            if is_flooded or excerpt is not self._sending or not self.applies:
                return
            if not (line := next(lines, b"")):
                break
            offset, self.place = self.place.offset, self.place.after(line)
            columns = self._terminal.size.columns
            if self._allowance and not (colors or offset):
                ready += _shared_rows_of(line, columns)
            elif not 0 < self.place.offset <= offset:
                ready += rows_of(line, columns, colors, offset)
        self._sending = None
        if excerpt.end - excerpt.start >= LULL_LINES:
            self._history.trim()


_shared_rows_of = lru_cache(maxsize=32)(rows_of)
"""Watchers can share an update only if they have the very same rows."""


def _gap_mark(lines: int, columns: int) -> Row:
    window = Window.blank(1, columns)
    window.addstr(0, 0, f"[{lines:,} line{'s' * (lines != 1)} skipped]", HIGHLIGHT)
    return window.rows[0]
