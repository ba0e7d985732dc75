"""Guests: people with no account, known again by their SSH key or by a resume code.

A code is 78 random bits, so a plain SHA-256 is hash enough. Its alphabet is Crockford's base 32,
which survives handwriting and terminals that have only capitals. Nobody can register a name that
has a code's form, so telling the two apart gives away nothing about who has an account.
"""

import base64
import contextlib
import hashlib
import re
import secrets
import textwrap
from collections.abc import Collection

from termhost.names import GUEST_PREFIX
from termhost.store.accounts import advance_revision, rows_in
from termhost.store.database import Database, DatabaseUnavailable, Sql

_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_FIRST = "23456789"
_LOOK_ALIKES = str.maketrans("OIL", "011", "- ")
_CODE = re.compile(f"[{_FIRST}][{_ALPHABET}]{{15}}")
_STORE = """INSERT INTO resume_codes VALUES (?, ?, NOW)
    ON CONFLICT (guest) DO UPDATE SET code_hash = excluded.code_hash, used = NOW"""


def new_guest() -> str:
    return _guest_name(secrets.token_bytes(10))


def guest_with_key(public_key: str) -> str:
    return _guest_name(hashlib.sha256(public_key.encode()).digest()[:10])


def _guest_name(identity: bytes) -> str:
    return GUEST_PREFIX + base64.b32encode(identity).decode().lower()


def make_code() -> str:
    symbols = "".join(map(secrets.choice, [_FIRST, *[_ALPHABET] * 15]))
    return "-".join(textwrap.wrap(symbols, 4))


def looks_like_code(typed: str) -> bool:
    return bool(_CODE.fullmatch(typed.upper().translate(_LOOK_ALIKES)))


def code_hash(typed: str) -> str:
    return hashlib.sha256(typed.upper().translate(_LOOK_ALIKES).encode()).hexdigest()


class ResumeCodes:
    """The codes that bring guests back. Only their hashes are stored."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def issue(self, guest: str) -> str:
        """A code for a guest who has none."""
        code = make_code()
        await self._database.change(_STORE, guest, code_hash(code))
        return code

    async def replace(self, guest: str, code: str) -> None:
        """Calls that were made with the earlier code will end."""

        def replace(sql: Sql) -> None:
            with sql.transaction():
                sql.change(_STORE, guest, code_hash(code))
                advance_revision(sql)

        await self._database.run(replace)

    async def hashes(self, guests: Collection[str]) -> dict[str, str]:
        select = "SELECT guest, code_hash FROM resume_codes WHERE guest"
        return await self._database.run(lambda sql: dict(rows_in(sql, select, guests)))

    async def withdraw(self, guest: str) -> None:
        await self._database.change("DELETE FROM resume_codes WHERE guest = ?", guest)

    async def renew(self, guest: str) -> bool:
        """Note that `guest` called; False if they have no code."""
        return await self._use("guest", guest) is not None

    async def redeem(self, typed: str) -> str | None:
        """The guest whose code this is."""
        return await self._use("code_hash", code_hash(typed))

    async def forget_unused(self, seconds: float) -> None:
        await self._database.change(
            """DELETE FROM resume_codes
            WHERE used < NOW - ? AND guest NOT IN (SELECT owner FROM sessions)""",
            seconds,
        )

    async def _use(self, column: str, value: str) -> str | None:
        select = f"SELECT guest FROM resume_codes WHERE {column} = ?"
        guest: str | None = await self._database.value(select, value)
        if guest:
            # A full disk must not keep a guest from their session.
            with contextlib.suppress(DatabaseUnavailable):
                update = "UPDATE resume_codes SET used = NOW WHERE guest = ?"
                await self._database.change(update, guest)
        return guest
