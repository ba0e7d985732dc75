"""Requests to another node, over SSH with keys derived from the cluster's secret.

The request is the command and the reply comes on standard error. During a visit, standard input
and output are the caller's line, and a resize is SSH's own window change.
"""

import asyncio
import contextlib
import json

from termhost.calls.call import Call, HungUp
from termhost.calls.splice import Splice
from termhost.cluster.requests import Broken, Reply, Request, Unreachable, checked
from termhost.cluster.secret import ClusterSecret
from termhost.config import Endpoint
from termhost.errors import reason
from termhost.ssh_library import asyncssh

CONNECT_SECONDS = 3
ANSWER_SECONDS = 15
WINDOW_BYTES = 32 << 10
"""All that can be under way to a slow caller; beyond it, frames are skipped."""
KEEPALIVES = 3


class Relay:
    def __init__(self, secret: ClusterSecret, lease_seconds: float) -> None:
        self._options = asyncssh.SSHClientConnectionOptions(
            config=None,
            username="node",
            client_keys=[secret.client_key],
            known_hosts=([secret.host_key.convert_to_public()], [], []),
            preferred_auth=["publickey"],
            agent_path=None,
            gss_host=None,
            x509_trusted_certs=None,
            kex_algs=["curve25519-sha256"],
            encryption_algs=["aes128-gcm@openssh.com"],
            compression_algs=None,
            keepalive_interval=lease_seconds / KEEPALIVES,
            keepalive_count_max=KEEPALIVES,
        )

    async def ask(self, address: Endpoint, request: Request, call: Call | None = None) -> Reply:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                connection = await asyncssh.connect(*address, config=None, options=self._options)
        except (OSError, asyncssh.Error) as error:
            raise Unreachable(f"cannot reach the node at {address}: {reason(error)}") from None
        exchange = _Exchange(call)
        with contextlib.closing(connection), contextlib.closing(exchange):
            try:
                async with asyncio.timeout(None if call else ANSWER_SECONDS):
                    await connection.create_session(
                        lambda: exchange,
                        request.model_dump_json(),
                        encoding=None,
                        window=WINDOW_BYTES,
                    )
                    return checked(json.loads(await exchange.reply()))
            except (OSError, ValueError, asyncssh.Error):
                raise Broken(f"no answer from the node at {address}") from None


class _Exchange(asyncssh.SSHClientSession[bytes]):
    def __init__(self, call: Call | None) -> None:
        self._call = call
        self._splice: Splice | None = None
        self._reply = bytearray()
        self._done = asyncio.Event()
        self._hung_up = False

    async def reply(self) -> bytearray:
        await self._done.wait()
        if self._hung_up:
            raise HungUp
        if self._splice:
            await self._splice.drain()
        return self._reply

    def close(self) -> None:
        if self._splice:
            self._splice.close()

    def connection_made(self, channel: asyncssh.SSHClientChannel[bytes]) -> None:
        self._channel = channel

    def session_started(self) -> None:
        if call := self._call:
            self._splice = Splice(call.link.fileno(), self._send, self._hold, self._hang_up)
            call.on_change = lambda: self._resize(*call.facts.size)
            call.on_change()

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if datatype == asyncssh.EXTENDED_DATA_STDERR:
            self._reply += data
        elif self._splice:
            self._splice.feed(data)

    def pause_writing(self) -> None:
        if self._splice:
            self._splice.sending.set("window", True)

    def resume_writing(self) -> None:
        if self._splice:
            self._splice.sending.set("window", False)

    def connection_lost(self, error: Exception | None) -> None:
        self._done.set()

    def _send(self, data: bytes) -> None:
        if not self._channel.is_closing():
            self._channel.write(data)

    def _resize(self, lines: int, columns: int) -> None:
        if not self._channel.is_closing():
            self._channel.change_terminal_size(columns, lines)

    def _hold(self, held: bool) -> None:
        (self._channel.pause_reading if held else self._channel.resume_reading)()

    def _hang_up(self) -> None:
        self._hung_up = True
        self._done.set()
