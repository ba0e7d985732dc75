"""The user's terminal for as long as `termhost connect` runs, across all of its connections.

It counts the bytes it shows. The count is the server's proof that the screen is as it left it, so
anything that may have changed the screen meanwhile makes the count one that proves nothing.
"""

import asyncio
import io
import os
import secrets
import sys

from curterm.terminfo.tty import line_speed
from termhost.calls.call import Call, Facts, unprovable_count
from termhost.calls.local import window_size
from termhost.calls.terminal import Line
from termhost.calls.terminal_types import ENVIRONMENT, RESUME_VARIABLE, resolve
from termhost.client.tty_watch import Witness
from termhost.util.pump import Splice
from termhost.util.ssh_library import asyncssh

GIVE_UP_KEYS = b"\x03\x1c"


class Console(asyncssh.SSHClientSession[bytes]):
    def __init__(self, terminal: io.FileIO) -> None:
        self.gave_up = asyncio.Event()
        self._terminal = terminal
        self._splice = Splice(terminal.fileno(), self._typed, self._hold, self.gave_up.set)
        self._channel: asyncssh.SSHClientChannel[bytes] | None = None
        self._token = secrets.token_hex(16)
        self._received = 0
        # Not `terminal`, which may be /dev/tty, whose times are not the terminal's own.
        self._witness = Witness(sys.stdout.fileno())
        self._held = False

    async def converse(self, connection: asyncssh.SSHClientConnection, command: str) -> int | None:
        """Returns the exit status, or None if the link was lost."""
        fd = self._terminal.fileno()
        await self._splice.drain()
        if not self._witness.testify():
            self._received = unprovable_count()
        self._splice.sending.set("opening", True)
        environment = [f"{name}={os.environ[name]}" for name in ENVIRONMENT if name in os.environ]
        try:
            channel, _ = await connection.create_session(
                lambda: self,
                command or None,
                env=[*environment, f"{RESUME_VARIABLE}={self._token}:{self._received}"],
                term_type=os.environ.get("TERM") or "unknown",
                request_pty=True,
                term_size=window_size()[::-1],
                term_modes={asyncssh.PTY_OP_OSPEED: line_speed(fd)},
                encoding=None,
            )
            await channel.wait_closed()
        finally:
            self._channel = None
            for reason in ("opening", "window"):
                self._splice.sending.set(reason, False)
        await self._splice.drain()
        return channel.get_exit_status()

    def resized(self) -> None:
        # A link that seems to be up may be dead, and the server never hear of this.
        self._witness.in_doubt = True
        if self._channel and not self._channel.is_closing():
            self._channel.change_terminal_size(*window_size()[::-1])

    async def close(self, tidy: bool) -> None:
        """With `tidy`, switch off whatever modes a server that is gone has left on."""
        self._splice.close()
        if tidy:
            facts = Facts(term=resolve(os.environ.get("TERM", "")), size=window_size())
            line = Line(Call(self._terminal, facts))
            line.reclaim()
            line.print("\n")
            await line.drain()
            line.close()

    def connection_made(self, channel: asyncssh.SSHClientChannel[bytes]) -> None:
        self._opening = channel

    def session_started(self) -> None:
        self._channel = self._opening
        self._channel.change_terminal_size(*window_size()[::-1])  # It may be new by now.
        self._splice.sending.set("opening", False)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        self._received += len(data)
        self._witness.before_writing()
        self._splice.feed(data)
        if not self._held:
            self._witness.after_writing()

    def pause_writing(self) -> None:
        self._splice.sending.set("window", True)

    def resume_writing(self) -> None:
        self._splice.sending.set("window", False)

    def _typed(self, data: bytes) -> None:
        """What is typed at a screen that is out of date is dropped, not saved up."""
        if self._channel and not self._channel.is_closing():
            self._channel.write(data)
        elif any(key in data for key in GIVE_UP_KEYS):
            self.gave_up.set()

    def _hold(self, held: bool) -> None:
        self._held = held
        if not held:
            self._witness.after_writing()
        if self._channel:
            (self._channel.pause_reading if held else self._channel.resume_reading)()
