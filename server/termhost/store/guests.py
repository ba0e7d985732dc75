"""Guests: people with no account, known again by their SSH key or by a resume code.

A code is 78 random bits, so a plain SHA-256 is hash enough. Its alphabet is Crockford's base 32,
which survives handwriting and terminals that have only capitals. It starts with a digit, as no
user's name does, so telling the two apart gives away nothing about who has an account.
"""

import base64
import hashlib
import re
import secrets
import textwrap

from termhost.names import GUEST_PREFIX
from termhost.store.database import Database

_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_FIRST = "23456789"
_LOOK_ALIKES = str.maketrans("OIL", "011", "- ")
_CODE = re.compile(f"[{_FIRST}][{_ALPHABET}]{{15}}")


def new_guest() -> str:
    return _guest_name(secrets.token_bytes(10))


def guest_with_key(public_key: str) -> str:
    return _guest_name(hashlib.sha256(public_key.encode()).digest()[:10])


def _guest_name(identity: bytes) -> str:
    return GUEST_PREFIX + base64.b32encode(identity).decode().lower()


def looks_like_code(typed: str) -> bool:
    return bool(_CODE.fullmatch(typed.upper().translate(_LOOK_ALIKES)))


def _code_hash(typed: str) -> str:
    return hashlib.sha256(typed.upper().translate(_LOOK_ALIKES).encode()).hexdigest()


class ResumeCodes:
    """The codes that bring guests back. Only their hashes are stored."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def issue(self, guest: str) -> str:
        """A new code for `guest`, in place of any earlier one."""
        symbols = "".join(map(secrets.choice, [_FIRST, *[_ALPHABET] * 15]))
        code = "-".join(textwrap.wrap(symbols, 4))
        await self._database.change(
            """INSERT INTO resume_codes VALUES (?, ?, NOW)
            ON CONFLICT (guest) DO UPDATE SET code_hash = excluded.code_hash, used = NOW""",
            guest,
            _code_hash(code),
        )
        return code

    async def withdraw(self, guest: str) -> None:
        await self._database.change("DELETE FROM resume_codes WHERE guest = ?", guest)

    async def renew(self, guest: str) -> bool:
        """Note that `guest` called; False if they have no code."""
        update = "UPDATE resume_codes SET used = NOW WHERE guest = ?"
        return bool(await self._database.change(update, guest))

    async def redeem(self, typed: str) -> str | None:
        """The guest whose code this is."""
        update = "UPDATE resume_codes SET used = NOW WHERE code_hash = ? RETURNING guest"
        guest: str | None = await self._database.value(update, _code_hash(typed))
        return guest

    async def forget_unused(self, seconds: float) -> None:
        await self._database.change(
            """DELETE FROM resume_codes
            WHERE used < NOW - ? AND guest NOT IN (SELECT owner FROM sessions)""",
            seconds,
        )
