"""The SSH frontend: who may come in. There is no forwarding, no SFTP and no shell."""

from collections.abc import Awaitable

from termhost import log
from termhost.auth.credentials import Claim, Credentials, Login
from termhost.errors import TermhostError, reason
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival
from termhost.frontends.ssh.channel import SshChannel
from termhost.frontends.ssh.guards import GuardedChannel
from termhost.store.database import DatabaseUnavailable
from termhost.store.public_keys import stored_form
from termhost.util.ssh_library import asyncssh

MAX_CHANNELS = 4
MAX_KEYS_OFFERED = 40


class SshFrontend(asyncssh.SSHServer):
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

    def connection_lost(self, error: Exception | None) -> None:
        # How an operator learns that a client needs legacy_algorithms.
        if isinstance(error, asyncssh.KeyExchangeFailed):
            log.info(
                "handshake-failed", address=self._context.connection.address, cause=reason(error)
            )

    async def begin_auth(self, username: str) -> bool:
        self._claim, self._settled = Claim.ACCOUNT, None
        if not self._context.listener.asks_login:
            return False
        return not await self._or_disconnect(self._recognise(username.lower()))

    def public_key_auth_supported(self) -> bool:
        return self._claim is not Claim.NEW

    async def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        return await self._or_disconnect(self._check_key(username.lower(), stored_form(key)))

    def password_auth_supported(self) -> bool:
        return True

    async def validate_password(self, username: str, password: str) -> bool:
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
        """Whether the name alone, being a resume code, is enough."""
        self._claim = await self._credentials.claim(name)
        if self._claim is not Claim.CODE:
            return False
        if not self._admit(await self._credentials.check_code(name)):
            raise TermhostError("That resume code is not known.")
        return True

    async def _check_key(self, name: str, key: str) -> bool:
        self._keys_offered.add(key)
        if len(self._keys_offered) > MAX_KEYS_OFFERED:
            raise TermhostError("Too many keys were offered.")
        return self._admit(await self._credentials.check_key(name, self._claim, key))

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
