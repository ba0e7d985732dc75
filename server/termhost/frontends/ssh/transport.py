"""The SSH transport as termhost serves it: its algorithms and its options."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from termhost.util.ssh_library import ServerConnection, asyncssh, host_key_pair

WINDOW_BYTES = 64 << 10
_MSG_DISCONNECT = 1

# The client's order decides, so a server can steer only by leaving a cipher out. ChaCha20, which
# OpenSSH lists first, costs asyncssh four times what AES does for a small packet, and is left to
# `legacy_algorithms`. OpenSSH 9 then picks aes128-ctr. That costs about what AES-GCM does, and
# clients without GCM need it.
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
    return asyncssh.SSHServerConnectionOptions(
        server_host_keys=[host_key_pair(key, algorithms["signature_algs"]) for key in host_keys],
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


def early_disconnect(message: str) -> bytes:
    """A version line and a DISCONNECT packet, which refuse a caller without a key exchange."""
    text = message.encode()
    reason = asyncssh.DISC_TOO_MANY_CONNECTIONS
    payload = struct.pack(f"!BII{len(text)}sI", _MSG_DISCONNECT, reason, len(text), text, 0)
    padding = 4 + -(len(payload) + 9) % 8
    packet = struct.pack("!IB", 1 + len(payload) + padding, padding) + payload + bytes(padding)
    return b"SSH-2.0-termhost\r\n" + packet


class SshConnection(ServerConnection):
    """SSH as the `Frontend` of a `Connection`. `server` makes what decides who may log in."""

    def __init__(
        self,
        options: asyncssh.SSHServerConnectionOptions,
        server: Callable[[], asyncssh.SSHServer],
        legacy: bool = False,
    ) -> None:
        own = asyncssh.SSHServerConnectionOptions(options, server_factory=server)
        super().__init__(own, offers_cbc=legacy)

    def refuse(self, message: str) -> None:
        self.disconnect(asyncssh.DISC_BY_APPLICATION, message)
