"""The one rule: a call lasts only as long as its login would still be let in.

A call is watched by the worker that took it. Its task lives there wherever the caller goes, so
cancelling the task ends a menu, a replay, a hand-over and a relay alike.

Each change that can take access away advances one number in the database. A worker reads that
number once a second, and checks its logins when it has changed. Nothing is sent, so nothing can be
missed by a worker that was down or cut off. While the database does not answer, calls go on.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace

from termhost import log
from termhost.auth.authenticator import REMOVED, Authenticator
from termhost.auth.login import Login, Method
from termhost.config import App, Listener
from termhost.errors import TermhostError
from termhost.sessions.manager import Sessions
from termhost.store.accounts import Account
from termhost.store.database import DatabaseUnavailable

POLL_SECONDS = 1
ACCOUNT_REMOVED = "its account was removed"


class Access:
    """One call's right to go on, and to which apps. It belongs to the task that makes it."""

    def __init__(
        self,
        auth: Authenticator,
        login: Login,
        listener: Listener,
        address: str,
        checking: asyncio.Lock,
    ) -> None:
        self.login, self.listener = login, listener
        self.revoked: str | None = None
        """What the caller is told, once the call is being ended."""
        self._auth, self._address, self._checking = auth, address, checking
        self._task = asyncio.current_task()
        self._had_apps = bool(self.apps)
        self._using: tuple[str, str] | None = None

    @property
    def apps(self) -> dict[str, App]:
        return {
            name: app for name, app in self._auth.settings.config.apps.items() if self.may_use(name)
        }

    def may_use(self, name: str) -> bool:
        """An app that a reload has removed shuts nobody out: its sessions run to their end."""
        app = self._auth.settings.config.apps.get(name)
        return self.listener.app in (None, name) and (not app or app.admits(self.login.user))

    @contextlib.contextmanager
    def using(self, app: str, verb: str) -> Iterator[None]:
        """Meanwhile the call rests on the right to `app` too. `verb` is use, watch or replay."""
        if not self.may_use(app):
            raise TermhostError(f"You may no longer {verb} {app}.")
        self._using = app, verb
        try:
            yield
        finally:
            self._using = None

    async def confirm(self) -> None:
        """Check now, for a step that must not be taken in the second before the next poll."""
        self.follow_settings()
        if not self.revoked and (objections := await self._auth.database_objects([self.login])):
            self.revoke(objections[self.login])
        if self.revoked:
            await asyncio.sleep(0)  # The cancellation arrives here.

    async def own_account(self) -> Account:
        """The stored account as it is now, to be the `expected` of a change to it."""
        stored = not (self._auth.settings.host_account or self._auth.host)
        account = await self._auth.account(self.login.user) if stored else None
        await self.confirm()
        if account is None:
            raise TermhostError("This account is not stored, so it cannot be changed.")
        return account

    @contextlib.asynccontextmanager
    async def replacing(self, method: Method, credential: str) -> AsyncIterator[None]:
        """Around storing the caller's own new credential, so that this call outlasts the old."""
        async with self._checking:
            yield
            if self.login.method is method:
                self.login = replace(self.login, credential=credential)
                await self._auth.tokens.follow_credential(self.login)

    def follow_settings(self) -> None:
        listeners = self._auth.settings.config.listen
        if self.listener not in listeners:
            place = self.listener.protocol, self.listener.address
            changed = (new for new in listeners if (new.protocol, new.address) == place)
            self.listener = next(changed, self.listener)
        if objection := self._auth.configuration_objects(self.login, self.listener, self._address):
            self.revoke(objection)
        elif self._using:
            app, verb = self._using
            if not self.may_use(app):
                self.revoke(f"You may no longer {verb} {app}.")
        elif self._had_apps and not self.apps:
            self.revoke("There is no longer an app here for you.")
        self._had_apps = self._had_apps or bool(self.apps)

    def revoke(self, why: str) -> None:
        if self.revoked or self._task is None:
            return
        log.info("access-ended", address=self._address, user=self.login.user, cause=why)
        playing = self._using and self._using[1] == "use"
        # A player is told the same whether the end of the session or of the call comes first.
        self.revoked = f"Session ended: {ACCOUNT_REMOVED}." if playing and why == REMOVED else why
        self._task.cancel()


class AccessWatch:
    """Ends one worker's calls when their logins no longer hold, and sessions of removed users."""

    def __init__(self, auth: Authenticator) -> None:
        self._auth = auth
        self._calls: set[Access] = set()
        self._checking = asyncio.Lock()
        self._revision: int | None = None
        self._present_owners: set[str] = set()
        """Owners of sessions who had not been removed as of `_revision`."""

    @contextlib.asynccontextmanager
    async def over(self, login: Login, listener: Listener, address: str) -> AsyncIterator[Access]:
        """Run the block while `login` holds. When it stops holding, raise an error to show."""
        access = Access(self._auth, login, listener, address, self._checking)
        task = asyncio.current_task()
        self._calls.add(access)
        try:
            # The login may be older than the last poll: SSH opens channels long after it.
            await access.confirm()
            yield access
        except asyncio.CancelledError:
            if not (access.revoked and task):
                raise
            task.uncancel()
        finally:
            self._calls.discard(access)
        if access.revoked:
            raise TermhostError(access.revoked)

    def follow_settings(self) -> None:
        """Act on a reloaded configuration."""
        self._auth.load_authorities()
        for access in self._calls:
            access.follow_settings()

    async def revoke_host_logins(self, user: str) -> None:
        if self._auth.host is None:
            raise TermhostError("this server was given no authenticate; use `termhost user lock`")
        self._auth.host.revoke(user)
        self._revision = None  # If the database is away, the next poll does it.
        await self._check_calls()
        # Revocations are counted in memory, so a token would hold again after a restart.
        await self._auth.tokens.log_out_everywhere(await self._auth.identity(user))

    async def run(self, sessions: Sessions) -> None:
        while True:
            try:
                if self._calls or sessions.by_id:
                    await self._poll(sessions)
            except DatabaseUnavailable:
                pass
            except Exception as error:  # If this loop ended, no call would be ended again.
                log.bug(error)
            await asyncio.sleep(POLL_SECONDS)

    async def _poll(self, sessions: Sessions) -> None:
        revision = await self._auth.accounts.revision()
        if revision != self._revision:
            await self._check_calls()
            self._revision, self._present_owners = revision, set()
        await self._check_sessions(sessions)

    async def _check_calls(self) -> None:
        async with self._checking:
            objections = await self._auth.database_objects({call.login for call in self._calls})
            for access in self._calls:
                if objection := objections.get(access.login):
                    access.revoke(objection)

    async def _check_sessions(self, sessions: Sessions) -> None:
        """Also those that have been recovered or started since the revision changed."""
        owners = {session.description.owner for session in sessions.by_id.values()}
        unchecked = owners - self._present_owners
        removed = await self._auth.removed(unchecked) if unchecked else set()
        self._present_owners = owners - removed
        if removed:
            for session in list(sessions.by_id.values()):
                if session.description.owner in removed:
                    sessions.end(session, ACCOUNT_REMOVED)
