"""What the logins of one worker share, and the judgement of whether a login still holds."""

import asyncio
from collections.abc import Collection

from termhost import log, names
from termhost.auth.counts import SharedCounts
from termhost.auth.host_logins import HostLogins, Password, PublicKey
from termhost.auth.key_files import read_authorities
from termhost.auth.limiter import AddressLimiter
from termhost.auth.login import Login, Method
from termhost.auth.tokens import Tokens
from termhost.config import Listener, Settings
from termhost.errors import TermhostError
from termhost.store.accounts import Account, Accounts
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.guests import ResumeCodes, looks_like_code
from termhost.util.addresses import is_within

FAILURE_MEMORY_SECONDS = 600
NEW_USER_MEMORY_SECONDS = 3600

REMOVED = "Your account has been removed."
LOGGED_OUT = "You have logged out, or your login has expired."


class Authenticator:
    """Knows who has an account or a resume code, and what each address has tried lately."""

    def __init__(self, settings: Settings, database: Database, counts: SharedCounts) -> None:
        self.settings = settings
        self.accounts = Accounts(database)
        self.codes = ResumeCodes(database)
        self.tokens = Tokens(settings, database, self._credential_now)
        self.failures = AddressLimiter(settings, counts, "failures", FAILURE_MEMORY_SECONDS)
        self.new_users = AddressLimiter(settings, counts, "new users", NEW_USER_MEMORY_SECONDS)
        self.host = HostLogins(settings.authenticate) if settings.authenticate else None
        self._directory = Directory(database)
        self.load_authorities()

    def load_authorities(self) -> None:
        """Read `auth.user_ca`. If it has gone bad since it was checked, none is trusted."""
        try:
            self.authorities = read_authorities(self.settings.config.auth.user_ca)
        except TermhostError as error:
            log.warning("risk", what=f"no certificate can log in: {error}")
            self.authorities = []

    async def account(self, name: str) -> Account | None:
        return (await self._accounts([name])).get(name) if names.is_account_name(name) else None

    async def identity(self, name: str) -> str:
        """That of the name's present holder, who needs no account to be a listener's `user`."""
        if account := await self.accounts.get(name):
            return account.identity
        return names.identity(name, (await self.accounts.removals([name]))[name])

    async def ask_host(self, name: str, offered: Password | PublicKey) -> Login | None:
        """An account of that name is not needed. If there is one, locking it still counts."""
        assert self.host
        credential = self.host.credential_of(name)
        if not (names.is_account_name(name) and await self.host.admits(name, offered)):
            return None
        login = Login(await self.identity(name), Method.HOST, credential)
        return None if await self.database_objects([login]) else login

    async def recall(self, token: str, listener: Listener, address: str) -> Login | None:
        """The login that a browser's token stands for, if that would still be let in."""
        login = await self.tokens.redeem(token)
        if login is None or self.configuration_objects(login, listener, address):
            return None
        if login.is_guest:
            await self.codes.renew(login.identity)
        return None if await self.database_objects([login]) else login

    def is_reserved(self, name: str) -> bool:
        """Whether the configuration gives `name` rights or a meaning, so nobody may register it."""
        config = self.settings.config
        if name in (config.auth.shared_login, names.WATCH) or looks_like_code(name):
            return True
        return any(listener.user == name for listener in config.listen) or any(
            name in (app.users or ()) for app in config.apps.values()
        )

    async def register(self, name: str, password: str) -> Login:
        if not self.settings.config.auth.registration:
            raise TermhostError("Registration has been closed.")
        # A listener's former `user` leaves things behind with no removal on record.
        identity = await self.identity(name)
        sessions = await self._directory.owned_by(identity)
        folders = await asyncio.to_thread(self.settings.config.folders_of, identity)
        account = await self.accounts.add(name, password, used=bool(sessions or folders))
        return Login(account.identity, Method.PASSWORD, account.password_hash or "")

    def configuration_objects(self, login: Login, listener: Listener, address: str) -> str | None:
        """Why the configuration as it is now would not let `login` in, if it would not."""
        if listener.allow_from is not None and not is_within(address, listener.allow_from):
            return "Calls from your address are no longer taken."
        if login.method is Method.LISTENER:
            if listener.asks_login or listener.user != (None if login.is_guest else login.user):
                return "The login for this port has changed."
        elif login.method is Method.NONE:
            if not self.settings.config.auth.anonymous_watching:
                return "Watching now needs an account."
        elif login.is_guest and not self.settings.config.auth.guests:
            return "Guests are no longer admitted."
        elif login.method is Method.CERTIFICATE and login.credential not in self.authorities:
            return "The authority that signed your certificate is no longer trusted."
        return None

    async def database_objects(self, logins: Collection[Login]) -> dict[Login, str]:
        """Those of `logins` that the database would not let in now, each with the reason."""
        objections = dict.fromkeys(await self.tokens.ended(logins), LOGGED_OUT)
        if by_code := [login for login in logins if login.method is Method.CODE]:
            codes = await self.codes.hashes({login.identity for login in by_code})
            for login in by_code:
                # A code that was only forgotten, for lack of use, has not been taken away.
                if codes.get(login.identity, login.credential) != login.credential:
                    objections[login] = "Your resume code has been replaced."
        if users := [login for login in logins if not login.is_guest]:
            accounts = await self._accounts({login.user for login in users})
            removed = await self.removed({login.identity for login in users})
            for login in users:
                if login.identity in removed:
                    objections[login] = REMOVED
                elif self.host and self.host.has_revoked(login):
                    objections[login] = "Your login has been revoked."
                elif objection := _account_objects(accounts.get(login.user), login):
                    objections[login] = objection
        return objections

    async def removed(self, identities: Collection[str]) -> set[str]:
        """Those of `identities` whose removal is on record. A missing account is not enough."""
        removals = await self.accounts.removals(set(map(names.name_of, identities)))
        return {
            identity
            for identity in identities
            if names.earlier_holders(identity) < removals[names.name_of(identity)]
        }

    async def _credential_now(self, identity: str, method: Method) -> str | None:
        name = names.name_of(identity)
        if method is Method.CODE:
            return (await self.codes.hashes([identity])).get(identity)
        if self.host:
            return self.host.credential_of(name) if method is Method.HOST else None
        account = await self.account(name) if method is Method.PASSWORD else None
        return account.password_hash if account else None

    async def _accounts(self, wanted: Collection[str]) -> dict[str, Account]:
        """The server of `termhost serve -- CMD` has one account, whatever its database holds."""
        if (owner := self.settings.host_account) is None:
            return await self.accounts.named(wanted)
        if owner.name not in wanted:
            return {}
        identity = await self.identity(owner.name)
        return {owner.name: Account(owner.name, identity, owner.password_hash, owner.keys)}


def _account_objects(account: Account | None, login: Login) -> str | None:
    if account is None:
        return None if login.method in (Method.LISTENER, Method.HOST) else REMOVED
    if account.locked:
        return "Your account has been locked."
    if login.method is Method.PASSWORD and login.credential != account.password_hash:
        return "Your password has been changed."
    if login.method is Method.KEY and login.credential not in account.keys:
        return "The key that you logged in with has been removed or changed."
    return None
