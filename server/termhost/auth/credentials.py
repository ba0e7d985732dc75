"""Checking who a caller is. Every frontend comes here, so all have the same limits and log."""

import contextlib
from collections.abc import Iterator

from termhost import log, names
from termhost.errors import TermhostError
from termhost.services import Services
from termhost.store.accounts import Account
from termhost.store.guests import looks_like_code
from termhost.store.passwords import verify_password


class Credentials:
    """The attempts of one connection."""

    def __init__(self, services: Services, address: str) -> None:
        self._services, self._address = services, address
        self._failures = 0
        self._created: dict[str, float] = {}

    @property
    def exhausted(self) -> bool:
        return self._failures >= self._services.settings.config.limits.password_attempts

    async def account(self, name: str) -> Account | None:
        host = self._services.settings.host_account
        stored = await self._services.accounts.get(name) if names.is_account_name(name) else None
        if host and host.name == name:
            return Account(name, host.password_hash, host.keys + (stored.keys if stored else []))
        if stored:
            self._created.setdefault(name, stored.created)
        return stored

    async def confirm_exists(self, user: str) -> None:
        """A login can outlast its account, and the name may then be given to someone else."""
        if names.is_guest(user):
            return
        account = await self.account(user)
        if account is None or account.created != self._created.get(user, 0):
            raise TermhostError("Your account has been removed.")

    async def check_password(self, name: str, password: str) -> bool:
        with self._attempt():
            account = await self.account(name)
            right = await verify_password(account.password_hash if account else None, password)
        # A name that is nobody's may be a password typed in the wrong place, so is not logged.
        self._end_attempt(right, "password", account.name if account else None)
        return right

    def is_code(self, typed: str) -> bool:
        return self._services.settings.config.auth.guests and looks_like_code(typed)

    async def check_code(self, typed: str) -> str | None:
        """The guest whose resume code this is."""
        with self._attempt():
            guest = await self._services.codes.redeem(typed)
        self._end_attempt(guest is not None, "code", None)
        return guest

    def count_new_user(self) -> None:
        limit = self._services.settings.config.limits.new_users_per_address
        if not self._services.new_users.add(self._address, limit):
            log.info("refused", address=self._address, limit="new_users_per_address")
            raise TermhostError("Too many new users from your address. Please try again later.")

    @contextlib.contextmanager
    def _attempt(self) -> Iterator[None]:
        # Counted as a failure in advance, so that guesses made side by side get no further.
        limit = self._services.settings.config.limits.failures_per_address
        if self.exhausted:
            raise TermhostError("Too many failed logins.")
        if not self._services.failures.add(self._address, limit):
            log.info("refused", address=self._address, limit="failures_per_address")
            raise TermhostError("Too many failed logins from your address. Please try later.")
        self._failures += 1
        try:
            yield
        except TermhostError:
            # The server's trouble is not the caller's failure.
            self._services.failures.take_back(self._address)
            raise

    def _end_attempt(self, succeeded: bool, method: str, user: str | None) -> None:
        if succeeded:
            self._failures -= 1
            self._services.failures.take_back(self._address)
        else:
            log.info("login-failed", address=self._address, method=method, user=user)
