"""One SSH session channel as a call."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

from termhost.calls.call import TerminalInfo
from termhost.calls.families import family_of
from termhost.calls.terminal_types import RESUME_VARIABLE, info_from_environment, resolve
from termhost.frontends.bridge import Bridge
from termhost.frontends.connection import Connection
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival, answer
from termhost.util.ssh_flow import PumpedSession
from termhost.util.ssh_library import asyncssh, discard_unsent

T = TypeVar("T")

_RESUME = re.compile(r"([0-9a-f]{32}):([0-9]{1,19})")
_DISABLED = 255
# What a new PTY has. The other modes describe the line, which is not the app's, or are the same
# on every client.
_USUAL_MODES = {
    "VINTR": 0x03,
    "VQUIT": 0x1C,
    "VERASE": 0x7F,
    "VKILL": 0x15,
    "VEOF": 0x04,
    "VSUSP": 0x1A,
    "VSTART": 0x11,
    "VSTOP": 0x13,
    "VREPRINT": 0x12,
    "VWERASE": 0x17,
    "VLNEXT": 0x16,
    "IXON": 1,
    "IXANY": 0,
    "ECHOCTL": 1,
    "TOSTOP": 0,
    "NOFLSH": 0,
}


class BridgedChannel(PumpedSession, asyncssh.SSHServerSession[bytes], Generic[T]):
    """A channel whose bytes go to and from a `Bridge`, once a subclass has opened one."""

    _channel: asyncssh.SSHServerChannel[bytes]

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._bridge: Bridge[T] | None = None

    def connection_made(self, channel: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = channel
        # Output that waits in asyncssh is a frame that a newer one can no longer replace.
        channel.set_write_buffer_limits(0)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if self._bridge:
            self._bridge.feed(data)

    def eof_received(self) -> bool:
        """Output goes on after the client's input has ended."""
        return True

    def connection_lost(self, error: Exception | None) -> None:
        if self._bridge:
            self._bridge.close()

    def _open_bridge(self, info: TerminalInfo, finish: Callable[[T | None], None]) -> Bridge[T]:
        def end(result: T | None) -> None:
            # A channel that the client has stopped reading would otherwise never close.
            discard_unsent(self._channel)
            finish(result)

        self._bridge = Bridge(self._connection, info, self._send, self._pause_receiving, end)
        self._pump = self._bridge.pump
        return self._bridge


class SshChannel(BridgedChannel[int | None]):
    """A caller's channel. Its command only ever names an app."""

    def __init__(
        self, context: ConnectionContext, arrival: Arrival, on_closed: Callable[[], None]
    ) -> None:
        super().__init__(context.connection)
        self._context, self._arrival, self._on_closed = context, arrival, on_closed

    def pty_requested(
        self, term: str, size: tuple[int, int, int, int], modes: Mapping[int, int]
    ) -> bool:
        return True

    def shell_requested(self) -> bool:
        return True

    def exec_requested(self, command: str) -> bool:
        return True

    def session_started(self) -> None:
        channel, context = self._channel, self._context
        term = channel.get_terminal_type()
        if term is None:
            channel.write_stderr(b"termhost needs a terminal: call with ssh -t.\r\n")
            channel.exit(1)
            return
        bridge = self._open_bridge(context.first_info(), self._finish)
        columns, lines, _, _ = channel.get_terminal_size()
        environment = {
            name.decode(errors="replace"): value.decode(errors="replace")
            for name, value in channel.get_environment_bytes().items()
        }
        context.learn(
            bridge.call,
            term=resolve(term),
            family=family_of(term[:64]),
            size=(lines, columns),
            tty_modes=_unusual_modes(channel.get_terminal_mode),
            speed=channel.get_terminal_mode(asyncssh.PTY_OP_OSPEED) or 0,
            **info_from_environment(environment),
        )
        if resume := _RESUME.fullmatch(environment.get(RESUME_VARIABLE, "")):
            bridge.call.update(token=resume[1], received=int(resume[2]))
        arrival = replace(self._arrival, command=channel.get_command() or "")
        context.start(bridge, self._answer(bridge, arrival))

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        if self._bridge:
            self._context.learn(self._bridge.call, size=(height, width))

    def connection_lost(self, error: Exception | None) -> None:
        super().connection_lost(error)
        self._on_closed()

    async def _answer(self, bridge: Bridge[int | None], arrival: Arrival) -> int | None:
        return await answer(self._context.services, bridge.open_terminal(), arrival)

    def _finish(self, status: int | None) -> None:
        if status is None:
            self._channel.close()
        else:
            self._channel.exit(status)


def _unusual_modes(get_mode: Callable[[int], int | None]) -> tuple[tuple[str, int], ...]:
    """With 0 for a key that is turned off, as in `termios`."""
    found = []
    for name, usual in _USUAL_MODES.items():
        value = get_mode(getattr(asyncssh, f"PTY_{name}".replace("VWERASE", "WERASE")))
        if value is not None and value != usual and value <= _DISABLED:
            found.append((name, value % _DISABLED))
    return tuple(found)
