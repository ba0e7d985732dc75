"""asyncssh as termhost runs it: its algorithms, and a channel joined to a bridge."""

import asyncio
import struct
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from termhost.calls.call import TerminalInfo
from termhost.frontends.bridge import Bridge
from termhost.frontends.connection import Connection
from termhost.util.descriptor import Pause
from termhost.util.ssh_library import Unlogged, asyncssh

T = TypeVar("T")

WINDOW_BYTES = 64 << 10
_MSG_DISCONNECT, _MSG_IGNORE = 1, 2

# The client's order decides. ChaCha20 is every OpenSSH's first choice and, in asyncssh, costs
# several times what AES does per packet, so it is left to the listeners that opt in to all.
_MODERN = {
    "kex_algs": [
        "mlkem768x25519-sha256",
        "curve25519-sha256",
        "curve25519-sha256@libssh.org",
        "diffie-hellman-group16-sha512",
    ],
    "encryption_algs": [
        "aes128-gcm@openssh.com",
        "aes256-gcm@openssh.com",
        "aes256-ctr",
        "aes128-ctr",
    ],
    "mac_algs": ["hmac-sha2-256-etm@openssh.com", "hmac-sha2-512-etm@openssh.com", "hmac-sha2-256"],
    "signature_algs": [
        "ssh-ed25519",
        "sk-ssh-ed25519@openssh.com",
        "sk-ecdsa-sha2-nistp256@openssh.com",
        "ecdsa-sha2-nistp256",
        "ecdsa-sha2-nistp384",
        "ecdsa-sha2-nistp521",
        "rsa-sha2-512",
        "rsa-sha2-256",
    ],
}
_LEGACY = {
    "kex_algs": [
        "ecdh-sha2-nistp256",
        "diffie-hellman-group14-sha256",
        "diffie-hellman-group-exchange-sha256",
        "diffie-hellman-group-exchange-sha1",
        "diffie-hellman-group14-sha1",
        "diffie-hellman-group1-sha1",
    ],
    "encryption_algs": ["chacha20-poly1305@openssh.com", "aes256-cbc", "aes128-cbc", "3des-cbc"],
    "mac_algs": ["hmac-sha2-512", "hmac-sha1", "hmac-md5"],
    "signature_algs": ["ssh-rsa"],
}


def server_options(
    host_keys: Sequence[asyncssh.SSHKey], legacy: bool
) -> asyncssh.SSHServerConnectionOptions:
    algorithms: dict[str, Any] = {
        kind: names + _LEGACY[kind] if legacy else names for kind, names in _MODERN.items()
    }
    options = asyncssh.SSHServerConnectionOptions(
        server_host_keys=host_keys,
        server_version="termhost",
        encoding=None,
        line_editor=False,
        agent_forwarding=False,
        gss_host=None,
        x509_trusted_certs=None,
        compression_algs=None,
        window=WINDOW_BYTES,
        login_timeout=0,  # `Connection` has one for every protocol.
        **algorithms,
    )
    # asyncssh offers every signature that a host key can make, SHA-1 included.
    for name in list(options.server_host_keys):
        if name.decode() not in algorithms["signature_algs"]:
            del options.server_host_keys[name]
    return options


def early_disconnect(message: str) -> bytes:
    """A whole SSH conversation that only says `message`, at no cost in cryptography."""
    text = message.encode()
    reason = asyncssh.DISC_TOO_MANY_CONNECTIONS
    payload = struct.pack(f"!BII{len(text)}sI", _MSG_DISCONNECT, reason, len(text), text, 0)
    padding = 4 + -(len(payload) + 9) % 8
    packet = struct.pack("!IB", 1 + len(payload) + padding, padding) + payload + bytes(padding)
    return b"SSH-2.0-termhost\r\n" + packet


class SshConnection(Unlogged, asyncssh.SSHServerConnection):
    def __init__(
        self,
        options: asyncssh.SSHServerConnectionOptions,
        server: Callable[[], asyncssh.SSHServer],
        legacy: bool = False,
    ) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._protocol_factory = server
        self._legacy = legacy

    def refuse(self, message: str) -> None:
        self.disconnect(asyncssh.DISC_BY_APPLICATION, message)

    async def reload_config(self) -> None:
        """There is no sshd_config to read again for each user."""

    def send_packet(self, kind: int, *parts: bytes, handler: Any = None) -> None:
        # asyncssh puts an empty packet before each real one. That guards CBC, and doubles the cost.
        if kind != _MSG_IGNORE or self._legacy:
            super().send_packet(kind, *parts, handler=handler)


class BridgedChannel(asyncssh.SSHServerSession[bytes], Generic[T]):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._bridge: Bridge[T] | None = None

    def connection_made(self, channel: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = channel
        channel.set_write_buffer_limits(0)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if self._bridge:
            self._bridge.feed(data)

    def eof_received(self) -> bool:
        return True

    def pause_writing(self) -> None:
        if self._bridge:
            self._bridge.pump.sending.set(Pause.OUTPUT_FULL, True)

    def resume_writing(self) -> None:
        if self._bridge:
            self._bridge.pump.sending.set(Pause.OUTPUT_FULL, False)

    def connection_lost(self, error: Exception | None) -> None:
        if self._bridge:
            self._bridge.close()

    def _open_bridge(self, info: TerminalInfo, finish: Callable[[T | None], None]) -> Bridge[T]:
        self._bridge = Bridge(self._connection, info, self._send, self._hold, finish)
        return self._bridge

    def _send(self, data: bytes) -> None:
        if not self._channel.is_closing():
            self._channel.write(data)

    def _hold(self, held: bool) -> None:
        (self._channel.pause_reading if held else self._channel.resume_reading)()
