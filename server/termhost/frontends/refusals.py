"""Turning a connection away before any protocol has begun, in words its client will show."""

import asyncio
import contextlib
import socket
from http import HTTPStatus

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
    "host": "This server does not go by that name. Its operator can add the name to `origins`.",
    "origins": "That page may not call this server. Its operator can add the page to `origins`.",
}
_FORBIDDEN = ("allow_from", "host", "origins")
_places = asyncio.Semaphore(MAX_LINGERING)


class Refusal(Exception):
    """A connection has met `limit`."""

    def __init__(self, limit: str) -> None:
        self.limit, self.message = limit, _MESSAGES[limit]
        forbidden = limit in _FORBIDDEN
        self.http_status = HTTPStatus.FORBIDDEN if forbidden else HTTPStatus.SERVICE_UNAVAILABLE

    async def deliver(self, connection: socket.socket, listener: Listener) -> None:
        if listener.tls_certificate:
            return  # Saying anything would take the handshake that is being refused.
        with contextlib.suppress(OSError):
            connection.send(self._words(listener.protocol))
            connection.shutdown(socket.SHUT_WR)
            if not _places.locked():
                async with _places, asyncio.timeout(LINGER_SECONDS):
                    await _read_to_end(connection)

    def _words(self, protocol: str) -> bytes:
        if protocol == "ssh":
            return early_disconnect(self.message)
        status = self.http_status
        head = f"HTTP/1.0 {status.value} {status.phrase}\r\nContent-Type: text/plain\r\n\r\n"
        return f"{head if protocol == 'web' else ''}{self.message}\r\n".encode()


async def _read_to_end(connection: socket.socket) -> None:
    """A client that writes to a closed socket gives up before it has read why."""
    for _ in range(MAX_READS):
        if not await asyncio.get_running_loop().sock_recv(connection, 4096):
            return
