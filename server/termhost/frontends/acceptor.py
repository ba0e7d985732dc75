"""Accepting connections: who is calling, whether there is room, and which door is theirs."""

import asyncio
import contextlib
import socket
import ssl
from collections import Counter
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import Any

from termhost import log
from termhost.auth.limiter import Tally, is_within
from termhost.cluster.secret import ClusterSecret
from termhost.config import Listener
from termhost.errors import reason
from termhost.frontends import proxy
from termhost.frontends.connection import Door, Wire
from termhost.frontends.context import Entrance
from termhost.frontends.raw import RawDoor
from termhost.frontends.refusals import Refusal
from termhost.frontends.sockets import tls_context, tune
from termhost.frontends.ssh.frontend import SshDoor
from termhost.frontends.ssh.guards import GuardedConnection
from termhost.frontends.ssh.host_keys import load_host_keys
from termhost.frontends.ssh.node import NodeDoor
from termhost.frontends.ssh.transport import SshConnection, server_options
from termhost.frontends.telnet.frontend import TelnetDoor
from termhost.services import Services
from termhost.util.background import spawn
from termhost.util.descriptor import accept

CALL_MEMORY_SECONDS = 60
FAREWELL_SECONDS = 1


class Porter:
    def __init__(self, services: Services, secret: ClusterSecret | None) -> None:
        self.calls: set[asyncio.Task[Any]] = set()
        self._services, self._settings, self._secret = services, services.settings, secret
        self._open: Counter[str] = Counter()
        self._by_address = Tally(services.settings)
        self._recent_calls = Tally(services.settings, CALL_MEMORY_SECONDS)
        self._wires: set[Wire] = set()
        self._accepting: list[asyncio.Task[None]] = []
        host_keys = load_host_keys(services.state)
        self._ssh = {legacy: server_options(host_keys, legacy) for legacy in (False, True)}
        self._node_ssh = secret and server_options([secret.host_key], legacy=False)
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
        """Give the calls that have ended a moment to send their last words."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FAREWELL_SECONDS):
                while any(wire.on_congestion for wire in self._wires):  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
        for wire in list(self._wires):
            wire.abort()
        await asyncio.sleep(0)

    async def _accept(self, index: int, listening: socket.socket) -> None:
        with listening:
            while True:
                connection, peer = await accept(listening)
                spawn(self._admit(index, connection, proxy.plain_address(peer[0])))

    async def _admit(self, index: int, connection: socket.socket, address: str) -> None:
        config, opened = self._settings.config, monotonic()
        listener = self._listener(index)
        with connection:
            try:
                tune(connection, config.limits.dead_link_seconds)
                if index == len(config.listen):
                    with self._place_among("relays"):
                        await self._serve_node(listener, connection, address, opened)
                    return
                with self._place_among("connections"):
                    address = await _true_address(listener, connection, address)
                    with self._place_for(address, listener):
                        await self._serve_caller(index, connection, address, opened)
            except Refusal as refusal:
                log.info("refused", address=address, limit=refusal.limit)
                await refusal.deliver(connection, listener)
            except (proxy.ProxyError, OSError) as error:
                log.info("handshake-failed", address=address, cause=reason(error))

    def _listener(self, index: int) -> Listener:
        config = self._settings.config
        if index < len(config.listen):
            return config.listen[index]
        assert config.cluster
        return Listener(protocol="ssh", address=config.cluster.address)

    @contextlib.contextmanager
    def _place_among(self, kind: str) -> Iterator[None]:
        if self._open[kind] >= self._settings.config.limits.connections:
            raise Refusal(kind)
        self._open[kind] += 1
        try:
            yield
        finally:
            self._open[kind] -= 1

    @contextlib.contextmanager
    def _place_for(self, address: str, listener: Listener) -> Iterator[None]:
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

    async def _serve_caller(
        self, index: int, connection: socket.socket, address: str, opened: float
    ) -> None:
        listener = self._listener(index)
        wire = Wire(self._settings, address, opened)
        entrance = Entrance(self._services, listener, wire, self.calls)
        door: Door
        if listener.protocol == "ssh":
            legacy = listener.legacy_algorithms
            door = GuardedConnection(wire, self._ssh[legacy], lambda: SshDoor(entrance), legacy)
        else:
            door = (TelnetDoor if listener.protocol == "telnet" else RawDoor)(entrance)
        log.info("connect", address=address, protocol=listener.protocol)
        await self._run(wire, door, connection, self._tls[index])
        log.info("disconnect", address=address, seconds=round(monotonic() - opened, 1))

    async def _serve_node(
        self, listener: Listener, connection: socket.socket, address: str, opened: float
    ) -> None:
        secret = self._secret
        assert secret and self._node_ssh
        wire = Wire(self._settings, address, opened)
        entrance = Entrance(self._services, listener, wire, self.calls)
        door = SshConnection(self._node_ssh, lambda: NodeDoor(entrance, secret))
        await self._run(wire, door, connection, None)

    async def _run(
        self, wire: Wire, door: Door, connection: socket.socket, tls: ssl.SSLContext | None
    ) -> None:
        wire.door = door
        await asyncio.get_running_loop().connect_accepted_socket(
            lambda: wire,
            socket.socket(fileno=connection.detach()),
            ssl=tls,
            ssl_handshake_timeout=self._settings.config.limits.login_seconds if tls else None,
        )
        self._wires.add(wire)
        await wire.closed.wait()
        self._wires.discard(wire)


async def _true_address(listener: Listener, connection: socket.socket, peer: str) -> str:
    """Only a trusted proxy is asked; from anyone else, a PROXY header is just typing."""
    if not is_within(peer, listener.proxy_from):
        return peer
    return await proxy.read_header(connection) or peer
