"""`termhost.serve`: a server in another program's event loop.

It is the `Server` of `termhost serve`, with one worker and no process of its own. Signals, the
log's handlers, the garbage collector and the limit on open files are left to that program.
"""

import asyncio
import contextlib
import os
import socket
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from termhost import log, names
from termhost.apps.python import AppFunction
from termhost.auth.counts import SharedCounts
from termhost.auth.host_logins import Authenticate
from termhost.config import Endpoint, Settings
from termhost.config.file import load_config, validate_config
from termhost.daemon.checks import examine
from termhost.daemon.pool import Pool
from termhost.daemon.server import Server
from termhost.daemon.worker import Worker
from termhost.errors import TermhostError
from termhost.frontends.ssh.host_keys import load_host_keys
from termhost.ipc.messages import Kill, Request, Response, Stop
from termhost.store.state_dir import StateDir

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None

_SOURCE = "termhost.serve"


@dataclass(frozen=True)
class SessionInfo:
    """A session, as `Host.sessions` found it."""

    id: str
    user: str
    app: str
    attached: bool
    term: str | None
    running: bool
    """False once its app has ended, and left a last screen for its user."""
    started: float


class Host:
    """A running server. Use it only in the thread that started it."""

    def __init__(self, addresses: list[Endpoint], worker: Worker, serving: asyncio.Task[int]):
        self.addresses = addresses
        """A host and a port for each listener, in order. A port of 0 has been replaced."""
        self._worker, self._serving = worker, serving

    async def sessions(self) -> list[SessionInfo]:
        """Those of this node, the oldest first."""
        self._check_serving()
        found = []
        for session in await self._worker.sessions():
            about, player, running = session.description, session.player, bool(session.pid)
            term = player.term if player else None
            found.append(
                SessionInfo(
                    about.id, about.user, about.app, bool(player), term, running, about.started
                )
            )
        return sorted(found, key=lambda each: each.started)

    async def kill(self, session_id: str) -> None:
        self._check_serving()
        try:
            request = Kill(session=session_id, cause="the operator ended it")
        except ValueError:
            raise TermhostError(f"there is no session {session_id!r:.40}") from None
        await self._worker.handle(request)

    async def revoke(self, user: str) -> None:
        """End the calls of `user` that `authenticate` has let in. The sessions wait."""
        self._check_serving()
        await self._worker.revoke(names.account_name(user))

    async def serve_forever(self) -> None:
        """Wait until cancelled, or until `termhost stop`."""
        await asyncio.shield(self._serving)

    def _check_serving(self) -> None:
        if self._serving.done():
            raise TermhostError("the server has stopped")


@contextlib.asynccontextmanager
async def serve(
    config: ConfigSource = None,
    *,
    apps: Mapping[str, AppFunction] | None = None,
    authenticate: Authenticate | None = None,
) -> AsyncIterator[Host]:
    """Serve for the length of the block. Leaving it ends the calls, and keeps the sessions.

    `config` is a configuration file, or a dict of its keys. `apps` are added to its own.
    """
    settings = await asyncio.to_thread(_settings, config, dict(apps or {}), authenticate)
    pool = _LocalPool(settings)
    opening = asyncio.ensure_future(asyncio.to_thread(Server, settings, pool))
    try:
        server = await asyncio.shield(opening)
    except asyncio.CancelledError:
        with contextlib.suppress(Exception):
            (await opening).close()
        raise
    try:
        # Making a key takes a good part of a second, which the host's loop must not lose.
        await asyncio.to_thread(load_host_keys, StateDir(settings.config.state_dir))
        await server.start()
        serving = asyncio.create_task(server.serve())
        serving.add_done_callback(lambda _: server.close())  # `termhost stop` waits for this.
        try:
            yield Host(server.addresses, pool.worker, serving)
        finally:
            server.stop()
            await _outlast_cancellation(serving)
    finally:
        server.close()


def _settings(
    source: ConfigSource, apps: dict[str, AppFunction], authenticate: Authenticate | None
) -> Settings:
    for name, function in apps.items():
        if not callable(function):
            raise TermhostError(f"{_SOURCE}: apps[{name!r}] is not an async function")
    file = None
    if source is None or isinstance(source, Mapping):
        config = validate_config(dict(source or {}), Path.cwd(), _SOURCE, apps)
    else:
        file = Path(source).absolute()
        config = load_config(file, apps)
    settings = Settings(config=config, file=file, functions=apps, authenticate=authenticate)
    if config.workers > 1:
        raise TermhostError(f"{_SOURCE} has one worker; for workers > 1, use `termhost serve`")
    found = examine(settings)
    if found.errors:
        raise TermhostError(f"{file or _SOURCE}: {found.errors[0]}")
    for risk in (*found.failures, *found.warnings):
        log.warning("risk", what=risk)
    return settings


async def _outlast_cancellation(serving: asyncio.Task[int]) -> None:
    """Sessions must be on the disk before the lock is given up, whoever is impatient."""
    cancelled = None
    while not serving.done():
        try:
            await asyncio.wait([serving])
        except asyncio.CancelledError as error:
            cancelled = error
    if cancelled:
        raise cancelled
    if not serving.cancelled():
        serving.result()


class _LocalPool(Pool):
    """One worker, in this event loop."""

    worker: Worker

    def __init__(self, settings: Settings) -> None:
        self.tasks: list[asyncio.Task[None]] = []
        self._settings = settings

    async def start(self, sockets: Sequence[socket.socket]) -> None:
        self.worker = Worker(self._settings, 0, SharedCounts())
        await self.worker.start(sockets)

    async def ask_all(self, request: Request, seconds: float = 0) -> list[Response | None]:
        return [await self.worker.handle(request)]

    async def stop(self, end_sessions: bool) -> int:
        reply = await self.worker.handle(Stop(end_sessions=end_sessions))
        await self.worker.close()
        return int(reply["sessions"])
