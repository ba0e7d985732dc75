"""The main process: it owns the lock and the listeners, and directs the workers."""

import asyncio
import contextlib
import os
import signal
import socket
from collections.abc import Callable

from termhost import log
from termhost.calls.call import Call
from termhost.cluster.secret import ClusterSecret
from termhost.config import Config, Endpoint, Settings
from termhost.config.file import load_config
from termhost.daemon.checks import examine
from termhost.daemon.pool import Pool, WorkerPool
from termhost.errors import TermhostError
from termhost.frontends.sockets import listen_on
from termhost.frontends.ssh.host_keys import load_host_keys, share_host_keys
from termhost.ipc.control import ControlServer
from termhost.ipc.messages import Reload, Request, Response, Stop
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.nodes import Nodes
from termhost.store.state_dir import StateDir
from termhost.util.background import spawn

HANDOVER_SECONDS = 10
"""How long a server that is stopping may take to give up the lock."""
_FIXED_KEYS = ("state_dir", "workers", "database", "keeper_socket", "log", "metrics", "cluster")


class Server:
    """`termhost serve`, from taking the lock to the last worker's exit."""

    def __init__(self, settings: Settings, pool: Pool | None = None) -> None:
        config = settings.config
        self._settings, self._pool = settings, pool or WorkerPool(settings)
        self._state = StateDir(config.state_dir).create()
        # Workers inherit the lock, so that no new server starts while one of them is left.
        lock = None if self._state.is_served() else self._state.take_lock(HANDOVER_SECONDS)
        if lock is None:
            raise TermhostError(f"another termhost is already serving {self._state.path}")
        with contextlib.ExitStack() as held:
            held.callback(os.close, lock)

            def listen(address: Endpoint) -> socket.socket:
                return held.enter_context(listen_on(address))

            self._sockets = [listen(listener.address) for listener in config.listen]
            self.addresses = [Endpoint(*each.getsockname()[:2]) for each in self._sockets]
            if config.cluster:
                self._sockets.append(listen(config.cluster.bind or config.cluster.address))
            self._metrics_socket = listen(config.metrics.address) if config.metrics else None
            self._held = held.pop_all()
        self._stopping = asyncio.Event()
        self._end_sessions = False

    async def run(self, on_ready: Callable[[], None], on_stopped: Callable[[int], None]) -> None:
        """As the whole of a process. `on_stopped` is told how many sessions are left running."""
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, self._stopping.set)
        loop.add_signal_handler(signal.SIGHUP, lambda: spawn(self._reload_or_log()))
        await self.start()
        on_ready()
        on_stopped(await self.serve())

    async def start(self) -> None:
        await self._prepare_store()
        if self._metrics_socket:
            # Prometheus' library is slow to import: only if wanted, and before anyone is served.
            from termhost.daemon.monitoring import Monitoring
        await self._pool.start(self._sockets)
        self._control = ControlServer(self._state.serve_socket, self._handle)
        if self._metrics_socket:
            metrics = await Monitoring(self._pool, self._state).start(self._metrics_socket)
            self._held.callback(metrics.close)
        log.info("serving", addresses=",".join(map(str, self.addresses)))

    async def serve(self) -> int:
        """Until told to stop. Returns how many sessions are left running."""
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([stopping, *self._pool.tasks], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._control.close()
            count = await self._pool.stop(self._end_sessions)
        for task in self._pool.tasks:
            if task.done():
                task.result()
        return 0 if self._end_sessions else count

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        """Give up the listeners and the lock, in a process that goes on."""
        self._held.close()

    async def _prepare_store(self) -> None:
        config = self._settings.config
        known_node = bool(self._state.known_node_id())
        load_host_keys(self._state)
        database = Database.of(config)
        try:
            await database.check()
            if config.cluster:
                secret = ClusterSecret(config.cluster.secret_file)
                await share_host_keys(self._state, Nodes(database), secret)
        except DatabaseUnavailable:
            # A node that has served before has sessions to look after while PostgreSQL is away.
            if not (config.database and known_node):
                raise
        finally:
            await database.close()
        self._state.node_id()

    async def _handle(self, request: Request, call: Call | None) -> Response:
        if isinstance(request, Reload):
            return {"needs_restart": await self._reload()}
        if isinstance(request, Stop):
            self._end_sessions = request.end_sessions
            self._stopping.set()
        return {}

    async def _reload_or_log(self) -> None:
        with contextlib.suppress(TermhostError):
            await self._reload()

    async def _reload(self) -> list[str]:
        """Apply the file as it is now. Returns the keys whose change has to wait for a restart."""
        try:
            config, waiting = await asyncio.to_thread(self._reread)
        except TermhostError as error:
            log.warning("reload-failed", cause=error)
            raise TermhostError(f"{error}; the old configuration stays") from None
        self._settings.config = config
        await self._pool.ask_all(Reload(settings=self._settings))
        log.info("reloaded", needs_restart=",".join(waiting) or None)
        return waiting

    def _reread(self) -> tuple[Config, list[str]]:
        file, old = self._settings.file, self._settings.config
        if file is None:
            raise TermhostError("this server was started without --config")
        new = load_config(file, self._settings.functions)
        found = examine(self._settings.model_copy(update={"config": new}))
        if found.errors:
            raise TermhostError(f"{file}: {found.errors[0]}")
        for risk in (*found.failures, *found.warnings):
            log.warning("risk", what=risk)
        waiting = [key for key in _FIXED_KEYS if getattr(new, key) != getattr(old, key)]
        if _addresses(new) != _addresses(old):
            waiting.append("listen")
        return new.model_copy(update={key: getattr(old, key) for key in waiting}), waiting


def _addresses(config: Config) -> list[tuple[str, Endpoint]]:
    return [(listener.protocol, listener.address) for listener in config.listen]
