"""Checking who a caller is. Every frontend comes here, so all have the same limits and log."""

import contextlib
from collections.abc import Iterator, Sequence
from enum import Enum, auto

from termhost import log, names
from termhost.auth.authenticator import Authenticator
from termhost.auth.host_logins import Password, PublicKey
from termhost.auth.login import Login, Method
from termhost.errors import TermhostError
from termhost.store.database import DatabaseUnavailable
from termhost.store.guests import code_hash, guest_with_key, looks_like_code
from termhost.store.passwords import hash_accepted, is_imported, verify_password
from termhost.store.public_keys import bare_key, options_of


class Claim(Enum):
    """What the name that a caller gives asks for."""

    ACCOUNT = auto()
    CODE = auto()
    GUEST = auto()
    NEW = auto()
    WATCHER = auto()
    SHARED = auto()
    """The SSH name that everyone uses. The `login:` prompt follows."""

    @property
    def needs_proof(self) -> bool:
        return self in (Claim.ACCOUNT, Claim.CODE)


class Credentials:
    """Checks the names, passwords, keys and codes that one connection offers."""

    def __init__(self, auth: Authenticator, address: str) -> None:
        self._auth, self._address = auth, address
        self._failures = 0

    @property
    def exhausted(self) -> bool:
        return self._failures >= self._auth.settings.config.limits.password_attempts

    async def claim(self, name: str) -> Claim:
        policy = self._auth.settings.config.auth
        if name == names.NEW and policy.registration:
            return Claim.NEW
        if name == names.WATCH and policy.anonymous_watching and not await self._auth.account(name):
            return Claim.WATCHER
        if not policy.guests:
            return Claim.ACCOUNT
        if looks_like_code(name) and not await self._auth.account(name):
            return Claim.CODE
        if name == names.GUEST or (policy.any_name_is_guest and not await self._auth.account(name)):
            return Claim.GUEST
        return Claim.ACCOUNT

    async def check_password(self, name: str, password: str) -> Login | None:
        if self._auth.host:
            with self._attempt():
                login = await self._auth.ask_host(name, Password(password, self._address))
            self._end_attempt(login is not None, Method.PASSWORD, None)
            return login
        with self._attempt():
            account = await self._auth.account(name)
            stored = account.password_hash if account and not account.locked else None
            right = await verify_password(stored, password)
        # An unknown name is not logged: it may be a password typed at the wrong prompt.
        self._end_attempt(right, Method.PASSWORD, account.name if account else None)
        if not (account and stored and right):
            return None
        if is_imported(stored):
            new = await hash_accepted(password)
            # On a full disk, the old hash serves until the next login.
            with contextlib.suppress(DatabaseUnavailable):
                if not await self._auth.accounts.rehash(name, stored, new):
                    return await self.check_password(name, password)
                stored = new
        return Login(account.identity, Method.PASSWORD, stored)

    async def check_key(self, name: str, claim: Claim, key: str) -> Login | None:
        """Any key is good for a guest, who is known by it from then on."""
        if claim is Claim.GUEST:
            return Login(guest_with_key(key), Method.KEY, key)
        if self._auth.host:
            return await self._auth.ask_host(name, PublicKey(key, self._address))
        account = await self._auth.account(name)
        if account and not account.locked and (entry := self._entry_for(key, account.keys)):
            return Login(account.identity, Method.KEY, entry)
        return None

    async def check_certificate(
        self, name: str, authority: str, principals: Sequence[str]
    ) -> Login | None:
        """For a user certificate that is valid in itself: well signed, in date, and from here."""
        entry = self._entry_for(authority, self._auth.authorities)
        # Only ASCII is folded, as other letters have look-alikes that lower() turns into it.
        if entry and name in (each.lower() for each in principals if each.isascii()):
            account = await self._auth.account(name)
            if account and not account.locked:
                return Login(account.identity, Method.CERTIFICATE, entry)
        return None

    async def check_code(self, typed: str) -> Login | None:
        with self._attempt():
            guest = await self._auth.codes.redeem(typed)
        self._end_attempt(guest is not None, Method.CODE, None)
        return Login(guest, Method.CODE, code_hash(typed)) if guest else None

    def count_new_user(self) -> None:
        limit = self._auth.settings.config.limits.new_users_per_address
        if not self._auth.new_users.add(self._address, limit):
            log.info("refused", address=self._address, limit="new_users_per_address")
            raise TermhostError("Too many new users from your address. Please try again later.")

    def uncount_new_user(self) -> None:
        self._auth.new_users.take_back(self._address)

    def _entry_for(self, key: str, entries: Sequence[str]) -> str | None:
        """The first of `entries` that is for `key`, and whose options let it in."""
        for entry in entries:
            if bare_key(entry) == key and options_of(entry).permit(self._address):
                return entry
        return None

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

    def _end_attempt(self, succeeded: bool, method: Method, user: str | None) -> None:
        if succeeded:
            self._failures -= 1
            self._auth.failures.take_back(self._address)
        else:
            log.info("login-failed", address=self._address, method=method, user=user)
