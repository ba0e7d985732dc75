"""Limits on what an SSH client can make asyncssh keep or compute, where asyncssh has none."""

from collections import deque
from collections.abc import Callable
from time import monotonic

from termhost import log
from termhost.calls.terminal_types import ENVIRONMENT, RESUME_VARIABLE
from termhost.errors import reason
from termhost.frontends.connection import Connection
from termhost.frontends.ssh.transport import WINDOW_BYTES, SshConnection
from termhost.util.ssh_library import ServerChannel, asyncssh

MAX_KEY_EXCHANGES_A_MINUTE = 6
MAX_DEFERRED_PACKETS = 2000
"""Output waits while keys are exchanged, and the client decides how long that takes."""
MAX_PACKET_BYTES = 32 << 10

_VARIABLES = {name.encode() for name in (*ENVIRONMENT, RESUME_VARIABLE)}


class GuardedConnection(SshConnection):
    """A caller's connection, which is cut if it starts too many key exchanges or stalls one."""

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

    def key_exchange_started(self) -> None:
        now, earlier = monotonic(), self._exchanges
        if len(earlier) == MAX_KEY_EXCHANGES_A_MINUTE and now - earlier[0] < 60:
            self._connection.refuse("key_exchanges", "Too many key exchanges.")
        earlier.append(now)

    def handshake_failed(self, error: Exception | None) -> None:
        log.info(
            "handshake-failed",
            address=self._connection.address,
            client=self.get_extra_info("client_version", ""),
            cause=reason(error) if error else "Disconnected during the key exchange",
        )

    def packet_deferred(self, waiting: int) -> None:
        if waiting > MAX_DEFERRED_PACKETS:
            self.discard_deferred()
            self._connection.refuse("key_exchanges", "A key exchange was never finished.")


class GuardedChannel(ServerChannel):
    """A caller's channel, with limits on its packets, its unread input and its environment."""

    def __init__(self, ssh: asyncssh.SSHServerConnection) -> None:
        super().__init__(ssh, WINDOW_BYTES, MAX_PACKET_BYTES, _VARIABLES)
