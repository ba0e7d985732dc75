"""Turning a connection away before any protocol has begun, in words its client will show."""

import asyncio
import contextlib
import socket

from termhost.config import Listener
from termhost.frontends.ssh.transport import early_disconnect

LINGER_SECONDS = 1
MAX_LINGERING = 200
MAX_READS = 8

_MESSAGES = {
    "allow_from": "This port takes no calls from your address.",
    "connections": "The server is full. Please try again later.",
    "connections_per_address": "Too many connections from your address. Please try again later.",
    "calls_per_address": "Too many calls from your address. Please try again in a minute.",
    "relays": "The node is full.",
}
_places = asyncio.Semaphore(MAX_LINGERING)


class Refusal(Exception):
    """A connection has met `limit`."""

    def __init__(self, limit: str) -> None:
        self.limit = limit

    async def deliver(self, connection: socket.socket, listener: Listener) -> None:
        if listener.tls_certificate:
            return  # Saying anything would take the handshake that is being refused.
        text = _MESSAGES[self.limit]
        words = early_disconnect(text) if listener.protocol == "ssh" else f"{text}\r\n".encode()
        with contextlib.suppress(OSError):
            connection.send(words)
            connection.shutdown(socket.SHUT_WR)
            if not _places.locked():
                async with _places, asyncio.timeout(LINGER_SECONDS):
                    await _read_to_end(connection)


async def _read_to_end(connection: socket.socket) -> None:
    """A client that writes to a closed socket gives up before it has read why."""
    for _ in range(MAX_READS):
        if not await asyncio.get_running_loop().sock_recv(connection, 4096):
            return
