"""A worker: the frontends, the lobby and a share of the sessions, on one event loop."""

import asyncio
import contextlib
import socket
from collections.abc import Sequence
from typing import Any

from termhost import log
from termhost.auth.counts import SharedCounts
from termhost.calls.call import Call
from termhost.cluster.heartbeat import Heartbeat
from termhost.cluster.relay import Relay
from termhost.cluster.secret import ClusterSecret
from termhost.config import Settings
from termhost.emulator import abort_on_hang
from termhost.frontends.acceptor import Acceptor
from termhost.ipc.control import ControlServer
from termhost.ipc.messages import Reload, Request, Response, Status, Stop
from termhost.ipc.routes import Routes
from termhost.router import SessionRouter
from termhost.services import Services
from termhost.sessions.manager import Sessions
from termhost.sessions.session import Session
from termhost.sessions.storage.abort_counts import AbortCounts
from termhost.sessions.storage.blame import assign_blame
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.directory import Directory
from termhost.store.nodes import Nodes
from termhost.store.state_dir import StateDir
from termhost.util.background import spawn
from termhost.util.garbage import collector, no_collecting

FAREWELL_SECONDS = 1
FORGET_CODES_SECONDS = 60


class Worker:
    def __init__(self, settings: Settings, index: int, counts: SharedCounts) -> None:
        self.stopping = asyncio.Event()
        self._settings, self._index = settings, index
        self._state = StateDir(settings.config.state_dir)
        self._database = Database.of(settings.config)
        directory, node = Directory(self._database), self._state.node_id()
        self._sessions = Sessions(settings, directory, node, index)
        cluster = settings.config.cluster
        secret = ClusterSecret(cluster.secret_file) if cluster else None
        relay = Relay(secret, cluster.lease_seconds).ask if cluster and secret else None
        routes = Routes(settings.config, node, Nodes(self._database), relay)
        self._router = SessionRouter(settings, self._sessions, directory, routes)
        self._services = Services(settings, self._database, self._router, counts)
        self._acceptor = Acceptor(self._services, counts, secret)
        self._routine: list[asyncio.Task[None]] = []

    async def run(self, sockets: Sequence[socket.socket]) -> None:
        """As the whole of a process, whose collector and fatal signals are therefore its own."""
        collector.start()
        abort_on_hang()
        assign_blame(
            self._state.run / f"worker-{self._index}.emulator", AbortCounts(self._settings)
        )
        await self.start(sockets)
        await self.stopping.wait()
        with no_collecting():
            await self.close()

    async def start(self, sockets: Sequence[socket.socket]) -> None:
        config = self._settings.config
        try:
            await self._sessions.open()
            self._routine.append(spawn(self._services.access.run(self._sessions)))
            if config.database:
                self._routine += await Heartbeat(config, self._sessions, self._database).start()
            if self._index == 0:
                self._routine.append(spawn(self._forget_old_codes()))
            self._control = ControlServer(self._state.worker_socket(self._index), self.handle)
        except BaseException:
            await self._close_sessions()
            raise
        self._acceptor.open(sockets)

    async def close(self) -> None:
        self._acceptor.stop_accepting()
        self._control.close()
        self._end_routine()
        if calls := self._calls():
            for call in calls:
                call.cancel()
            await asyncio.wait(calls, timeout=FAREWELL_SECONDS)
        await self._acceptor.close()
        await self._close_sessions()

    async def sessions(self) -> list[Session]:
        return await self._sessions.all()

    async def revoke(self, user: str) -> None:
        await self._services.access.revoke_host_logins(user)

    def _end_routine(self) -> None:
        for task in self._routine:
            task.cancel()

    async def _close_sessions(self) -> None:
        self._end_routine()
        await self._sessions.close()
        await self._database.close()

    async def _forget_old_codes(self) -> None:
        while True:
            lifetime = self._settings.config.limits.detached_seconds
            with contextlib.suppress(DatabaseUnavailable):
                await self._services.auth.codes.forget_unused(lifetime)
                await self._services.auth.tokens.forget_expired()
            await asyncio.sleep(FORGET_CODES_SECONDS)

    async def handle(self, request: Request, call: Call | None = None) -> Response:
        match request:
            case Status():
                return self._status()
            case Reload(settings=Settings(config=config)):
                self._settings.config = config
                self._acceptor.load_certificates()
                self._sessions.follow_settings()
                self._services.access.follow_settings()
                return {}
            case Stop(end_sessions=end_sessions):
                count = len(self._sessions)
                if end_sessions:
                    await self._end_sessions()
                asyncio.get_running_loop().call_soon(self.stopping.set)
                return {"sessions": count}
        return await self._router.handle(request, call)

    async def _end_sessions(self) -> None:
        self._acceptor.stop_accepting()
        await self._sessions.end_all("the server was stopped")
        if calls := self._calls():
            await asyncio.wait(calls, timeout=FAREWELL_SECONDS)

    def _calls(self) -> set[asyncio.Task[Any]]:
        """Those that came by a frontend, and those that other workers have handed over."""
        return (self._acceptor.calls | self._control.tasks) - {asyncio.current_task()}

    def _status(self) -> Response:
        sessions = self._sessions.by_id.values()
        return {
            "events": log.counts,
            "gauges": {
                "connections": self._acceptor.connections,
                "relays": self._acceptor.relays,
                "sessions": len(self._sessions),
                "sessions_attached": sum(session.player is not None for session in sessions),
                "watchers": sum(session.watcher_count for session in sessions),
                "keeper_up": int(self._sessions.has_keeper),
            },
        }
