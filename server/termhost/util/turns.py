"""Work that takes many turns of the event loop, done so that keys get through meanwhile.

A queue takes one turn in each pass of the loop. Floods, replays and long frames share one, so a key
waits for about one turn however many there are. Python apps have another for their new frames.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from time import monotonic
from weakref import WeakKeyDictionary

from termhost import log
from termhost.util.background import Timer

TURN_SECONDS = 0.003
REST_SECONDS = 0.002
"""After a turn that ran out of time, so that one session's work leaves some of the core."""


class TurnQueue:
    def __init__(self) -> None:
        self._waiting: OrderedDict[Callable[[], object], None] = OrderedDict()
        self._timer = Timer(self._serve_one)

    def add(self, work: Callable[[], object], *, first: bool = False) -> None:
        """It is done once, however often it is added meanwhile."""
        self._waiting[work] = None
        if first:
            self._waiting.move_to_end(work, last=False)
        self._timer.start(0)

    def remove(self, work: Callable[[], object]) -> None:
        self._waiting.pop(work, None)

    def _serve_one(self) -> None:
        if len(self._waiting) > 1:
            self._timer.start(0)
        if self._waiting:
            work, _ = self._waiting.popitem(last=False)
            try:
                work()
            except Exception as error:  # A Python app can put anything in a window.
                log.bug(error)


_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, TurnQueue] = WeakKeyDictionary()


def _shared_queue() -> TurnQueue:
    loop = asyncio.get_running_loop()
    return _queues.get(loop) or _queues.setdefault(loop, TurnQueue())


class TurnTimer:
    """A `Timer` whose callback, once its time has come, also waits for its turn."""

    __slots__ = ("_callback", "_queue", "_timer", "running")

    def __init__(self, callback: Callable[[], object]) -> None:
        self.running = False
        self._callback, self._queue = callback, _shared_queue()
        self._timer = Timer(self._join)

    def start(self, seconds: float) -> None:
        """Start, unless already running."""
        if not self.running:
            self.running = True
            if seconds:
                self._timer.start(seconds)
            else:
                self._join()

    def cancel(self) -> None:
        self.running = False
        self._timer.cancel()
        self._queue.remove(self._fire)

    def _join(self) -> None:
        self._queue.add(self._fire)

    def _fire(self) -> None:
        self.running = False
        self._callback()


async def next_turn() -> None:
    """For a task that has used up its turn."""
    await asyncio.sleep(REST_SECONDS)
    ready = asyncio.Event()
    _shared_queue().add(ready.set)
    await ready.wait()


class Turns:
    """The time that a task has for its work, one turn after another."""

    def __init__(self) -> None:
        self.deadline = monotonic() + TURN_SECONDS

    @property
    def is_over(self) -> bool:
        return monotonic() > self.deadline

    async def rest_if_over(self) -> bool:
        """Returns whether a new turn has begun."""
        if not self.is_over:
            return False
        await next_turn()
        self.deadline = monotonic() + TURN_SECONDS
        return True
