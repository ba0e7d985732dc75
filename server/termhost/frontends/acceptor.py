"""Accepting connections: who is calling, whether there is room, and which frontend serves them."""

import asyncio
import contextlib
import socket
import ssl
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import monotonic
from typing import Any

from termhost import log
from termhost.auth.counts import SharedCounts
from termhost.auth.limiter import AddressLimiter
from termhost.cluster.secret import ClusterSecret
from termhost.config import Listener
from termhost.errors import reason
from termhost.frontends import proxy
from termhost.frontends.connection import Connection, Frontend
from termhost.frontends.context import ConnectionContext
from termhost.frontends.raw import RawFrontend
from termhost.frontends.refusals import Refusal
from termhost.frontends.sockets import tls_context, tune
from termhost.frontends.ssh.frontend import SshFrontend
from termhost.frontends.ssh.guards import GuardedConnection
from termhost.frontends.ssh.host_keys import load_host_keys
from termhost.frontends.ssh.node import NodeFrontend
from termhost.frontends.ssh.transport import SshConnection, server_options
from termhost.frontends.telnet.frontend import TelnetFrontend
from termhost.frontends.web.files import load_files
from termhost.services import Services
from termhost.util.addresses import is_within
from termhost.util.background import spawn
from termhost.util.descriptor import accept

CALL_MEMORY_SECONDS = 60
FAREWELL_SECONDS = 1


