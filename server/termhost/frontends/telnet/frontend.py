"""The telnet frontend: the raw one, with options negotiated in band."""

import asyncio
import contextlib
import re
import select
import socket
from functools import partial

from telnetlib3.telopt import BINARY, IAC

from termhost.frontends.raw import RawFrontend
from termhost.frontends.telnet.options import SubnegotiationTooLong, TelnetOptions
from termhost.util.background import Timer

SILENCE_SECONDS = 0.25
"""How long to wait for the next answer. Later ones still count; they just do not delay the call."""
MAX_NEGOTIATION_SECONDS = 2
PROMPT_SECONDS = 0.03
"""An unfinished line that nothing follows for this long is a prompt."""
_BARE_RETURN = re.compile(rb"\r(?!\n)")


class TelnetFrontend(RawFrontend):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._heard = asyncio.Event()
        self._prompt = Timer(lambda: self._connection.write(self._options.prompt_mark))
        # A Synch has one byte of urgent data, which the kernel would take out of the stream.
        link = transport.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_OOBINLINE, 1)
        self._urgent = select.poll()
        self._urgent.register(link.fileno(), select.POLLPRI)
        self._options = TelnetOptions(
            self._connection.transport,
            partial(self._context.learn, self._bridge.call),
            self._context.services.settings.config.limits.subnegotiation_bytes,
            partial(self._say, "[Yes]"),
        )
        self._options.open()

    def data_received(self, data: bytes) -> None:
        try:
            typed = self._options.typing_in(data, only_commands=self._precedes_synch(data))
        except SubnegotiationTooLong:
            self._connection.refuse("subnegotiation_bytes", "A telnet subnegotiation was too long.")
            return
        if len(typed) < len(data):
            self._heard.set()
        if typed:
            super().data_received(typed)

    def connection_lost(self, error: Exception | None) -> None:
        self._prompt.cancel()
        super().connection_lost(error)

    def _precedes_synch(self, data: bytes) -> bool:
        """A read stops short of urgent data. One key is no backlog, and is spared the check."""
        return len(data) > 1 and any(ready & select.POLLPRI for _, ready in self._urgent.poll(0))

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
        if self._options.prompt_mark:
            self._prompt.cancel()
            if not data.endswith(b"\n"):
                self._prompt.start(PROMPT_SECONDS)
