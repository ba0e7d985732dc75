"""Checking who a caller is. Every frontend comes here, so all have the same limits and log."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from termhost import log, names
from termhost.auth.authenticator import Authenticator
from termhost.errors import TermhostError
from termhost.store.accounts import Account
from termhost.store.guests import guest_with_key, looks_like_code
from termhost.store.passwords import verify_password


class Claim(Enum):
    """What the name that a caller gives asks for."""

    ACCOUNT = auto()
    CODE = auto()
    GUEST = auto()
    NEW = auto()

    @property
    def needs_proof(self) -> bool:
        return self in (Claim.ACCOUNT, Claim.CODE)


@dataclass(frozen=True)
class Login:
    """Who has been let in, and how."""

    user: str
    by_key: bool = False


class Credentials:
    """Checks the names, passwords, keys and codes that one connection offers."""

    def __init__(self, auth: Authenticator, address: str) -> None:
        self._auth, self._address = auth, address
        self._failures = 0
        self._created: dict[str, float] = {}

    @property
    def exhausted(self) -> bool:
        return self._failures >= self._auth.settings.config.limits.password_attempts

    async def claim(self, name: str) -> Claim:
        policy = self._auth.settings.config.auth
        if name == names.NEW and policy.registration:
            return Claim.NEW
        if not policy.guests:
            return Claim.ACCOUNT
        if looks_like_code(name):
            return Claim.CODE
        if name == names.GUEST or (policy.any_name_is_guest and not await self.account(name)):
            return Claim.GUEST
        return Claim.ACCOUNT

    async def account(self, name: str) -> Account | None:
        if account := await self._auth.account(name):
            self._created.setdefault(name, account.created)
        return account

    async def confirm_exists(self, user: str) -> None:
        """A login can outlast its account, and the name may then be given to someone else."""
        if names.is_guest(user):
            return
        account = await self.account(user)
        if account is None or account.created != self._created.get(user, 0):
            raise TermhostError("Your account has been removed.")

    async def check_password(self, name: str, password: str) -> Login | None:
        with self._attempt():
            account = await self.account(name)
            right = await verify_password(account.password_hash if account else None, password)
        # An unknown name is not logged: it may be a password typed at the wrong prompt.
        self._end_attempt(right, "password", account.name if account else None)
        return Login(name) if right else None

    async def check_key(self, name: str, claim: Claim, key: str) -> Login | None:
        """Any key is good for a guest, who is known by it from then on."""
        if claim is Claim.GUEST:
            return Login(guest_with_key(key), by_key=True)
        account = await self.account(name)
        return Login(name, by_key=True) if account and key in account.keys else None

    async def check_code(self, typed: str) -> Login | None:
        with self._attempt():
            guest = await self._auth.codes.redeem(typed)
        self._end_attempt(guest is not None, "code", None)
        return Login(guest) if guest else None

    def count_new_user(self) -> None:
        limit = self._auth.settings.config.limits.new_users_per_address
        if not self._auth.new_users.add(self._address, limit):
            log.info("refused", address=self._address, limit="new_users_per_address")
            raise TermhostError("Too many new users from your address. Please try again later.")

    def uncount_new_user(self) -> None:
        self._auth.new_users.take_back(self._address)

    @contextlib.contextmanager
    def _attempt(self) -> Iterator[None]:
        # Counted as a failure in advance, so that concurrent guesses cannot pass the limit.
        limit = self._auth.settings.config.limits.failures_per_address
        if self.exhausted:
            raise TermhostError("Too many failed logins.")
        if not self._auth.failures.add(self._address, limit):
            log.info("refused", address=self._address, limit="failures_per_address")
            raise TermhostError("Too many failed logins from your address. Please try later.")
        self._failures += 1
        try:
            yield
        except TermhostError:
            # The check could not be made, which is not the caller's fault.
            self._auth.failures.take_back(self._address)
            raise

    def _end_attempt(self, succeeded: bool, method: str, user: str | None) -> None:
        if succeeded:
            self._failures -= 1
            self._auth.failures.take_back(self._address)
        else:
            log.info("login-failed", address=self._address, method=method, user=user)
