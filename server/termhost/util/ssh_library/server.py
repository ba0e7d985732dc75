"""What a server needs of asyncssh's private names."""

import asyncio
from collections.abc import Collection, Container, Sequence
from ipaddress import IPv4Network, IPv6Network
from typing import Any, NamedTuple

import asyncssh
from asyncssh.packet import Boolean, PacketDecodeError, SSHPacket, String

from termhost.util.ssh_library.channel_data import DataChannel, DataConnection

_MSG_IGNORE = 2
_COOKIE_BYTES = 16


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


class ServerConnection(_Unlogged, DataConnection):
    """An SSH server that is fed its bytes, with hooks for what a client can make it spend.

    `asyncssh.run_server` takes the socket for itself, which leaves no place for limits on input.
    """

    def __init__(self, options: asyncssh.SSHServerConnectionOptions, offers_cbc: bool) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._offers_cbc = offers_cbc
        self._password = b""
        self._has_spoken = False

    def key_exchange_started(self) -> None:
        """Called for every key exchange, whichever side asked for it."""

    def packet_deferred(self, waiting: int) -> None:
        """Called when output has to wait for a key exchange, with how many packets now do."""

    def handshake_failed(self, error: Exception | None) -> None:
        """Called when a client that has sent something goes before keys have been agreed."""

    def discard_deferred(self) -> None:
        self._deferred_packets.clear()

    def choose_server_host_key(self, peer_host_key_algs: Sequence[bytes]) -> bool:
        """Also judges a guessed first packet, as Dropbear sends, by RFC 4253's rule.

        A guess is right only if both sides list the same algorithms first. asyncssh takes it for
        right whenever it is the one chosen, and then fails on the packet that replaces it.
        """
        offer = SSHPacket(self._client_kexinit[1 + _COOKIE_BYTES :])
        key_exchanges, *_ = (offer.get_namelist() for _ in range(10))
        ours = self._kex_algs[:1], list(self._server_host_keys)[:1]
        theirs = key_exchanges[:1], peer_host_key_algs[:1]
        self._ignore_first_kex = offer.get_boolean() and ours != theirs
        return super().choose_server_host_key(peer_host_key_algs)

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

    def _recv_version(self) -> bool:
        self._has_spoken = True
        return super()._recv_version()

    def _cleanup(self, exc: Exception | None) -> None:
        if self._has_spoken and not self._recv_encryption:
            self.handshake_failed(exc)
        super()._cleanup(exc)

    def _send_kexinit(self) -> None:
        self.key_exchange_started()
        super()._send_kexinit()

    def _process_hostkeys_prove_00_at_openssh_dot_com_global_request(self, packet: Any) -> None:
        """Refused: one such request can ask for hundreds of signatures by the host keys."""
        self._report_global_response(False)


class ServerChannel(_Unlogged, DataChannel):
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