class Acceptor:
    """Accepts on all of a worker's listeners, and keeps count of what is open."""

    def __init__(
        self, services: Services, counts: SharedCounts, secret: ClusterSecret | None
    ) -> None:
        self.calls: set[asyncio.Task[Any]] = set()
        self._services, self._settings, self._secret = services, services.settings, secret
        self._open: Counter[str] = Counter()
        self._by_address = AddressLimiter(services.settings, counts, "connections")
        self._recent_calls = AddressLimiter(services.settings, counts, "calls", CALL_MEMORY_SECONDS)
        self._connections: set[Connection] = set()
        self._accepting: list[asyncio.Task[None]] = []
        host_keys = load_host_keys(services.state)
        self._ssh = {legacy: server_options(host_keys, legacy) for legacy in (False, True)}
        self._node_ssh = secret and server_options([secret.host_key], legacy=False)
        if any(listener.protocol == "web" for listener in self._settings.config.listen):
            self._web = self._load_web()
        self.load_certificates()

    @property
    def connections(self) -> int:
        return self._open["connections"]

    @property
    def relays(self) -> int:
        return self._open["relays"]

    def load_certificates(self) -> None:
        self._tls = [tls_context(listener) for listener in self._settings.config.listen]

    def open(self, sockets: Sequence[socket.socket]) -> None:
        """One socket for each of the configured listeners, and then one for the cluster."""
        self._accepting = [spawn(self._accept(*numbered)) for numbered in enumerate(sockets)]

    def stop_accepting(self) -> None:
        for task in self._accepting:
            task.cancel()

    async def close(self) -> None:
        """Give the calls that have ended a moment to send what is left of their output."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FAREWELL_SECONDS):
                while any(connection.has_calls for connection in self._connections):  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
        for connection in list(self._connections):
            connection.abort()
        await asyncio.sleep(0)

    async def _accept(self, index: int, listening: socket.socket) -> None:
        with listening:
            while True:
                sock, peer = await accept(listening)
                spawn(self._admit(index, sock, proxy.plain_address(peer[0])))

    async def _admit(self, index: int, sock: socket.socket, address: str) -> None:
        config, opened = self._settings.config, monotonic()
        listener = self._listener(index)
        with sock:
            try:
                tune(sock, config.limits.dead_link_seconds)
                if index == len(config.listen):
                    with self._counted_as("relays"):
                        await self._serve_node(listener, sock, address, opened)
                    return
                with self._counted_as("connections"):
                    address = await _true_address(listener, sock, address)
                    with self._counted_unless_forwarded(address, listener):
                        await self._serve_caller(index, sock, address, opened)
            except Refusal as refusal:
                log.info("refused", address=address, limit=refusal.limit)
                await refusal.deliver(sock, listener)
            except (proxy.ProxyError, OSError) as error:
                log.info("handshake-failed", address=address, cause=reason(error))

    def _listener(self, index: int) -> Listener:
        config = self._settings.config
        if index < len(config.listen):
            return config.listen[index]
        assert config.cluster
        return Listener(protocol="ssh", address=config.cluster.address)

    @contextlib.contextmanager
    def _counted_as(self, kind: str) -> Iterator[None]:
        if self._open[kind] >= self._settings.config.limits.connections:
            raise Refusal(kind)
        self._open[kind] += 1
        try:
            yield
        finally:
            self._open[kind] -= 1

    @contextlib.contextmanager
    def _counted_for(self, address: str, listener: Listener) -> Iterator[None]:
        limits = self._settings.config.limits
        if listener.allow_from is not None and not is_within(address, listener.allow_from):
            raise Refusal("allow_from")
        if not self._recent_calls.add(address, limits.calls_per_address):
            raise Refusal("calls_per_address")
        if not self._by_address.add(address, limits.connections_per_address):
            raise Refusal("connections_per_address")
        try:
            yield
        finally:
            self._by_address.take_back(address)

    def _counted_unless_forwarded(
        self, peer: str, listener: Listener
    ) -> contextlib.AbstractContextManager[None]:
        if _forwards(listener, peer):
            return contextlib.nullcontext()
        return self._counted_for(peer, listener)

    def _load_web(self) -> Callable[[ConnectionContext], Frontend]:
        # aiohttp is slow to import: only if wanted, and before anyone is served.
        from termhost.frontends.web.frontend import WebFrontend

        files = load_files()

        def make_frontend(context: ConnectionContext) -> Frontend:
            if _forwards(context.listener, context.connection.address):
                admit = partial(self._counted_for, listener=context.listener)
                return WebFrontend(context, files, admit)
            return WebFrontend(context, files, lambda _: contextlib.nullcontext())

        return make_frontend

    async def _serve_caller(
        self, index: int, sock: socket.socket, address: str, opened: float
    ) -> None:
        listener = self._listener(index)

        def make_frontend(connection: Connection) -> Frontend:
            context = ConnectionContext(self._services, listener, connection, self.calls)
            if listener.protocol == "web":
                return self._web(context)
            if listener.protocol != "ssh":
                return (TelnetFrontend if listener.protocol == "telnet" else RawFrontend)(context)
            legacy = listener.legacy_algorithms
            return GuardedConnection(
                connection, self._ssh[legacy], lambda: SshFrontend(context), legacy
            )

        log.info("connect", address=address, protocol=listener.protocol)
        connection = Connection(self._settings, address, opened, make_frontend)
        await self._run(connection, sock, self._tls[index])
        log.info("disconnect", address=address, seconds=round(monotonic() - opened, 1))

    async def _serve_node(
        self, listener: Listener, sock: socket.socket, address: str, opened: float
    ) -> None:
        def make_frontend(connection: Connection) -> Frontend:
            secret = self._secret
            assert secret and self._node_ssh
            context = ConnectionContext(self._services, listener, connection, self.calls)
            return SshConnection(self._node_ssh, lambda: NodeFrontend(context, secret))

        await self._run(Connection(self._settings, address, opened, make_frontend), sock, None)

    async def _run(
        self, connection: Connection, sock: socket.socket, tls: ssl.SSLContext | None
    ) -> None:
        await asyncio.get_running_loop().connect_accepted_socket(
            lambda: connection,
            socket.socket(fileno=sock.detach()),
            ssl=tls,
            ssl_handshake_timeout=self._settings.config.limits.login_seconds if tls else None,
        )
        self._connections.add(connection)
        await connection.closed.wait()
        self._connections.discard(connection)


def _forwards(listener: Listener, peer: str) -> bool:
    """Whether `peer` is a web proxy, whose callers are counted once a request has named them."""
    return listener.protocol == "web" and is_within(peer, listener.proxy_from)


async def _true_address(listener: Listener, sock: socket.socket, peer: str) -> str:
    """The address in the PROXY header, which is read only from a trusted proxy."""
    if not is_within(peer, listener.proxy_from):
        return peer
    if listener.protocol == "web" and not await proxy.has_header(sock):
        return peer
    return await proxy.read_header(sock) or peer
