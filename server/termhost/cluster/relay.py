"""Requests to another node, over SSH with keys derived from the cluster's secret.

The user name is the id of the node that is meant, the request is the command, and the reply comes
on standard error. With a call, standard input and output are the caller's, a resize is
SSH's own window change, and any other amendment is a command on a second channel.
"""

import asyncio
import contextlib
import json
from typing import Any

from termhost.calls.call import Call, HungUp
from termhost.cluster.secret import ClusterSecret
from termhost.errors import reason
from termhost.ipc.amendments import reporting_changes
from termhost.ipc.messages import Amend, Attach, Broken, Request, Response, Unreachable, checked
from termhost.store.nodes import Node
from termhost.util.background import spawn
from termhost.util.pump import FdPump
from termhost.util.ssh_flow import PumpedSession
from termhost.util.ssh_library import asyncssh, omit_empty_packets

CONNECT_SECONDS = 3
ANSWER_SECONDS = 15
WINDOW_BYTES = 32 << 10
"""All that can be under way to a slow caller; beyond it, frames are skipped."""
KEEPALIVES = 3


class Relay:
    """Takes a request, and the call that goes with it, to another node."""

    def __init__(self, secret: ClusterSecret, lease_seconds: float) -> None:
        self._options: dict[str, Any] = {
            "config": None,
            "client_keys": [secret.client_key],
            "known_hosts": ([secret.host_key.convert_to_public()], [], []),
            "preferred_auth": ["publickey"],
            "agent_path": None,
            "gss_host": None,
            "x509_trusted_certs": None,
            "kex_algs": ["curve25519-sha256"],
            "encryption_algs": ["aes128-gcm@openssh.com"],
            "compression_algs": None,
            "keepalive_interval": lease_seconds / KEEPALIVES,
            "keepalive_count_max": KEEPALIVES,
        }

    async def ask(self, node: Node, request: Request, call: Call | None = None) -> Response:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                connection = await asyncssh.connect(
                    *node.address, username=node.id, **self._options
                )
        except (OSError, asyncssh.Error) as error:
            cause = "it does not answer" if isinstance(error, TimeoutError) else reason(error)
            raise Unreachable(f"cannot reach the node at {node.address}: {cause}") from None
        omit_empty_packets(connection)
        exchange = _Exchange(connection, request, call)
        with contextlib.closing(connection), contextlib.closing(exchange):
            try:
                async with asyncio.timeout(None if call else ANSWER_SECONDS):
                    return checked(json.loads(await exchange.run()))
            except (OSError, ValueError, asyncssh.Error):
                raise Broken(f"no answer from the node at {node.address}") from None


class _Exchange(PumpedSession, asyncssh.SSHClientSession[bytes]):
    """One request's channel: it carries the call, if there is one, and collects the reply."""

    _channel: asyncssh.SSHClientChannel[bytes]

    def __init__(
        self, connection: asyncssh.SSHClientConnection, request: Request, call: Call | None
    ) -> None:
        self._connection, self._request, self._call = connection, request, call
        self._reply = bytearray()
        self._done = asyncio.Event()
        self._hung_up = False
        self._exit = contextlib.ExitStack()

    async def run(self) -> bytearray:
        await self._connection.create_session(
            lambda: self, self._request.model_dump_json(), encoding=None, window=WINDOW_BYTES
        )
        await self._done.wait()
        if self._hung_up:
            raise HungUp
        if self._pump:
            await self._pump.drain()
        return self._reply

    def close(self) -> None:
        self._exit.close()

    def connection_made(self, channel: asyncssh.SSHClientChannel[bytes]) -> None:
        self._channel = channel

    def session_started(self) -> None:
        if (call := self._call) and isinstance(self._request, Attach):
            self._pump = FdPump(
                call.link.fileno(), self._send, self._pause_receiving, self._hang_up
            )
            self._exit.callback(self._pump.close)
            self._exit.enter_context(reporting_changes(self._request, call, self._report))

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if datatype == asyncssh.EXTENDED_DATA_STDERR:
            self._reply += data
        elif self._pump:
            self._pump.feed(data)

    def connection_lost(self, error: Exception | None) -> None:
        self._done.set()

    def _report(self, news: Amend) -> None:
        if self._channel.is_closing():
            return
        if size := news.changes.pop("size", None):
            self._channel.change_terminal_size(size.columns, size.lines)
        if news.changes:
            spawn(self._amend(news))

    async def _amend(self, news: Amend) -> None:
        # The call's own channel reports a broken connection.
        with contextlib.suppress(OSError, asyncssh.Error):
            await self._connection.run(news.model_dump_json(), encoding=None)

    def _hang_up(self) -> None:
        self._hung_up = True
        self._done.set()
