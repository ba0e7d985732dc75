"""One SSH session channel as a call. Its command only ever names an app."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from termhost.calls.terminal_types import RESUME_VARIABLE, info_from_environment, resolve
from termhost.frontends.bridge import Bridge
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival, answer
from termhost.frontends.ssh.transport import BridgedChannel
from termhost.util.ssh_library import asyncssh

_RESUME = re.compile(r"([0-9a-f]{32}):([0-9]{1,19})")


class SshChannel(BridgedChannel[int | None]):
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
            size=(lines, columns),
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
