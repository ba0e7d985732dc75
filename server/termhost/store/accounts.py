"""Accounts: a name, perhaps a password, and public keys."""

from collections.abc import Sequence
from typing import NamedTuple

from termhost.errors import TermhostError
from termhost.store.database import Database, Sql
from termhost.store.passwords import hash_password

MAX_KEYS = 50


class Account(NamedTuple):
    name: str
    password_hash: str | None
    keys: list[str]
    created: float = 0


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def get(self, name: str) -> Account | None:
        found = await self._select("WHERE name = ?", name)
        return found[0] if found else None

    async def all(self) -> list[Account]:
        return await self._select("ORDER BY name")

    async def add(self, name: str, password: str | None, keys: Sequence[str] = ()) -> None:
        password_hash = None if password is None else await hash_password(password)

        def add(sql: Sql) -> None:
            with sql.transaction():
                insert = "INSERT INTO accounts VALUES (?, ?, NOW) ON CONFLICT DO NOTHING"
                if not sql.change(insert, name, password_hash):
                    raise TermhostError(f"the user {name} exists already")
                _insert_keys(sql, name, keys)

        await self._database.run(add)

    async def remove(self, name: str) -> None:
        if not await self._database.change("DELETE FROM accounts WHERE name = ?", name):
            raise _unknown(name)

    async def set_password(self, name: str, password: str) -> None:
        update = "UPDATE accounts SET password_hash = ? WHERE name = ?"
        if not await self._database.change(update, await hash_password(password), name):
            raise _unknown(name)

    async def add_keys(self, name: str, keys: Sequence[str]) -> None:
        def add(sql: Sql) -> None:
            with sql.transaction():
                if not sql.value("SELECT 1 FROM accounts WHERE name = ?", name):
                    raise _unknown(name)
                _insert_keys(sql, name, keys)

        await self._database.run(add)

    async def remove_keys(self, name: str, keys: Sequence[str] | None) -> int:
        """Remove `keys`, or all of them, and count those that were there."""
        account = await self.get(name)
        if account is None:
            raise _unknown(name)
        delete = "DELETE FROM account_keys WHERE account = ? AND public_key = ?"
        return sum([await self._database.change(delete, name, key) for key in keys or account.keys])

    async def _select(self, clause: str, *parameters: object) -> list[Account]:
        select = """SELECT name, password_hash, created, public_key
            FROM accounts LEFT JOIN account_keys ON account = name """
        accounts: dict[str, Account] = {}
        rows = await self._database.rows(select + clause, *parameters)
        for name, password_hash, created, key in rows:
            account = accounts.setdefault(name, Account(name, password_hash, [], created))
            if key:
                account.keys.append(key)
        return list(accounts.values())


def _insert_keys(sql: Sql, name: str, keys: Sequence[str]) -> None:
    for key in keys:
        sql.change("INSERT INTO account_keys VALUES (?, ?) ON CONFLICT DO NOTHING", name, key)
    if sql.value("SELECT count(*) FROM account_keys WHERE account = ?", name) > MAX_KEYS:
        raise TermhostError(f"an account has at most {MAX_KEYS} keys")


def _unknown(name: str) -> TermhostError:
    return TermhostError(f"there is no user {name}")
