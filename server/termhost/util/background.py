"""Work that nobody waits for: tasks, timers, retries, and the thread for the disk."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, TypeVarTuple

from termhost import log

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_tasks: set[asyncio.Task[Any]] = set()
# One thread, so that a read sees every write asked for before it.
_disk = ThreadPoolExecutor(1, thread_name_prefix="disk")


def spawn(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    """Run `work` as a task that is kept alive, and whose failure is logged."""
    task = asyncio.create_task(work)
    _tasks.add(task)
    task.add_done_callback(_finished)
    return task


def _finished(task: asyncio.Task[Any]) -> None:
    _tasks.discard(task)
    if not task.cancelled() and (error := task.exception()):
        log.bug(error)


def on_disk(work: Callable[[*Arguments], T], *arguments: *Arguments) -> asyncio.Future[T]:
    return asyncio.get_running_loop().run_in_executor(_disk, work, *arguments)


class Timer:
    """A callback that is either waiting for its time or not."""

    __slots__ = ("_callback", "_handle", "running")

    def __init__(self, callback: Callable[[], object]) -> None:
        self.running = False
        self._callback = callback
        self._handle: asyncio.TimerHandle | None = None

    def start(self, seconds: float) -> None:
        """Start, unless already running."""
        if self._handle is None:
            self._handle = asyncio.get_running_loop().call_later(seconds, self._fire)
            self.running = True

    def cancel(self) -> None:
        if self._handle is not None:
            self._handle.cancel()
            self._handle, self.running = None, False

    def _fire(self) -> None:
        self._handle, self.running = None, False
        self._callback()


class Backoff:
    """The pauses between tries at something that keeps failing: each twice the last, to a limit."""

    __slots__ = ("_first", "_longest", "_next")

    def __init__(self, first: float, longest: float) -> None:
        self._next = self._first = first
        self._longest = longest

    def next(self) -> float:
        seconds, self._next = self._next, min(2 * self._next, self._longest)
        return seconds

    def reset(self) -> None:
        self._next = self._first
