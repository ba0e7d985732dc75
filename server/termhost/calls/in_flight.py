"""Keeping little in flight on a line whose speed nobody has declared.

A modem or a relay takes output as fast as it is sent, and passes it on slowly. But a terminal
answers a request for its cursor's position only when that request reaches it, so each answer
acknowledges all that went before.

A request follows every `step` bytes, and output is held while more than a window's worth is
unacknowledged. A late answer gives the line's speed, and the window shrinks to suit. One that is on
time lets the window grow, and at `FAST_WINDOW` the line is fast and nothing more is asked. A
terminal that has not answered is never waited for.
"""

import math
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

from termhost.util.background import Timer

FIRST_WINDOW, LEAST_WINDOW, FAST_WINDOW = 1024, 64, 4096
SLOW_RATE = 6000
"""Bytes a second: a little more than 57,600 bit/s."""
ON_TIME_SECONDS = 0.1
"""An answer is late when it takes this much longer than the quickest one did."""
QUEUE_SECONDS = 0.4
"""How much output may be waiting for a slow line."""
LEAST_PATIENCE, MOST_PATIENCE = 4, 30
"""Seconds after which an answer counts as lost: the more, the slower the line may be."""
_EXCHANGE_BYTES = 10
"""A request and its answer."""
_JITTER_SECONDS = 0.04
_MEMORY = 0.8
"""The weight that earlier measurements keep, at each new one."""


class _Request(NamedTuple):
    offset: int
    time: float
    in_flight: int
    burst: int
    """How much went in the write just before it."""


class InFlight:
    """Calls `on_change` when `full` may have ended."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.rate = 0.0
        """Bytes a second, once an answer has been late."""
        self.is_slow = False
        """Whether answers were late twice running, which is more than a hiccup."""
        self._on_change = on_change
        self._late_at = math.inf
        self._requests: deque[_Request] = deque()
        self._sent = self._requested = self._acknowledged = self._burst = 0
        self._window = FIRST_WINDOW
        self._trust = 0
        """How many silences in a row are forgiven. With none left, output is not held."""
        self._round_trip = math.inf
        self._answered_at = self._bytes = self._seconds = 0.0
        self._patience = Timer(self._give_up)

    @property
    def full(self) -> bool:
        return self.owes_answer and self._in_flight > self._window

    @property
    def owes_answer(self) -> bool:
        return bool(self._trust and self._requests)

    @property
    def room(self) -> int | None:
        """How much to send at once, of what need not go whole. None for no limit."""
        return self._window if self._trust else None

    @property
    def step(self) -> int:
        return self._window // (4 if self.rate else 2)

    @property
    def unanswered(self) -> int:
        return len(self._requests)

    def sent(self, count: int) -> bool:
        """Note more output. Returns whether a request should follow it."""
        self._sent, self._burst = self._sent + count, count
        return self._trust > 0 and self._sent - self._requested >= self.step

    def requested(self, length: int) -> None:
        self._sent += length
        self._requests.append(_Request(self._sent, monotonic(), self._in_flight, self._burst))
        self._requested = self._sent
        if not self._patience.running:
            self._wait()

    def answered(self) -> None:
        if not self._requests:
            return
        now, request = monotonic(), self._requests.popleft()
        self._round_trip = min(self._round_trip, now - request.time)
        expected = request.time + self._round_trip
        if now - expected < ON_TIME_SECONDS:
            self._grow(2 * request.in_flight, request.burst / max(now - expected, _JITTER_SECONDS))
        else:
            self.is_slow |= request.time >= self._late_at and self.rate < SLOW_RATE
            self._late_at = min(self._late_at, now)
            seconds = now - max(expected, self._answered_at)
            self._measure(request.offset - self._acknowledged, seconds)
        self._acknowledged, self._answered_at = request.offset, now
        self._trust = 2 if self._window < FAST_WINDOW or self.rate else 0
        self._wait()
        self._on_change()

    def forget(self) -> None:
        """Stop waiting for the answers that are due."""
        self._requests.clear()
        self._patience.cancel()
        self._acknowledged = self._sent

    @property
    def _in_flight(self) -> int:
        return self._sent - self._acknowledged

    def _grow(self, window: int, least_rate: float) -> None:
        self._window = max(self._window, window)
        if 0 < self.rate < least_rate:
            self._bytes = self._seconds = 0.0
            self._set_rate(least_rate)
        if window >= FAST_WINDOW or self.rate > 2 * SLOW_RATE:
            self._forget_speed()

    def _forget_speed(self) -> None:
        self.rate = self._bytes = self._seconds = 0.0
        self.is_slow, self._late_at = False, math.inf

    def _measure(self, count: int, seconds: float) -> None:
        self._bytes = self._bytes * _MEMORY + count
        self._seconds = self._seconds * _MEMORY + seconds
        self._set_rate(max(1.0, self._bytes / max(self._seconds, ON_TIME_SECONDS)))

    def _set_rate(self, rate: float) -> None:
        self.rate = rate
        self._window = max(LEAST_WINDOW, int(self.rate * (self._round_trip + QUEUE_SECONDS)))

    def _wait(self) -> None:
        self._patience.cancel()
        if self._requests:
            rate = self.rate or _EXCHANGE_BYTES / max(self._round_trip, 0.001)
            seconds = LEAST_PATIENCE + 2 * self._in_flight / rate if rate else MOST_PATIENCE
            self._patience.start(min(seconds, MOST_PATIENCE))

    def _give_up(self) -> None:
        self.forget()
        self._requested = 0  # So that the next output is followed by a request.
        self._trust = max(0, self._trust - 1)
        if not self._trust:
            self._forget_speed()
        self._on_change()
