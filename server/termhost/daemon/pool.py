"""The workers, as the main process sees them. It replaces any that dies or hangs."""

import asyncio
import contextlib
import socket
from collections.abc import Sequence
from functools import partial
from time import monotonic
from typing import Protocol

from termhost import log
from termhost.auth.counts import SharedCounts
from termhost.config import Config, Settings
from termhost.daemon.worker import Worker
from termhost.daemon.worker_process import WorkerProcess
from termhost.errors import TermhostError, reason
from termhost.ipc import control
from termhost.ipc.messages import Reload, Request, Response, Status, Stop, Unreachable
from termhost.store.state_dir import StateDir
from termhost.util.background import Backoff, spawn

POLL_SECONDS = 0.01
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 5
SERVED_PAUSE_SECONDS = 1
"""The longest pause after a worker that had been serving, since its successor will serve too."""
STEADY_SECONDS = 5
"""After a worker has lived this long, the pauses start over."""
MAX_FAILED_STARTS = 8
STOP_SECONDS = 60


class Pool(Protocol):
    """A server's workers, wherever they run."""

    tasks: list[asyncio.Task[None]]
    """The server stops if one of these ends."""

    async def start(self, sockets: Sequence[socket.socket]) -> None: ...
    async def ask_all(self, request: Request, seconds: float = ...) -> list[Response | None]: ...
    async def stop(self, end_sessions: bool) -> int: ...


class WorkerPool(Pool):
    """Workers as child processes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sockets: Sequence[socket.socket] = ()
        self._state = StateDir(settings.config.state_dir)
        self._indexes = range(settings.config.workers)
        self._counts = SharedCounts(len(self._indexes))
        self._processes: dict[int, WorkerProcess] = {}
        self._serving: set[int] = set()
        self._started, self._stopping = asyncio.Event(), asyncio.Event()
        self.tasks: list[asyncio.Task[None]] = []

    async def start(self, sockets: Sequence[socket.socket]) -> None:
        """Return once every worker is serving, or raise the reason why one cannot."""
        self._sockets = sockets
        self.tasks = [asyncio.create_task(self._supervise(index)) for index in self._indexes]
        started = spawn(self._started.wait())
        done, _ = await asyncio.wait([started, *self.tasks], return_when=asyncio.FIRST_COMPLETED)
        for error in [task.exception() for task in done]:
            if error:
                await self.stop(end_sessions=False)
                raise error

    async def ask_all(
        self, request: Request, seconds: float = control.ANSWER_SECONDS
    ) -> list[Response | None]:
        """Each worker's reply, or None where it gives none within `seconds`."""
        asked = (self._ask(index, request, seconds) for index in self._indexes)
        return list(await asyncio.gather(*asked))

    async def stop(self, end_sessions: bool) -> int:
        """Returns how many sessions there were."""
        self._stopping.set()
        for listener in self._sockets:
            listener.close()
        replies = await self.ask_all(Stop(end_sessions=end_sessions))
        for index, process in self._processes.items():
            if replies[index] is None:
                process.terminate()
        await asyncio.wait(self.tasks, timeout=STOP_SECONDS)
        for index, process in self._processes.items():
            log.warning("worker-hung", worker=index, pid=process.pid)
            process.kill()
        return sum(reply["sessions"] for reply in replies if reply)

    async def _ask(
        self, index: int, request: Request, seconds: float = control.ANSWER_SECONDS
    ) -> Response | None:
        with contextlib.suppress(Unreachable):
            return await control.ask(self._state.worker_socket(index), request, seconds=seconds)
        return None

    async def _supervise(self, index: int) -> None:
        """Replace the worker whenever it dies, more slowly while it keeps dying."""
        backoff, deaths = Backoff(FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS), 0
        while not self._stopping.is_set():
            began = monotonic()
            status, failure = await self._run(index)
            if self._stopping.is_set():
                return
            deaths += 1
            if not self._started.is_set() and (failure or deaths == MAX_FAILED_STARTS):
                raise TermhostError(failure or f"a worker died {deaths} times while starting")
            if failure:
                log.warning("worker-failed", worker=index, cause=failure)
            log.warning("worker-died", worker=index, status=status)
            if monotonic() - began > STEADY_SECONDS:
                backoff.reset()
            pause = backoff.next()
            if index in self._serving:
                self._serving.remove(index)
                pause = min(pause, SERVED_PAUSE_SECONDS)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), pause)

    async def _run(self, index: int) -> tuple[int | None, str]:
        """One process, to its end. Returns its status, and the cause if it gave up."""
        config, counts = self._settings.config, self._counts.for_worker(index)
        make_worker = partial(Worker, self._settings, index, counts)
        try:
            process = WorkerProcess(config, make_worker, self._sockets)
        except OSError as error:
            return None, f"cannot start a worker: {reason(error)}"
        self._processes[index] = process
        log.info("worker-started", worker=index, pid=process.pid)
        greeting = spawn(self._await_serving(index, config))
        try:
            status = await process.wait()
        finally:
            greeting.cancel()
            del self._processes[index]
        counts.release_held()
        if process.hung:
            log.warning("worker-hung", worker=index, pid=process.pid)
        return status, process.failure

    async def _await_serving(self, index: int, given: Config) -> None:
        while not await self._ask(index, Status()):  # noqa: ASYNC110
            await asyncio.sleep(POLL_SECONDS)
        self._serving.add(index)
        if len(self._serving) == len(self._indexes):
            self._started.set()
        # It has missed any reload that came while it was starting.
        if self._settings.config is not given:
            await self._ask(index, Reload(settings=self._settings))
