"""The telnet frontend: the raw one, with options negotiated in band."""

import asyncio
import contextlib
import re
from functools import partial

from telnetlib3.telopt import BINARY, IAC

from termhost.frontends.raw import RawFrontend
from termhost.frontends.telnet.options import SubnegotiationTooLong, TelnetOptions

SILENCE_SECONDS = 0.25
"""How long to wait for the next answer. Later ones still count; they just do not delay the call."""
MAX_NEGOTIATION_SECONDS = 2
_BARE_RETURN = re.compile(rb"\r(?!\n)")


class TelnetFrontend(RawFrontend):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._heard = asyncio.Event()
        self._options = TelnetOptions(
            self._connection.transport,
            partial(self._context.learn, self._bridge.call),
            self._context.services.settings.config.limits.subnegotiation_bytes,
        )
        self._options.open()

    def data_received(self, data: bytes) -> None:
        try:
            typed = self._options.typing_in(data)
        except SubnegotiationTooLong:
            self._connection.refuse("subnegotiation_bytes", "A telnet subnegotiation was too long.")
            return
        if len(typed) < len(data):
            self._heard.set()
        if typed:
            super().data_received(typed)

    async def _negotiate(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(MAX_NEGOTIATION_SECONDS):
                while self._options.awaited:
                    self._heard.clear()
                    patience = None if self._options.type_is_promised else SILENCE_SECONDS
                    await asyncio.wait_for(self._heard.wait(), patience)

    def _send(self, data: bytes) -> None:
        if not self._options.local_option.enabled(BINARY):
            data = _BARE_RETURN.sub(b"\r\0", data)
        self._connection.write(data.replace(IAC, IAC + IAC))
