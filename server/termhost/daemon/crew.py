"""The workers, as the main process sees them. A lone worker runs in the main process itself."""

import asyncio
import contextlib
import socket
import subprocess
import sys
from collections.abc import Sequence

from termhost import log
from termhost.cluster import control
from termhost.cluster.requests import Reply, Request, Status, Stop, Unreachable
from termhost.config import Settings
from termhost.daemon.worker import Worker
from termhost.errors import TermhostError
from termhost.store.state_dir import StateDir

POLL_SECONDS = 0.01
RESTART_SECONDS = 0.2
STOP_SECONDS = 60


class Crew:
    def __init__(self, settings: Settings, sockets: Sequence[socket.socket], lock: int) -> None:
        self._settings, self._sockets, self._lock = settings, sockets, lock
        self._state = StateDir(settings.config.state_dir)
        self._indexes = range(settings.config.workers)
        self._processes: dict[int, asyncio.subprocess.Process] = {}
        self._replacing = False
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
        self._replacing = True

    async def ask_all(self, request: Request) -> list[Reply | None]:
        """Each worker's reply, or None where it is down."""

        async def ask(index: int) -> Reply | None:
            with contextlib.suppress(Unreachable):
                return await control.ask(self._state.worker_socket(index), request)
            return None

        return list(await asyncio.gather(*map(ask, self._indexes)))

    async def stop(self, end_sessions: bool) -> int:
        """Returns how many sessions there were."""
        self._replacing = False
        replies = await self.ask_all(Stop(end_sessions=end_sessions))
        for process in self._processes.values():
            if process.stdin:
                process.stdin.close()
        await asyncio.wait(self.tasks, timeout=STOP_SECONDS)
        for process in self._processes.values():
            with contextlib.suppress(ProcessLookupError):
                process.kill()
        return sum(reply["sessions"] for reply in replies if reply)

    async def _supervise(self, index: int) -> None:
        fds = [listener.fileno() for listener in self._sockets]
        command = ["-P", "-m", "termhost.daemon.worker_process", *map(str, (index, *fds))]
        while True:
            # Workers hold the lock too, so that no new server starts while one is left.
            process = self._processes[index] = await asyncio.create_subprocess_exec(
                sys.executable, *command, stdin=subprocess.PIPE, pass_fds=[*fds, self._lock]
            )
            assert process.stdin
            process.stdin.write(self._settings.model_dump_json().encode() + b"\n")
            log.info("worker-started", worker=index, pid=process.pid)
            status = await process.wait()
            await asyncio.sleep(RESTART_SECONDS if self._replacing else 0)
            if not self._replacing:
                return
            log.warning("worker-died", worker=index, status=status)
