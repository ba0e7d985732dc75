"""asyncssh, and every use of a name that it does not document.

Each use gives its reason, and has a test in tests/server/frontends/test_ssh_library.py that fails
if a release changes what it rests on. None reaches beyond termhost's own connections, so a
program that embeds termhost finds its asyncssh unchanged.
"""

import asyncio
import warnings
from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network
from typing import Any, NamedTuple

from cryptography.utils import CryptographyDeprecationWarning

with warnings.catch_warnings():
    # It names algorithms that `cryptography` is retiring.
    warnings.simplefilter("ignore", CryptographyDeprecationWarning)
    import asyncssh
    from asyncssh.packet import Boolean, PacketDecodeError, SSHPacket, String

__all__ = [
    "Certificate",
    "HostKey",
    "KeyOffer",
    "LoginServer",
    "ServerChannel",
    "ServerConnection",
    "algorithms",
    "asyncssh",
    "check_host_key",
    "discard_unsent",
    "greeting_is_foreign",
    "host_key_pair",
    "omit_empty_packets",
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


class Certificate(NamedTuple):
    """What an OpenSSH certificate says. Its authority's signature has been verified."""

    authority: asyncssh.SSHKey
    algorithm: str
    principals: Sequence[str]
    invalid: str | None
    """Why it is not a user certificate that is in date."""
    sources: Sequence[IPv4Network | IPv6Network]
    forces_command: bool
    permits_terminal: bool
    needs_touch: bool


class KeyOffer(NamedTuple):
    key: asyncssh.SSHKey
    certificate: Certificate | None
    algorithm: str
    """Of the signature. Empty while the client is only asking about an RSA key."""


class LoginServer(asyncssh.SSHServer):
    """A server that judges passwords and keys for itself, on a `ServerConnection`.

    asyncssh applies SASLprep to a password, or hangs up if it cannot. It shows a server neither
    the certificate nor the signature's algorithm, and takes a certificate with no names for anyone.
    """

    async def accepts_password(self, username: str, sent: bytes) -> bool:
        raise NotImplementedError

    async def accepts_key(self, username: str, offer: KeyOffer) -> bool:
        """The client's signature is verified afterwards."""
        raise NotImplementedError


def _key_offer(data: bytes, signature: bytes) -> KeyOffer:
    def algorithm_of(signature: bytes) -> str:
        return SSHPacket(signature).get_string().decode()

    found: Certificate | None = None
    if algorithm_of(data).endswith("-cert-v01@openssh.com"):
        certificate: Any = asyncssh.public_key.decode_ssh_certificate(data)
        key, options, invalid = certificate.key, certificate.options, None
        try:
            certificate.validate(asyncssh.public_key.CERT_TYPE_USER, None)
        except ValueError as error:
            invalid = str(error).lower()
        # The authority's signature is the last field, after its key.
        last = SSHPacket(data.rpartition(certificate.signing_key.public_data)[2]).get_string()
        found = Certificate(
            certificate.signing_key,
            algorithm_of(last),
            certificate.principals,
            invalid,
            sources=options.get("source-address", ()),
            forces_command="force-command" in options,
            permits_terminal="permit-pty" in options,
            needs_touch="no-touch-required" not in options,
        )
    else:
        key = asyncssh.public_key.decode_ssh_public_key(data)
    only_algorithm = "" if key.get_algorithm() == "ssh-rsa" else key.get_algorithm()
    return KeyOffer(key, found, algorithm_of(signature) if signature else only_algorithm)


class ServerConnection(_Unlogged, asyncssh.SSHServerConnection):
    """An SSH server that is fed its bytes, with hooks for what a client can make it spend.

    `asyncssh.run_server` takes the socket for itself, which leaves no place for limits on input.
    """

    def __init__(self, options: asyncssh.SSHServerConnectionOptions, offers_cbc: bool) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._offers_cbc = offers_cbc
        self._password = b""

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

    async def validate_public_key(
        self, username: str, key_data: bytes, msg: bytes, signature: bytes
    ) -> bool:
        if not isinstance(server := self.get_owner(), LoginServer):
            return await super().validate_public_key(username, key_data, msg, signature)
        try:
            offer = _key_offer(key_data, signature)
        except (ValueError, PacketDecodeError):
            return False
        if not await server.accepts_key(username, offer):
            return False
        return not msg or offer.key.verify(String(self._session_id) + msg, signature)

    async def validate_password(self, username: str, password: str) -> bool:
        server, sent, self._password = self.get_owner(), self._password, b""
        return isinstance(server, LoginServer) and await server.accepts_password(username, sent)

    async def _finish_userauth(self, begin_auth: bool, method: bytes, packet: SSHPacket) -> None:
        if method == b"password":  # Keep it aside, and give SASLprep an empty one.
            _, self._password = packet.get_boolean(), packet.get_string()
            packet = SSHPacket(Boolean(False) + String(b""))
        await super()._finish_userauth(begin_auth, method, packet)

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
