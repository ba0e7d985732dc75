"""The user's terminal for as long as `termhost connect` runs, across all of its connections.

It counts the bytes that it shows, and gives the count on reconnecting. If that is what the server
sent, the screen needs no repainting. So if anything else may have changed the screen, it gives a
count that cannot match.
"""

import asyncio
import io
import re
import secrets
import sys
from collections.abc import Mapping

from curterm import line_speed
from termhost.calls.call import Call, TerminalInfo, unprovable_count
from termhost.calls.local import window_size
from termhost.calls.terminal import CallerTerminal
from termhost.calls.terminal_types import ENVIRONMENT, RESUME_VARIABLE, resolve
from termhost.client.tty_watch import TtyWatch
from termhost.util.descriptor import Pause
from termhost.util.pump import FdPump
from termhost.util.ssh_flow import PumpedSession
from termhost.util.ssh_library import asyncssh

GIVE_UP_KEYS = re.compile(rb"[\x03\x1c]|\x1b\[(?:27;5;(?:99|92)~|(?:99|92);(?:5|69|133|197)u)")
"""Ctrl-C and Ctrl-\\, also as they come while an app has modified keys turned on."""


class Console(PumpedSession, asyncssh.SSHClientSession[bytes]):
    """Joins the terminal to the channel of each connection in turn."""

    _channel: asyncssh.SSHClientChannel[bytes] | None
    _pump: FdPump

    def __init__(self, tty: io.FileIO, environment: Mapping[str, str]) -> None:
        self.gave_up = asyncio.Event()
        self._tty = tty
        self._term = environment.get("TERM") or "unknown"
        self._variables = [f"{n}={environment[n]}" for n in ENVIRONMENT if n in environment]
        self._pump = FdPump(tty.fileno(), self._typed, self._pause_receiving, self.gave_up.set)
        self._token = secrets.token_hex(16)
        self._received = 0
        # `tty` may be /dev/tty, whose modification time does not follow the terminal's.
        self._tty_watch = TtyWatch(sys.stdout.fileno())
        self._tty_full = False

    async def run_session(
        self, connection: asyncssh.SSHClientConnection, command: str
    ) -> int | None:
        """Returns the exit status, or None if the link was lost."""
        fd = self._tty.fileno()
        await self._pump.drain()
        if not self._tty_watch.untouched():
            self._received = unprovable_count()
        self._pump.sending.set(Pause.OPENING, True)
        try:
            channel, _ = await connection.create_session(
                lambda: self,
                command or None,
                env=[*self._variables, f"{RESUME_VARIABLE}={self._token}:{self._received}"],
                term_type=self._term,
                request_pty=True,
                term_size=window_size()[::-1],
                term_modes={asyncssh.PTY_OP_OSPEED: line_speed(fd)},
                encoding=None,
            )
            await channel.wait_closed()
        finally:
            self._channel = None
            for reason in (Pause.OPENING, Pause.OUTPUT_FULL):
                self._pump.sending.set(reason, False)
        await self._pump.drain()
        return channel.get_exit_status()

    def resized(self) -> None:
        # A resize can disturb the screen, and if the link is dead the server will not know of it.
        self._tty_watch.disturbed()
        if self._channel and not self._channel.is_closing():
            self._channel.change_terminal_size(*window_size()[::-1])

    async def close(self, tidy: bool) -> None:
        """With `tidy`, switch off whatever modes a server that is gone has left on."""
        self._pump.close()
        if tidy:
            info = TerminalInfo(term=resolve(self._term), size=window_size())
            terminal = CallerTerminal(Call(self._tty, info))
            terminal.assume_nothing()
            terminal.print("\n")
            await terminal.drain()
            terminal.close()

    def connection_made(self, channel: asyncssh.SSHClientChannel[bytes]) -> None:
        self._opening = channel

    def session_started(self) -> None:
        self._channel = self._opening
        self._channel.change_terminal_size(*window_size()[::-1])  # It may have changed.
        self._pump.sending.set(Pause.OPENING, False)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        self._received += len(data)
        self._tty_watch.before_writing()
        self._pump.feed(data)
        if not self._tty_full:
            self._tty_watch.after_writing()

    def _typed(self, data: bytes) -> None:
        """Between connections the screen is out of date, so keys are dropped and not saved up."""
        if self._channel and not self._channel.is_closing():
            self._channel.write(data)
        elif GIVE_UP_KEYS.search(data):
            self.gave_up.set()

    def _pause_receiving(self, paused: bool) -> None:
        self._tty_full = paused
        if not paused:
            self._tty_watch.after_writing()
        super()._pause_receiving(paused)
