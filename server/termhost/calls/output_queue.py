"""Output on its way to a terminal: with its delays, at the line's speed, and stopped by XOFF."""

from collections import deque
from collections.abc import Callable, Iterable
from time import monotonic

from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor

BITS_PER_BYTE = 10
SLICE_SECONDS = 0.02


class OutputQueue:
    """Calls `on_idle` when all that had to wait has gone."""

    def __init__(self, descriptor: Descriptor, on_idle: Callable[[], None]) -> None:
        self.baud = 0
        self._descriptor = descriptor
        self._on_idle = on_idle
        self._queue: deque[bytes | float] = deque()
        self._wait = Timer(self.proceed)
        self._line_free_at = 0.0
        self.stopped = False
        self._full = False

    @property
    def idle(self) -> bool:
        """Whether everything has gone, so that what is sent now goes at once."""
        return not (self._queue or self._full or self._blocked)

    @property
    def seconds_queued(self) -> float:
        return sum(
            piece if isinstance(piece, float) else self._seconds_for(piece) for piece in self._queue
        )

    def send(self, pieces: Iterable[bytes | float]) -> None:
        self._queue.extend(pieces)
        self._pump()

    def set_stopped(self, stopped: bool) -> None:
        self.stopped = stopped
        self.proceed()

    def set_full(self, full: bool) -> None:
        """Whether much is in flight beyond the descriptor. What is sent still goes."""
        self._full = full
        if not full:
            self.proceed()

    def proceed(self) -> None:
        self._pump()
        if self.idle:
            self._on_idle()

    def close(self) -> None:
        self._queue.clear()
        self._wait.cancel()

    @property
    def _blocked(self) -> bool:
        return self.stopped or self._wait.running or bool(self._descriptor.backlog)

    def _pump(self) -> None:
        while self._queue and not self._blocked:
            piece = self._queue.popleft()
            if isinstance(piece, float):
                self._wait.start(piece)
            elif self.baud:
                self._write_paced(piece)
            else:
                self._descriptor.write(piece)

    def _write_paced(self, data: bytes) -> None:
        length = max(1, int(self.baud / BITS_PER_BYTE * SLICE_SECONDS))
        if rest := data[length:]:
            self._queue.appendleft(rest)
        self._descriptor.write(data[:length])
        # Counting from when the line was due to be free keeps late timers from slowing it.
        now = monotonic()
        start = self._line_free_at if now - self._line_free_at < SLICE_SECONDS else now
        self._line_free_at = start + self._seconds_for(data[:length])
        self._wait.start(max(0.0, self._line_free_at - now))

    def _seconds_for(self, data: bytes) -> float:
        return len(data) * BITS_PER_BYTE / self.baud if self.baud else 0.0
