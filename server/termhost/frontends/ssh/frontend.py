"""The SSH frontend: who may come in. There is no forwarding, no SFTP and no shell."""

from collections.abc import Awaitable

from termhost import log
from termhost.auth.credentials import Claim, Credentials
from termhost.auth.login import Login
from termhost.errors import TermhostError
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival
from termhost.frontends.ssh.channel import SshChannel
from termhost.frontends.ssh.guards import GuardedChannel
from termhost.store.database import DatabaseUnavailable
from termhost.store.public_keys import options_of, stored_form
from termhost.util.addresses import is_within
from termhost.util.ssh_library import Certificate, KeyOffer, LoginServer, asyncssh

MAX_CHANNELS = 4
MAX_KEYS_OFFERED = 40

_LEGACY_SIGNATURES = {"ssh-dss", "ssh-rsa"}
"""Both rest on SHA-1. An RSA key can sign with SHA-2 instead; a DSA key cannot."""


class SshFrontend(LoginServer):
    """Answers asyncssh's questions about one connection: who may log in, and with what.

    A client may try several names and methods, and asyncssh asks about a key before it checks the
    signature. Every attempt overwrites `_settled`, so it ends as that of the one that succeeded.
    """

    def __init__(self, context: ConnectionContext) -> None:
        self._context = context
        self._credentials = Credentials(context.services.auth, context.connection.address)
        self._claim = Claim.ACCOUNT
        self._settled: Login | Claim | None = None
        self._keys_offered: set[str] = set()
        self._channels = 0

    def connection_made(self, ssh: asyncssh.SSHServerConnection) -> None:
        self._ssh = ssh

    async def begin_auth(self, username: str) -> bool:
        self._claim, self._settled = Claim.ACCOUNT, None
        if not self._context.listener.asks_login:
            return False
        return not await self._or_disconnect(self._recognise(username.lower()))

    def public_key_auth_supported(self) -> bool:
        return self._claim is not Claim.NEW

    async def accepts_key(self, username: str, offer: KeyOffer) -> bool:
        return await self._or_disconnect(self._check_key(username.lower(), offer))

    def password_auth_supported(self) -> bool:
        return True

    async def accepts_password(self, username: str, sent: bytes) -> bool:
        try:
            password = sent.decode()
        except UnicodeDecodeError:
            # The protocol asks for UTF-8, but OpenSSH sends whatever its terminal gave it.
            password = sent.decode("latin-1")
        return await self._or_disconnect(self._check_password(username.lower(), password))

    def kbdint_auth_supported(self) -> bool:
        """A challenge with no questions lets a guest or a new user in without a prompt."""
        return not self._claim.needs_proof

    def get_kbdint_challenge(self, username: str, language: str, submethods: str) -> bool:
        return self._admit(None if self._claim.needs_proof else self._claim)

    def session_requested(self) -> tuple[GuardedChannel, SshChannel] | bool:
        context = self._context
        if self._channels >= MAX_CHANNELS or (context.listener.asks_login and not self._settled):
            return False
        self._channels += 1
        arrival = Arrival(
            context.listener,
            context.connection.logged_in,
            self._settled,
            credentials=self._credentials,
        )
        return GuardedChannel(self._ssh), SshChannel(context, arrival, self._channel_closed)

    async def _recognise(self, name: str) -> bool:
        """Whether the name alone, being a resume code or one for everyone, is enough."""
        shared = name == self._context.services.settings.config.auth.shared_login
        self._claim = Claim.SHARED if shared else await self._credentials.claim(name)
        if self._claim in (Claim.SHARED, Claim.WATCHER):
            return self._admit(self._claim)
        if self._claim is not Claim.CODE:
            return False
        if not self._admit(await self._credentials.check_code(name)):
            raise TermhostError("That resume code is not known.")
        return True

    async def _check_key(self, name: str, offer: KeyOffer) -> bool:
        key, certificate = stored_form(offer.key), offer.certificate
        self._keys_offered.add(key)
        if len(self._keys_offered) > MAX_KEYS_OFFERED:
            raise TermhostError("Too many keys were offered.")
        # A guest is known by the key alone, whoever has certified it.
        if certificate and self._claim is not Claim.GUEST:
            authority = stored_form(certificate.authority)
            login = await self._credentials.check_certificate(
                name, authority, certificate.principals
            )
        else:
            login = await self._credentials.check_key(name, self._claim, key)
            certificate = None
        if login is None:
            return self._admit(None)
        if problem := self._problem_with(offer, certificate):
            address = self._context.connection.address
            log.info("key-refused", address=address, user=login.user, cause=problem)
            return self._admit(None)
        offer.key.set_touch_required(
            certificate.needs_touch if certificate else options_of(login.credential).needs_touch
        )
        return self._admit(login)

    def _problem_with(self, offer: KeyOffer, certificate: Certificate | None) -> str | None:
        """Why a key that is the right one for its name is refused all the same."""
        signatures = {offer.algorithm, certificate.algorithm if certificate else ""}
        legacy = signatures & _LEGACY_SIGNATURES
        if legacy and not self._context.listener.legacy_algorithms:
            return f"a signature by {min(legacy)} needs a listener with legacy_algorithms"
        if certificate is None:
            return None
        if certificate.sources and not is_within(
            self._context.connection.address, certificate.sources
        ):
            return "the certificate's source-address does not have this address"
        if certificate.forces_command:
            return "the certificate's force-command cannot be obeyed"
        if not certificate.permits_terminal:
            return "the certificate lacks permit-pty"
        return certificate.invalid

    async def _check_password(self, name: str, password: str) -> bool:
        if not self._claim.needs_proof:
            return self._admit(self._claim)
        login = await self._credentials.check_password(name, password)
        if not login and self._credentials.exhausted:
            raise TermhostError("Too many failed logins.")
        return self._admit(login)

    def _admit(self, settled: Login | Claim | None) -> bool:
        self._settled = settled
        return settled is not None

    async def _or_disconnect(self, check: Awaitable[bool]) -> bool:
        try:
            return await check
        except DatabaseUnavailable as error:
            log.warning(
                "database-unavailable", address=self._context.connection.address, cause=error
            )
            message = error.APOLOGY
        except TermhostError as error:
            message = str(error)
        self._ssh.disconnect(asyncssh.DISC_BY_APPLICATION, message)
        return False

    def _channel_closed(self) -> None:
        self._channels -= 1
        if not self._channels:
            self._context.connection.expect_login()
