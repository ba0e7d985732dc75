"""The workers, as the main process sees them. A lone worker runs in the main process itself."""

import asyncio
import contextlib
import socket
import subprocess
import sys
from collections.abc import Sequence
from time import monotonic

from termhost import log
from termhost.config import Settings
from termhost.daemon.worker import Worker
from termhost.errors import TermhostError, reason
from termhost.ipc import control
from termhost.ipc.messages import Reload, Request, Response, Status, Stop, Unreachable
from termhost.store.state_dir import StateDir
from termhost.util.background import Backoff

POLL_SECONDS = 0.02
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 5
STOP_SECONDS = 60


class WorkerPool:
    def __init__(self, settings: Settings, sockets: Sequence[socket.socket], lock: int) -> None:
        self._settings, self._sockets, self._lock = settings, sockets, lock
        self._state = StateDir(settings.config.state_dir)
        self._indexes = range(settings.config.workers)
        self._processes: dict[int, asyncio.subprocess.Process] = {}
        self._started = False
        self._stopping = asyncio.Event()
        self.tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """Return once every worker is serving."""
        if len(self._indexes) == 1:
            self.tasks = [asyncio.create_task(Worker(self._settings, 0).run(self._sockets))]
        else:
            self.tasks = [asyncio.create_task(self._supervise(index)) for index in self._indexes]
        while None in await self.ask_all(Status()):
            done, _ = await asyncio.wait(self.tasks, timeout=POLL_SECONDS)
            for task in done:
                task.result()
                raise TermhostError("a worker could not start; the log says why")
        self._started = True

    async def ask_all(self, request: Request) -> list[Response | None]:
        """Each worker's reply, or None where it is down."""
        return list(await asyncio.gather(*(self._ask(index, request) for index in self._indexes)))

    async def stop(self, end_sessions: bool) -> int:
        """Returns how many sessions there were."""
        self._stopping.set()
        replies = await self.ask_all(Stop(end_sessions=end_sessions))
        for process in self._processes.values():
            if process.stdin:
                process.stdin.close()
        await asyncio.wait(self.tasks, timeout=STOP_SECONDS)
        for process in self._processes.values():
            with contextlib.suppress(ProcessLookupError):
                process.kill()
        return sum(reply["sessions"] for reply in replies if reply)

    async def _ask(self, index: int, request: Request) -> Response | None:
        with contextlib.suppress(Unreachable):
            return await control.ask(self._state.worker_socket(index), request)
        return None

    async def _supervise(self, index: int) -> None:
        """Replace the worker whenever it dies, more slowly while it keeps dying."""
        backoff = Backoff(FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
        while not self._stopping.is_set():
            began = monotonic()
            try:
                ending: dict[str, object] = {"status": await self._run(index)}
            except OSError as error:
                ending = {"cause": reason(error)}
            if self._stopping.is_set():
                return
            log.warning("worker-died", worker=index, **ending)
            if not self._started:
                return
            if monotonic() - began > 2 * LONGEST_PAUSE_SECONDS:
                backoff.reset()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), backoff.next())

    async def _run(self, index: int) -> int:
        fds = [listener.fileno() for listener in self._sockets]
        command = ["-P", "-m", "termhost.daemon.worker_process", *map(str, (index, *fds))]
        # Workers hold the lock too, so that no new server starts while one is left.
        process = self._processes[index] = await asyncio.create_subprocess_exec(
            sys.executable, *command, stdin=subprocess.PIPE, pass_fds=[*fds, self._lock]
        )
        log.info("worker-started", worker=index, pid=process.pid)
        assert process.stdin
        with contextlib.closing(process.stdin):
            if not self._stopping.is_set():
                await self._send_settings(index, process)
                await process.wait()
        return await process.wait()

    async def _send_settings(self, index: int, process: asyncio.subprocess.Process) -> None:
        assert process.stdin
        given = self._settings.config
        process.stdin.write(self._settings.model_dump_json().encode() + b"\n")
        while process.returncode is None and not await self._ask(index, Status()):  # noqa: ASYNC110
            await asyncio.sleep(POLL_SECONDS)
        # It has missed any reload that came while it was starting.
        if self._settings.config is not given:
            await self._ask(index, Reload(settings=self._settings))
