"""The tokens by which browsers stay logged in. Only hashes are stored, so a copy opens nothing."""

import hashlib
from collections.abc import Collection
from typing import NamedTuple

from termhost.store.accounts import advance_revision, rows_in
from termhost.store.database import Database, Sql

MAX_TOKENS = 20
"""Of one user. The oldest makes way."""


class StoredLogin(NamedTuple):
    identity: str
    method: str
    credential_hash: str


def digest(secret: str) -> str:
    """A plain hash is enough for a token, and for a credential that is salted or random."""
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


class TokenTable:
    """Each row goes by its token's `digest`. A removal ends the calls that rest on the row."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, token_hash: str, login: StoredLogin) -> None:
        surplus = """identity = ? AND token_hash NOT IN
            (SELECT token_hash FROM tokens WHERE identity = ? ORDER BY created DESC LIMIT ?)"""
        await self._remove(surplus, login.identity, login.identity, MAX_TOKENS - 1)
        await self._database.change(
            "INSERT INTO tokens VALUES (?, ?, ?, ?, NOW)", token_hash, *login
        )

    async def get(self, token_hash: str, lifetime: float) -> StoredLogin | None:
        rows = await self._database.rows(
            """SELECT identity, method, credential_hash FROM tokens
            WHERE token_hash = ? AND created > NOW - ?""",
            token_hash,
            lifetime,
        )
        return StoredLogin(*rows[0]) if rows else None

    async def present(self, token_hashes: Collection[str]) -> set[str]:
        select = "SELECT token_hash FROM tokens WHERE token_hash"
        return await self._database.run(
            lambda sql: {row[0] for row in rows_in(sql, select, token_hashes)}
        )

    async def set_credential(self, token_hash: str, credential_hash: str) -> None:
        update = "UPDATE tokens SET credential_hash = ? WHERE token_hash = ?"
        await self._database.change(update, credential_hash, token_hash)

    async def remove(self, token_hash: str) -> None:
        await self._remove("token_hash = ?", token_hash)

    async def remove_all_of(self, identity: str) -> None:
        await self._remove("identity = ?", identity)

    async def remove_older_than(self, seconds: float) -> None:
        await self._remove("created <= NOW - ?", seconds)

    async def _remove(self, condition: str, *parameters: object) -> None:
        def remove(sql: Sql) -> None:
            # Looking first spares the lock, since anyone may ask to log out.
            if sql.value(f"SELECT count(*) FROM tokens WHERE {condition}", *parameters):
                with sql.transaction():
                    sql.change(f"DELETE FROM tokens WHERE {condition}", *parameters)
                    advance_revision(sql)

        await self._database.run(remove)
