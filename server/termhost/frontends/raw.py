"""The raw frontend: bytes in and out with no negotiation, for modems and serial servers."""

import asyncio
import re
from time import monotonic

from termhost.frontends.bridge import Bridge
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival, answer
from termhost.frontends.kept_screen import KeptScreen
from termhost.frontends.parity import Parity
from termhost.util.descriptor import Pause
from termhost.util.zmodem import TransferWatch

ENTER_SECONDS = 0.5
"""A line feed that comes later than this after a CR is a key of its own."""
_ENTER = re.compile(rb"\r[\n\0]")


class RawFrontend:
    def __init__(self, context: ConnectionContext) -> None:
        self._context, self._connection = context, context.connection
        self._kept: KeptScreen | None = None
        apps = context.services.settings.config.apps.values()
        self._transfers = TransferWatch() if any(app.transfers for app in apps) else None
        self._carriage_returned_at: float | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        context, connection = self._context, self._connection
        self._bridge: Bridge[int | None] = Bridge(
            connection, context.first_info(), self._transmit, self._pause_input, self._finish
        )
        listener = context.listener
        self._parity = Parity(self._bridge.call, listener.parity)
        # Behind a proxy the acknowledgements are the proxy's, and prove nothing.
        if listener.keeps_screen and listener.user and not listener.proxy_from:
            sock = transport.get_extra_info("socket")
            self._kept = KeptScreen(
                context.services.state, listener.address, connection.address, sock, self._drop
            )
        context.start(self._bridge, self._answer())

    def data_received(self, data: bytes) -> None:
        """Pass on typing, with CR LF, CR NUL and a bare CR each as one Enter."""
        data = self._parity.incoming(data)
        if self._transfers and self._transfers.is_transfer(data):
            self._bridge.feed(data)
            return
        ends_in_return = data.endswith(b"\r")
        if (then := self._carriage_returned_at) is not None:
            late = monotonic() - then > ENTER_SECONDS
            data = data[data.startswith(b"\0" if late else (b"\0", b"\n")) :]
        self._carriage_returned_at = monotonic() if ends_in_return else None
        if data:
            self._bridge.feed(_ENTER.sub(b"\r", data) if b"\r" in data else data)

    def connection_lost(self, error: Exception | None) -> None:
        self._end_call()

    def refuse(self, message: str) -> None:
        self._say(message)

    def _say(self, message: str) -> None:
        """Write past the painter. The bytes are counted, so a kept screen is no longer trusted."""
        self._connection.write(f"\r\n{message}\r\n".encode())
        self._bridge.pump.bytes_sent += len(message)

    async def _negotiate(self) -> None:
        """Wait for what the caller has to say about itself."""

    async def _answer(self) -> int | None:
        call = self._bridge.call
        if self._kept:
            call.update(token=self._kept.token, received=await self._kept.begin())
        await self._negotiate()
        arrival = Arrival(self._context.listener, self._logged_in)
        return await answer(self._context.services, self._bridge.open_terminal(), arrival)

    def _logged_in(self) -> None:
        self._parity.settle()
        self._connection.logged_in()

    def _transmit(self, data: bytes) -> None:
        if self._transfers:
            self._transfers.sent(data)
        self._send(self._parity.outgoing(data))

    def _send(self, data: bytes) -> None:
        self._connection.write(data)

    def _pause_input(self, paused: bool) -> None:
        self._connection.reading.set(Pause.OUTPUT_FULL, paused)

    def _finish(self, status: int | None) -> None:
        self._end_call()
        self._connection.close()

    def _drop(self) -> None:
        self._end_call()
        self._connection.abort()

    def _end_call(self) -> None:
        if self._kept:
            self._kept.end(self._bridge.pump.bytes_sent, self._connection.has_unsent)
        self._bridge.close()
