"""What is left to do once a session has ended: to wait for its app to go, and to run `after`.

From the app's start until that is done, the session has a file in `state_dir/cleanup`. It lets the
next server finish the job, and its name tells every worker which new sessions have to wait. The
keeper runs `after` as it would any app, under an id of its own.
"""

import asyncio
import contextlib
import os
import secrets
import signal
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from curterm import Size
from termhost import log
from termhost.apps.launch import Launch, Run
from termhost.apps.supervisor import AppSupervisor, HeldApp
from termhost.config import Settings
from termhost.errors import TermhostError, reason
from termhost.util.background import on_disk, spawn
from termhost.util.files import write_private

MAX_AFTER_SECONDS = 60
MAX_WAIT_SECONDS, POLL_SECONDS = 10, 0.05
CLOSE_SECONDS = 3
LOGGED_BYTES = 300
HUNG_UP = 128 + signal.SIGHUP


class FileName(NamedTuple):
    session: str
    after_id: str
    app: str
    owner: str
    node_number: str

    def __str__(self) -> str:
        return ",".join(self)

    def precedes(self, run: Run) -> bool:
        same_place = self.owner == run.owner or self.node_number == str(run.node_number)
        return self.app == run.app and same_place


class Job(BaseModel):
    """What the file holds."""

    model_config = ConfigDict(defer_build=True)

    version: Literal[1] = 1
    pid: int
    after: Launch | None
    status: int | None = None


@dataclass
class Pending:
    name: FileName
    job: Job
    app: HeldApp | None = None


class Cleanup:
    def __init__(self, settings: Settings, supervisor: AppSupervisor) -> None:
        self._settings, self._supervisor = settings, supervisor
        self._folder = settings.config.state_dir / "cleanup"
        self._pending: dict[str, Pending] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def open(self, held: set[str], is_mine: Callable[[str], bool]) -> set[str]:
        """Go on where the last server stopped. Returns those of `held` that are sessions."""
        names = await on_disk(self._names)
        for name in (each for each in names if is_mine(each.session)):
            job = await on_disk(self._read, name)
            if job and name.session in held:
                self._pending[name.session] = Pending(name, job)
            elif job:
                self._begin(name, job, running=name.after_id in held)
        return held - {name.after_id for name in names}

    async def close(self) -> None:
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=CLOSE_SECONDS)
        for task in self._tasks:
            task.cancel()

    async def wait_for_earlier(self, run: Run) -> None:
        """Until the sessions that had the owner or the node number of `run` are cleaned up."""
        deadline = monotonic() + MAX_WAIT_SECONDS
        if not self._has_cleanup(run):
            return
        while any(name.precedes(run) for name in await on_disk(self._names)):
            if monotonic() > deadline:
                return
            await asyncio.sleep(POLL_SECONDS)

    def started(self, run: Run, app: HeldApp, after: Launch | None) -> None:
        if not (after or self._has_cleanup(run)):
            return
        name = FileName(run.id, secrets.token_hex(5), run.app, run.owner, str(run.node_number))
        pending = self._pending[run.id] = Pending(name, Job(pid=app.pid, after=after), app)
        on_disk(self._write, name, pending.job)

    def recovered(self, session: str, app: HeldApp) -> None:
        if pending := self._pending.get(session):
            pending.app = app

    def ended(self, session: str) -> None:
        if pending := self._pending.pop(session, None):
            exited = pending.app.exit if pending.app and pending.app.exit.done() else None
            job = pending.job.model_copy(update={"status": exited.result() if exited else HUNG_UP})
            on_disk(self._write, pending.name, job)
            self._begin(pending.name, job, running=False)

    def _has_cleanup(self, run: Run) -> bool:
        app = self._settings.config.apps.get(run.app)
        return bool(app and (app.after or app.max_sessions))

    def _begin(self, name: FileName, job: Job, running: bool) -> None:
        task = spawn(self._clean_up(name, job, running))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _clean_up(self, name: FileName, job: Job, running: bool) -> None:
        await _gone(job.pid, self._settings.config.limits.grace_seconds + 1)
        if job.after:
            try:
                await _run_to_end(await self._obtain(name, job.after, job.status, running))
            except (TermhostError, OSError) as error:
                log.warning("after-failed", app=name.app, session=name.session, cause=reason(error))
            self._supervisor.release(name.after_id)
        with contextlib.suppress(OSError):
            await on_disk((self._folder / str(name)).unlink)

    async def _obtain(
        self, name: FileName, after: Launch, status: int | None, running: bool
    ) -> HeldApp:
        if running:
            return await self._supervisor.take(name.after_id)
        launch = after.with_env(TERMHOST_STATUS="" if status is None else str(status))
        return await self._supervisor.start(name.after_id, "after", Size(24, 80), launch)

    def _names(self) -> list[FileName]:
        try:
            found = [path.name.split(",") for path in self._folder.glob("[0-9a-f]" * 10 + ",*")]
        except OSError:
            return []
        return [FileName(*fields) for fields in found if len(fields) == len(FileName._fields)]

    def _read(self, name: FileName) -> Job | None:
        path = self._folder / str(name)
        try:
            return Job.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            log.warning("after-failed", session=name.session, cause=f"{path} cannot be read")
            with contextlib.suppress(OSError):
                path.unlink()
            return None

    def _write(self, name: FileName, job: Job) -> None:
        # On a full disk this worker still does the job. Only a restart would lose it.
        with contextlib.suppress(OSError):
            self._folder.mkdir(mode=0o700, exist_ok=True)
            write_private(self._folder / str(name), job.model_dump_json().encode())


async def _gone(pid: int, patience: float) -> None:
    """The keeper says nothing of an app that it was told to end, so the process is watched."""
    try:
        process = os.pidfd_open(pid)
    except OSError:
        return
    loop, gone = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(process, gone.set)
    try:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(gone.wait(), patience)
    finally:
        loop.remove_reader(process)
        os.close(process)


async def _run_to_end(app: HeldApp) -> None:
    """Its output is read at a pace that costs nothing, and only so that it is not held up."""
    deadline, output = monotonic() + MAX_AFTER_SECONDS, b""
    os.set_blocking(app.pty, False)
    try:
        while True:
            await asyncio.wait([app.exit], timeout=POLL_SECONDS)
            with contextlib.suppress(OSError):
                for _ in range(16):
                    output = (output + os.read(app.pty, 4096))[-LOGGED_BYTES:]
            if app.exit.done() or monotonic() > deadline:
                break
    finally:
        os.close(app.pty)
    said = " ".join(output.decode(errors="replace").split())
    if not app.exit.done():
        raise TermhostError(f"it took more than {MAX_AFTER_SECONDS} s: {said}")
    if status := app.exit.result():
        raise TermhostError(f"it exited with status {status}: {said}")
