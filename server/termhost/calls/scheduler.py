"""When to paint. Frames are never queued: whatever is newest is painted once the line is free.

A worker with time to spare paints at once. One that is short of time gives each screen a share.
A frame that takes long is painted over several turns of the event loop.
"""

import contextlib
import threading
from collections.abc import Callable, Hashable
from functools import partial
from time import monotonic, thread_time
from types import TracebackType
from typing import NamedTuple, Self

from curterm import Screen, SharedUpdates, Window
from termhost.calls.output_queue import BITS_PER_BYTE
from termhost.calls.terminal import CallerTerminal
from termhost.util.garbage import collector
from termhost.util.turns import TURN_SECONDS, TurnTimer


class Ration(NamedTuple):
    """How much painting one screen may have."""

    answer_frames: int
    """An app often answers a key in several writes; this many are shown without waiting."""
    frame_seconds: float
    """After those, the shortest time from one frame to the next."""
    share: float
    """And the most of a core that they may take."""


WHEN_IDLE = Ration(8, 1 / 250, 0.5)
WHEN_BUSY = Ration(3, 1 / 60, 0.1)
BUSY_SHARE = 0.7
"""A worker that has used this much of a core over `LOAD_SECONDS` is short of time."""
LOAD_SECONDS = 0.1
SLOW_FRAME_SECONDS = 0.1
"""On a paced line, how much is committed to at a time."""
MIN_BUDGET = 16
MAX_COPY_SECONDS = 1
"""On a paced line, text for the clipboard that would take longer is dropped."""


class Load(threading.local):
    """How busy this worker has lately been."""

    def __init__(self) -> None:
        self._since, self._used = monotonic(), thread_time()
        self._ration = WHEN_IDLE

    def ration(self, now: float) -> Ration:
        if now - self._since >= LOAD_SECONDS:
            used = thread_time()
            is_busy = used - self._used > BUSY_SHARE * (now - self._since)
            self._since, self._used = now, used
            self._ration = WHEN_BUSY if is_busy else WHEN_IDLE
        return self._ration


_load = Load()


class FrameScheduler:
    """While entered, keeps `terminal` showing what `compose` returns."""

    def __init__(
        self,
        terminal: CallerTerminal,
        compose: Callable[[], Window],
        on_painted: Callable[[], None] = lambda: None,
        shared: Callable[[], SharedUpdates | None] = lambda: None,
    ) -> None:
        """`shared` gives the updates that others have made for the same frame."""
        self.complete = False
        """Whether the last frame was painted whole."""
        self._terminal = terminal
        self._compose, self._on_painted, self._shared = compose, on_painted, shared
        self._timer = TurnTimer(self._paint_if_due)
        self._stale = False
        self._signals: dict[Hashable, Callable[[Screen], object]] = {}
        self._mid_frame = False
        """Whether the last turn ran out of time, so that the next goes on with the same frame."""
        self._last_start = self._last_cost = 0.0
        self._frames_since_key = 0
        self._exit = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._exit.enter_context(self._terminal.when_idle(self._paint_if_due))
        self.expect_answer()
        self.request()
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._exit.close()
        self._stale = self._mid_frame = False
        self._timer.cancel()
        # An app may end before its last frame is due.
        if self._signals:
            self._send_signals()
            self._terminal.cur_term.flush()

    def expect_answer(self) -> None:
        self._frames_since_key = 0

    def request(self) -> None:
        self._stale = True
        if not (self._mid_frame and self._timer.running):
            self._paint_if_due()

    def ring(self) -> None:
        """Ring the bell with the next frame, once however often this is called."""
        self._signals["bell"] = Screen.beep

    def flash(self) -> None:
        self._signals["flash"] = Screen.flash

    def copy(self, text: str, primary: bool) -> None:
        """Write the clipboard with the next frame, unless newer text has come by then."""
        baud = self._terminal.info.baud
        if not baud or len(text.encode()) * BITS_PER_BYTE <= baud * MAX_COPY_SECONDS:
            self._signals["copy", primary] = partial(Screen.copy, text=text, primary=primary)

    def _send_signals(self) -> None:
        for send in self._signals.values():
            send(self._terminal.screen)
        self._signals.clear()

    def _paint_if_due(self) -> None:
        if not ((self._stale or self._mid_frame) and self._terminal.output.idle):
            return
        now = monotonic()
        if (wait := self._due(now) - now) > 0:
            # The worker may be idle again before then.
            self._timer.start(min(max(wait, 0.001), LOAD_SECONDS))
        else:
            self._paint(now)

    def _due(self, now: float) -> float:
        if self._frames_since_key < WHEN_BUSY.answer_frames and not self._mid_frame:
            return 0  # At any load, which takes a system call to find.
        ration = _load.ration(now)
        if self._mid_frame:
            return 0 if ration is WHEN_IDLE else self._last_start + self._last_cost / ration.share
        if self._frames_since_key < ration.answer_frames:
            return 0
        return self._last_start + max(ration.frame_seconds, self._last_cost / ration.share)

    def _paint(self, started: float) -> None:
        terminal, screen = self._terminal, self._terminal.screen
        budget = None
        if rate := terminal.bytes_a_second:
            budget = max(MIN_BUDGET, int(rate * SLOW_FRAME_SECONDS))
        # A screen that changes faster than it can be painted would otherwise never be finished.
        if not (self._mid_frame and screen.physical):
            self._stale = False
            self._frames_since_key += 1
            screen.virtual = self._compose()
        composed = monotonic()
        self.complete = screen.doupdate(
            budget, seconds=TURN_SECONDS, shared=self._shared(), room=terminal.room
        )
        self._mid_frame = not self.complete and monotonic() - composed >= TURN_SECONDS
        self._stale |= not (self.complete or self._mid_frame)
        if self._signals:
            self._send_signals()
        terminal.cur_term.flush()
        self._last_start, self._last_cost = started, monotonic() - started
        if (self._stale or self._mid_frame) and terminal.output.idle:
            self._timer.start(0 if self._mid_frame else WHEN_IDLE.frame_seconds)
        self._on_painted()
        collector.count_frame()
