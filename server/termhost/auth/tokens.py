"""Logins that a browser makes again with a token. A token holds only while its credential does."""

import secrets
from collections.abc import Awaitable, Callable, Collection
from dataclasses import replace

from termhost.auth.login import Login, Method
from termhost.config import Settings
from termhost.store.database import Database
from termhost.store.tokens import StoredLogin, TokenTable, digest

TOKEN_BYTES = 32


class Tokens:
    """`credential_now` gives what an identity would log in with today, by a method."""

    def __init__(
        self,
        settings: Settings,
        database: Database,
        credential_now: Callable[[str, Method], Awaitable[str | None]],
    ) -> None:
        self._settings, self._credential_now = settings, credential_now
        self._table = TokenTable(database)

    async def issue(self, login: Login) -> tuple[str, Login]:
        """A token, and the login that now rests on it too. One with no credential gets none."""
        if not login.credential:
            return "", login
        token = secrets.token_urlsafe(TOKEN_BYTES)
        stored = StoredLogin(login.identity, login.method.value, digest(login.credential))
        await self._table.add(digest(token), stored)
        return token, replace(login, token=digest(token))

    async def redeem(self, token: str) -> Login | None:
        stored = await self._table.get(digest(token), self._lifetime) if token else None
        if stored is None:
            return None
        method = Method(stored.method)
        credential = await self._credential_now(stored.identity, method)
        if credential is None or digest(credential) != stored.credential_hash:
            return None
        return Login(stored.identity, method, credential, digest(token))

    async def ended(self, logins: Collection[Login]) -> list[Login]:
        """Those of `logins` that rest on a token which is gone."""
        hashes = {login.token for login in logins if login.token}
        gone = hashes - await self._table.present(hashes) if hashes else set()
        return [login for login in logins if login.token in gone]

    async def follow_credential(self, login: Login) -> None:
        """Keep the token of a caller who has just changed their own credential."""
        if login.token:
            await self._table.set_credential(login.token, digest(login.credential))

    async def withdraw(self, token: str) -> None:
        await self._table.remove(digest(token))

    async def log_out(self, login: Login) -> None:
        if login.token:
            await self._table.remove(login.token)

    async def log_out_everywhere(self, identity: str) -> None:
        await self._table.remove_all_of(identity)

    async def forget_expired(self) -> None:
        await self._table.remove_older_than(self._lifetime)

    @property
    def _lifetime(self) -> float:
        return self._settings.config.limits.token_seconds
