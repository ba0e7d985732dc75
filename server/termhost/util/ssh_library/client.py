"""What a client needs of asyncssh's private names."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import asyncssh

_MSG_IGNORE = 2


@dataclass(frozen=True)
class HostKey:
    """What a server presents: a key, and what its certificate says, if it has one."""

    key: asyncssh.SSHKey
    line: bytes
    """The key or the certificate, as in a .pub file."""
    authority: asyncssh.SSHKey | None = None
    signature_algorithm: str = ""
    principals: Collection[str] = ()
    is_current: bool = False
    """Whether the certificate is one for a host, and in its period of validity."""

    @property
    def rsa_bits(self) -> int:
        return self.key.pyca_key.key_size if self.key.get_algorithm() == "ssh-rsa" else 0  # type: ignore[union-attr]


def check_host_key(
    connection: asyncssh.SSHClientConnection, check: Callable[[HostKey], None]
) -> None:
    """Have `check` judge the server's key in asyncssh's place, and raise to refuse it.

    The public hook for a certificate shows only its authority, so a client could not do as ssh
    does, and fall back on the key inside.
    """

    def validate(key_data: bytes) -> asyncssh.SSHKey:
        host_key = _decode_host_key(key_data)
        check(host_key)
        return host_key.key

    connection.validate_server_host_key = validate  # type: ignore[method-assign]


def _decode_host_key(data: bytes) -> HostKey:
    try:
        certificate: Any = asyncssh.public_key.decode_ssh_certificate(data)
    except asyncssh.KeyImportError:
        key = asyncssh.public_key.decode_ssh_public_key(data)
        return HostKey(key, key.export_public_key())
    try:
        certificate.validate(asyncssh.public_key.CERT_TYPE_HOST, None)
        is_current = True
    except ValueError:
        is_current = False
    # The signature is the field after the authority's key, and starts with its algorithm's name.
    authority = certificate.signing_key
    signature = asyncssh.packet.SSHPacket(data.rpartition(authority.public_data)[2][4:])
    return HostKey(
        certificate.key,
        certificate.export_certificate(),
        authority,
        signature.get_string().decode(errors="replace"),
        certificate.principals,
        is_current,
    )


def omit_empty_packets(connection: asyncssh.SSHClientConnection) -> None:
    """Send one packet for each key and not two, as `ServerConnection.send_packet` does."""
    send = connection.send_packet

    def send_unless_empty(pkttype: int, *args: bytes, handler: Any = None) -> None:
        if pkttype != _MSG_IGNORE:
            send(pkttype, *args, handler=handler)

    if "cbc" not in connection.get_extra_info("send_cipher", ""):
        connection.send_packet = send_unless_empty  # type: ignore[method-assign]


def greeting_is_foreign(connection: asyncssh.SSHClientConnection) -> bool:
    """Whether the server has sent something, and it is not SSH. asyncssh just goes on waiting."""
    if connection.get_extra_info("server_version"):
        return False
    return bool(connection._banner_lines) or not b"SSH-".startswith(connection._inpbuf[:4])


def algorithms(option: str, setting: str) -> list[str]:
    """The value for a client's `option`, from a list in ssh_config's form, which may be empty.

    Names that asyncssh lacks are left out. Given in an option, they would be an error.
    """
    keys, ciphers = asyncssh.public_key, asyncssh.encryption
    usual_keys = sorted(
        keys.get_default_certificate_algs() + keys.get_default_public_key_algs(),
        key=lambda name: (b"-cert-" not in name, b"ed25519" not in name, b"rsa" in name),
    )
    known, usual = {
        "kex_algs": (asyncssh.kex.get_kex_algs(), asyncssh.kex.get_default_kex_algs()),
        "encryption_algs": (ciphers.get_encryption_algs(), ciphers.get_default_encryption_algs()),
        "mac_algs": (asyncssh.mac.get_mac_algs(), asyncssh.mac.get_default_mac_algs()),
        "server_host_key_algs": (
            keys.get_certificate_algs() + keys.get_public_key_algs(),
            [name for name in usual_keys if not name.startswith(b"ssh-rsa")],
        ),
    }[option]
    names = asyncssh.connection._select_algs(option, (), setting or (), known, usual)
    return [name.decode() for name in names]
