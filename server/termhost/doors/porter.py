"""Accepting connections: who is calling, whether there is room, and which door is theirs."""

import asyncio
import contextlib
import ipaddress
import socket
import ssl
from collections.abc import Sequence
from time import monotonic
from typing import Any

from termhost import log
from termhost.background import spawn
from termhost.cluster.secret import ClusterSecret
from termhost.config import Listener
from termhost.descriptor import accept
from termhost.doors import proxy
from termhost.doors.entrance import Entrance
from termhost.doors.host_keys import load_host_keys
from termhost.doors.node import NodeDoor
from termhost.doors.raw import RawDoor
from termhost.doors.sockets import tls_context, tune
from termhost.doors.ssh import SshDoor
from termhost.doors.ssh_transport import SshConnection, early_disconnect, server_options
from termhost.doors.telnet import TelnetDoor
from termhost.doors.wire import Door, Wire
from termhost.errors import reason
from termhost.lobby.services import Services
from termhost.lobby.tally import Tally

PROXY_SECONDS = 5
FAREWELL_SECONDS = 1


class Porter:
    def __init__(self, services: Services, secret: ClusterSecret | None) -> None:
        self.connections = 0
        self.calls: set[asyncio.Task[Any]] = set()
        self._services, self._settings, self._secret = services, services.settings, secret
        self._by_address = Tally(services.settings)
        self._wires: set[Wire] = set()
        self._accepting: list[asyncio.Task[None]] = []
        host_keys = load_host_keys(services.state)
        self._ssh = {legacy: server_options(host_keys, legacy) for legacy in (False, True)}
        self._node_ssh = secret and server_options([secret.host_key], legacy=False)
        self.load_certificates()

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
        with contextlib.ExitStack() as stack:
            stack.enter_context(connection)
            self.connections += 1
            stack.callback(self._leave)
            try:
                tune(connection, config.limits.dead_link_seconds)
                if index == len(config.listen):
                    await self._serve_node(connection, address, opened)
                    return
                listener = config.listen[index]
                if self.connections > config.limits.connections:
                    self._refuse(index, connection, address, "connections", "The server is full.")
                    return
                address = await _true_address(listener, connection, address)
                if not self._by_address.add(address, config.limits.connections_per_address):
                    message = "Too many connections from your address."
                    self._refuse(index, connection, address, "connections_per_address", message)
                    return
                stack.callback(self._by_address.take_back, address)
                await self._serve_caller(index, connection, address, opened)
            except (proxy.ProxyError, OSError) as error:
                log.info("handshake-failed", address=address, cause=reason(error))

    def _leave(self) -> None:
        self.connections -= 1

    def _refuse(
        self, index: int, connection: socket.socket, address: str, limit: str, message: str
    ) -> None:
        log.info("refused", address=address, limit=limit)
        text = f"{message} Please try again later."
        if self._settings.config.listen[index].protocol == "ssh":
            connection.send(early_disconnect(text))
        elif self._tls[index] is None:
            connection.send(f"{text}\r\n".encode())
        # Closing over unread input would reset the connection, and might wipe the message.
        with contextlib.suppress(OSError):
            connection.recv(4096)

    async def _serve_caller(
        self, index: int, connection: socket.socket, address: str, opened: float
    ) -> None:
        listener = self._settings.config.listen[index]
        wire = Wire(self._settings, address, opened)
        entrance = Entrance(self._services, listener, wire, self.calls)
        door: Door
        if listener.protocol == "ssh":
            legacy = listener.legacy_algorithms
            door = SshConnection(self._ssh[legacy], lambda: SshDoor(entrance), legacy)
        else:
            door = (TelnetDoor if listener.protocol == "telnet" else RawDoor)(entrance)
        log.info("connect", address=address, protocol=listener.protocol)
        await self._run(wire, door, connection, self._tls[index])
        log.info("disconnect", address=address, seconds=round(monotonic() - opened, 1))

    async def _serve_node(self, connection: socket.socket, address: str, opened: float) -> None:
        cluster, secret = self._settings.config.cluster, self._secret
        assert cluster and secret and self._node_ssh
        wire = Wire(self._settings, address, opened)
        listener = Listener(protocol="ssh", address=cluster.address)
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
    if not any(ipaddress.ip_address(peer) in network for network in listener.proxy_from):
        return peer
    async with asyncio.timeout(PROXY_SECONDS):
        return await proxy.read_header(connection) or peer
