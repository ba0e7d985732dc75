"""The SSH frontend: who may come in. There is no forwarding, no SFTP and no shell."""

from collections.abc import Awaitable

from termhost import log, names
from termhost.auth.credentials import Credentials
from termhost.errors import TermhostError, reason
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival
from termhost.frontends.ssh.channel import SshChannel
from termhost.frontends.ssh.guards import GuardedChannel
from termhost.store.database import DatabaseUnavailable
from termhost.store.guests import guest_with_key
from termhost.store.public_keys import stored_form
from termhost.util.ssh_library import asyncssh

MAX_CHANNELS = 4
MAX_KEYS_OFFERED = 40


class SshFrontend(asyncssh.SSHServer):
    """Each way of logging in sets `_user` as its last act, so what counts is the one that won."""

    def __init__(self, context: ConnectionContext) -> None:
        self._context = context
        self._credentials = Credentials(context.services, context.connection.address)
        self._user: str | None = None
        self._by_key = False
        self._stranger: str | None = None
        """`guest` or `new`, if the name given needs no proof."""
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
        self._user = self._stranger = None
        if not self._context.listener.asks_login:
            return False
        return not await self._or_disconnect(self._recognise(username.lower()))

    def public_key_auth_supported(self) -> bool:
        return self._stranger != names.NEW

    async def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        return await self._or_disconnect(self._check_key(username.lower(), stored_form(key)))

    def password_auth_supported(self) -> bool:
        return True

    async def validate_password(self, username: str, password: str) -> bool:
        return await self._or_disconnect(self._check_password(username.lower(), password))

    def kbdint_auth_supported(self) -> bool:
        """With no questions, it is how a stranger without a key gets in unprompted."""
        return self._stranger is not None

    def get_kbdint_challenge(self, username: str, language: str, submethods: str) -> bool:
        return self._admit(self._stranger)

    def session_requested(self) -> tuple[GuardedChannel, SshChannel] | bool:
        context = self._context
        if self._channels >= MAX_CHANNELS or (context.listener.asks_login and not self._user):
            return False
        self._channels += 1
        arrival = Arrival(
            context.listener,
            context.connection.logged_in,
            self._user,
            self._by_key,
            credentials=self._credentials,
        )
        return GuardedChannel(self._ssh), SshChannel(context, arrival, self._channel_closed)

    async def _recognise(self, name: str) -> bool:
        """Whether the name alone, being a resume code, is enough."""
        auth = self._context.services.settings.config.auth
        if self._credentials.is_code(name):
            if not self._admit(await self._credentials.check_code(name)):
                raise TermhostError("That resume code is not known.")
        elif name == names.NEW and auth.registration:
            self._stranger = names.NEW
        elif auth.guests and (
            name == names.GUEST
            or (auth.any_name_is_guest and not await self._credentials.account(name))
        ):
            self._stranger = names.GUEST
        return self._user is not None

    async def _check_key(self, name: str, key: str) -> bool:
        self._keys_offered.add(key)
        if len(self._keys_offered) > MAX_KEYS_OFFERED:
            raise TermhostError("Too many keys were offered.")
        if self._stranger == names.GUEST:
            return self._admit(guest_with_key(key), by_key=True)
        account = await self._credentials.account(name)
        return self._admit(name if account and key in account.keys else None, by_key=True)

    async def _check_password(self, name: str, password: str) -> bool:
        if self._stranger:
            return self._admit(self._stranger)
        right = await self._credentials.check_password(name, password)
        if not right and self._credentials.exhausted:
            raise TermhostError("Too many failed logins.")
        return self._admit(name if right else None)

    def _admit(self, user: str | None, *, by_key: bool = False) -> bool:
        self._user, self._by_key = user, by_key
        return user is not None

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
