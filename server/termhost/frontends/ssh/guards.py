"""Bounds on what an SSH client can make asyncssh keep or compute. It has none for these."""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Any

from termhost.calls.terminal_types import ENVIRONMENT, RESUME_VARIABLE
from termhost.frontends.connection import Connection
from termhost.frontends.ssh.transport import WINDOW_BYTES, SshConnection
from termhost.util.ssh_library import Unlogged, asyncssh

MAX_KEY_EXCHANGES_A_MINUTE = 6
MAX_DEFERRED_PACKETS = 2000
"""Output waits while keys are exchanged, and the client decides how long that takes."""
MAX_PACKET_BYTES = 32 << 10

_WANTED = {name.encode() for name in (*ENVIRONMENT, RESUME_VARIABLE)}


class GuardedConnection(SshConnection):
    def __init__(
        self,
        connection: Connection,
        options: asyncssh.SSHServerConnectionOptions,
        server: Callable[[], asyncssh.SSHServer],
        legacy: bool,
    ) -> None:
        super().__init__(options, server, legacy)
        self._connection = connection
        self._exchanges: deque[float] = deque(maxlen=MAX_KEY_EXCHANGES_A_MINUTE)

    def send_packet(self, kind: int, *parts: bytes, handler: Any = None) -> None:
        super().send_packet(kind, *parts, handler=handler)
        if len(self._deferred_packets) > MAX_DEFERRED_PACKETS:
            self._deferred_packets.clear()
            self._connection.refuse("key_exchanges", "A key exchange was never finished.")

    def _send_kexinit(self) -> None:
        now, earlier = monotonic(), self._exchanges
        if len(earlier) == MAX_KEY_EXCHANGES_A_MINUTE and now - earlier[0] < 60:
            self._connection.refuse("key_exchanges", "Too many key exchanges.")
        earlier.append(now)
        super()._send_kexinit()

    def _process_hostkeys_prove_00_at_openssh_dot_com_global_request(self, packet: Any) -> None:
        """One request can ask for hundreds of signatures, and termhost invites none."""
        self._report_global_response(False)


class GuardedChannel(Unlogged, asyncssh.SSHServerChannel[bytes]):
    def __init__(self, ssh: asyncssh.SSHServerConnection) -> None:
        super().__init__(
            ssh,
            asyncio.get_running_loop(),
            allow_pty=True,
            line_editor=False,
            line_echo=False,
            line_history=0,
            max_line_length=0,
            encoding=None,
            errors="strict",
            window=WINDOW_BYTES,
            max_pktsize=MAX_PACKET_BYTES,
        )

    def _process_env_request(self, packet: Any) -> bool:
        super()._process_env_request(packet)
        self._env = {name: value for name, value in self._env.items() if name in _WANTED}
        return True
