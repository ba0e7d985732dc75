"""When to paint. Frames are never queued: whatever is newest is painted once the line is free."""

import contextlib
from collections.abc import Callable
from time import monotonic
from types import TracebackType
from typing import Self

from curterm import Window
from termhost.calls.output_queue import BITS_PER_BYTE
from termhost.calls.terminal import CallerTerminal
from termhost.util.background import Timer

FRAME_SECONDS = 1 / 60
PAINTING_SHARE = 0.05
"""The most of a core that painting one flooded screen may take."""
EAGER_FRAMES = 3
"""An app often answers a key in several writes; this many are shown without waiting."""
SLOW_FRAME_SECONDS = 0.1
"""On a paced line, how much is committed to at a time."""
MIN_BUDGET = 16


class FrameScheduler:
    """While entered, keeps `terminal` showing what `compose` returns."""

    def __init__(
        self,
        terminal: CallerTerminal,
        compose: Callable[[], Window],
        on_painted: Callable[[], None] = lambda: None,
    ) -> None:
        self.complete = False
        """Whether the last frame was painted whole."""
        self._terminal = terminal
        self._compose, self._on_painted = compose, on_painted
        self._timer = Timer(self._paint_if_due)
        self._stale = self._ringing = False
        self._next_frame = 0.0
        self._eager = 0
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
        self._stale = False
        self._timer.cancel()

    def expect_answer(self) -> None:
        self._eager = EAGER_FRAMES

    def request(self) -> None:
        self._stale = True
        if self._eager or not self._timer.running:
            self._paint_if_due()

    def request_in(self, seconds: float) -> None:
        self._stale = True
        self._eager = 0
        self._timer.start(seconds)

    def ring(self) -> None:
        """Ring the bell with the next frame, once however often this is called."""
        self._ringing = True

    def _paint_if_due(self) -> None:
        terminal = self._terminal
        if not (self._stale and terminal.output.idle):
            return
        started = monotonic()
        if self._eager:
            self._eager -= 1
        elif started < self._next_frame:
            self._timer.start(max(0.001, self._next_frame - started))
            return
        budget = None
        if baud := terminal.info.baud:
            budget = max(MIN_BUDGET, int(baud / BITS_PER_BYTE * SLOW_FRAME_SECONDS))
        terminal.screen.virtual = self._compose()
        self.complete = terminal.screen.doupdate(budget)
        if self._ringing:
            self._ringing = False
            terminal.screen.beep()
        terminal.cur_term.flush()
        self._next_frame = started + max(FRAME_SECONDS, (monotonic() - started) / PAINTING_SHARE)
        self._stale = not self.complete
        if self._stale and terminal.output.idle:
            self._timer.start(FRAME_SECONDS)
        self._on_painted()
