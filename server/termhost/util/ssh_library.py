"""asyncssh, and every use of a name that it does not document.

Each use gives its reason, and has a test in tests/server/frontends/test_ssh_library.py that fails
if a release changes what it rests on. All are in subclasses, so a program that embeds termhost
finds its own asyncssh unchanged.
"""

import asyncio
import warnings
from collections.abc import Collection, Container
from typing import Any, ClassVar

from cryptography.utils import CryptographyDeprecationWarning

with warnings.catch_warnings():
    # It names algorithms that `cryptography` is retiring.
    warnings.simplefilter("ignore", CryptographyDeprecationWarning)
    import asyncssh

__all__ = [
    "ClientConfig",
    "ServerChannel",
    "ServerConnection",
    "asyncssh",
    "discard_unsent",
    "host_key_pair",
]

_MSG_IGNORE = 2


def host_key_pair(key: asyncssh.SSHKey, algorithms: Collection[str]) -> asyncssh.SSHKeyPair:
    """`key`, to sign with `algorithms` only.

    No option limits a server's signatures: it offers all that a key can make, SHA-1 included.
    """
    [pair] = asyncssh.load_keypairs([key])
    pair.host_key_algorithms = [
        name for name in pair.host_key_algorithms if name.decode() in algorithms
    ]
    return pair


def discard_unsent(channel: asyncssh.SSHServerChannel[bytes]) -> None:
    """Drop the output that waits for the client's window, and leave the channel open.

    `abort` drops it too, but closes the channel without an exit status.
    """
    channel._send_buf.clear()
    channel._send_buf_len = 0


class _Unlogged:
    """Skips the description of each packet that asyncssh prepares even when its log is off."""

    def log_sent_packet(self, *packet: Any, **note: Any) -> None:
        pass

    log_received_packet = log_sent_packet


class ServerConnection(_Unlogged, asyncssh.SSHServerConnection):
    """An SSH server that is fed its bytes, with hooks for what a client can make it spend.

    `asyncssh.run_server` takes the socket for itself, which leaves no place for limits on input.
    """

    def __init__(self, options: asyncssh.SSHServerConnectionOptions, offers_cbc: bool) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._offers_cbc = offers_cbc

    def key_exchange_started(self) -> None:
        """Called for every key exchange, whichever side asked for it."""

    def packet_deferred(self, waiting: int) -> None:
        """Called when output has to wait for a key exchange, with how many packets now do."""

    def discard_deferred(self) -> None:
        self._deferred_packets.clear()

    async def reload_config(self) -> None:
        """asyncssh would build its options again, in a thread, for each name that is tried."""

    def send_packet(self, pkttype: int, *args: bytes, handler: Any = None) -> None:
        # asyncssh sends an empty packet before each real one. Only CBC ciphers gain from that.
        if pkttype != _MSG_IGNORE or self._offers_cbc:
            super().send_packet(pkttype, *args, handler=handler)
            if self._deferred_packets:
                self.packet_deferred(len(self._deferred_packets))

    def _send_kexinit(self) -> None:
        self.key_exchange_started()
        super()._send_kexinit()

    def _process_hostkeys_prove_00_at_openssh_dot_com_global_request(self, packet: Any) -> None:
        """Refused: one such request can ask for hundreds of signatures by the host keys."""
        self._report_global_response(False)


class ServerChannel(_Unlogged, asyncssh.SSHServerChannel[bytes]):
    """A session channel that keeps only the environment variables named in `variables`.

    asyncssh keeps every one that a client sends, without limit.
    """

    def __init__(
        self,
        connection: asyncssh.SSHServerConnection,
        window: int,
        max_packet: int,
        variables: Container[bytes],
    ) -> None:
        super().__init__(
            connection,
            asyncio.get_running_loop(),
            allow_pty=True,
            line_editor=False,
            line_echo=False,
            line_history=0,
            max_line_length=0,
            encoding=None,
            errors="strict",
            window=window,
            max_pktsize=max_packet,
        )
        self._variables = variables

    def _process_env_request(self, packet: Any) -> bool:
        super()._process_env_request(packet)
        self._env = {name: value for name, value in self._env.items() if name in self._variables}
        return True


class ClientConfig(asyncssh.config.SSHClientConfig):
    """asyncssh's reader of ssh_config, which otherwise skips StrictHostKeyChecking."""

    _handlers: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        **asyncssh.config.SSHClientConfig._handlers,
        "stricthostkeychecking": ("StrictHostKeyChecking", asyncssh.config.SSHConfig._set_string),
    }
