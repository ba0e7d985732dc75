"""Accounts: a name, perhaps a password, and public keys.

Removals are counted for each name, for good. The count makes the identity of the name's present
holder, so nothing that an earlier holder left has to be found and deleted to keep it from them.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from termhost import names
from termhost.errors import TermhostError
from termhost.store.database import Database, Sql
from termhost.store.foreign_accounts import Batch, Entry
from termhost.store.passwords import hash_password
from termhost.store.public_keys import bare_key

T = TypeVar("T")

MAX_KEYS = 50
_PARAMETERS_PER_QUERY = 500

_SELECT = """SELECT accounts.name, password_hash, created, times, locks.account, public_key,
        spelling, email, fixed_password
    FROM accounts
    LEFT JOIN profiles ON profiles.account = accounts.name
    LEFT JOIN removals ON removals.name = accounts.name
    LEFT JOIN locks ON locks.account = accounts.name
    LEFT JOIN account_keys ON account_keys.account = accounts.name"""
_REMOVALS = "SELECT name, times FROM removals WHERE name"


class Account(NamedTuple):
    name: str
    identity: str
    password_hash: str | None
    keys: list[str]
    """As `parse_public_keys` returns them."""
    created: float = 0
    locked: bool = False
    email: str = ""
    fixed_password: bool = False
    """Only the operator may change it, or the account's keys."""


class Accounts:
    """A method that takes `expected` changes nothing unless the account still equals it.

    That is for a user's own changes, which must not land after the operator has shut them out.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    async def get(self, name: str) -> Account | None:
        return (await self.named([name])).get(name)

    async def named(self, wanted: Collection[str]) -> dict[str, Account]:
        return await self._database.run(lambda sql: _named(sql, wanted))

    async def all(self) -> list[Account]:
        rows = await self._database.rows(f"{_SELECT} ORDER BY accounts.name")
        return list(_gather(rows).values())

    async def removals(self, wanted: Collection[str]) -> dict[str, int]:
        """How many accounts of each name have been removed."""
        found = await self._database.run(lambda sql: dict(rows_in(sql, _REMOVALS, wanted)))
        return {name: found.get(name, 0) for name in wanted}

    async def revision(self) -> int:
        """A number that changes whenever a login may have lost what it rests on."""
        return int(await self._database.value("SELECT revision FROM access_revision"))

    async def add(
        self, name: str, password: str | None, keys: Sequence[str] = (), *, used: bool = False
    ) -> Account:
        """`used` says that someone has had the name's present identity, so a new one is needed."""
        password_hash = None if password is None else await hash_password(password)

        def add(sql: Sql) -> Account:
            with sql.transaction():
                insert = "INSERT INTO accounts VALUES (?, ?, NOW) ON CONFLICT DO NOTHING"
                if not sql.change(insert, name, password_hash):
                    raise TermhostError(f"the user {name} exists already")
                if used:
                    _count_removal(sql, name)
                    advance_revision(sql)
                _insert_keys(sql, name, keys)
                return _named(sql, [name])[name]

        return await self._database.run(add)

    async def take_in(self, batch: Batch, skip_refused: bool, dry_run: bool) -> int:
        """Leaves in `batch` what is new. Returns how many an earlier import had brought."""

        def take_in(sql: Sql) -> int:
            with sql.transaction():
                known = _weed(sql, batch)
                if not dry_run and (skip_refused or not batch.problems):
                    for entry in batch.entries.values():
                        _insert_entry(sql, entry)
                return known

        return await self._database.run(take_in, patient=True)

    async def rehash(self, name: str, old: str, new: str) -> bool:
        """Another hash of the same password, so no call ends. False if `old` has gone meanwhile."""
        update = "UPDATE accounts SET password_hash = ? WHERE name = ? AND password_hash = ?"
        return bool(await self._database.change(update, new, name, old))

    async def remove(self, name: str) -> Account:
        def remove(sql: Sql, account: Account) -> Account:
            sql.change("DELETE FROM accounts WHERE name = ?", name)
            _count_removal(sql, name)
            return account

        return await self._change(name, remove)

    async def set_locked(self, name: str, locked: bool) -> bool:
        """False if it was so already."""
        statement = (
            "INSERT INTO locks VALUES (?) ON CONFLICT DO NOTHING"
            if locked
            else "DELETE FROM locks WHERE account = ?"
        )
        return bool(await self._change(name, lambda sql, _: sql.change(statement, name)))

    async def set_password_hash(
        self, name: str, password_hash: str, expected: Account | None = None
    ) -> None:
        update = "UPDATE accounts SET password_hash = ? WHERE name = ?"
        await self._change(name, lambda sql, _: sql.change(update, password_hash, name), expected)

    async def add_keys(
        self, name: str, keys: Sequence[str], expected: Account | None = None
    ) -> int:
        """Count those that are new. A key that is there with other options gets the new ones."""
        given = set(map(bare_key, keys))

        def add(sql: Sql, account: Account) -> int:
            _delete_keys(sql, account, given)
            _insert_keys(sql, name, keys)
            return len(set(keys) - set(account.keys))

        return await self._change(name, add, expected)

    async def remove_keys(
        self, name: str, keys: Sequence[str] | None, expected: Account | None = None
    ) -> int:
        """Remove `keys` whatever their options, or all keys, and count those that were there."""

        def remove(sql: Sql, account: Account) -> int:
            unwanted = account.keys if keys is None else keys
            return _delete_keys(sql, account, set(map(bare_key, unwanted)))

        return await self._change(name, remove, expected)

    async def _change(
        self, name: str, work: Callable[[Sql, Account], T], expected: Account | None = None
    ) -> T:
        def change(sql: Sql) -> T:
            with sql.transaction():
                account = _named(sql, [name]).get(name)
                if expected and account != expected:
                    raise TermhostError("Your account was changed meanwhile. Nothing was done.")
                if account is None:
                    raise TermhostError(f"there is no user {name}")
                advance_revision(sql)
                return work(sql, account)

        return await self._database.run(change)


def advance_revision(sql: Sql) -> None:
    """Have every worker check its logins again. Call it in the transaction of the change."""
    sql.change("UPDATE access_revision SET revision = revision + 1")


def rows_in(sql: Sql, select: str, values: Collection[str]) -> Iterator[Any]:
    """The rows of `select IN (values)`, for any number of values."""
    listed = list(values)
    for first in range(0, len(listed), _PARAMETERS_PER_QUERY):
        some = listed[first : first + _PARAMETERS_PER_QUERY]
        yield from sql.rows(f"{select} IN ({', '.join('?' * len(some))})", *some)


def _named(sql: Sql, wanted: Collection[str]) -> dict[str, Account]:
    return _gather(list(rows_in(sql, f"{_SELECT} WHERE accounts.name", wanted)))


def _gather(rows: list[Any]) -> dict[str, Account]:
    accounts: dict[str, Account] = {}
    for name, password_hash, created, removals, lock, key, spelling, email, fixed in rows:
        if name not in accounts:
            identity = names.identity(spelling or name, removals or 0)
            accounts[name] = Account(
                name, identity, password_hash, [], created, bool(lock), email or "", bool(fixed)
            )
        if key:
            accounts[name].keys.append(key)
    for account in accounts.values():
        account.keys.sort()
    return accounts


def _weed(sql: Sql, batch: Batch) -> int:
    known = 0
    for name, account in _named(sql, batch.entries).items():
        entry = batch.entries[name]
        # A login replaces the hash, so the address has to tell too.
        same = account.password_hash == entry.password_hash or entry.email == account.email != ""
        if same and names.spelling_of(account.identity) == entry.spelling:
            del batch.entries[name]
            known += 1
        else:
            batch.refuse(entry, f"the user {name} exists already, and is left as it is")
    for name, times in rows_in(sql, _REMOVALS, batch.entries):
        identity = names.identity(batch.entries[name].spelling, times)
        batch.note(batch.entries[name], f"the name was used before, so {{user}} is {identity}")
    return known


def _insert_entry(sql: Sql, entry: Entry) -> None:
    sql.change("INSERT INTO accounts VALUES (?, ?, NOW)", entry.name, entry.password_hash)
    profile = entry.name, entry.spelling, entry.email, int(entry.fixed_password)
    sql.change("INSERT INTO profiles VALUES (?, ?, ?, ?)", *profile)
    if entry.locked:
        sql.change("INSERT INTO locks VALUES (?)", entry.name)


def _count_removal(sql: Sql, name: str) -> None:
    sql.change(
        """INSERT INTO removals VALUES (?, 1)
        ON CONFLICT (name) DO UPDATE SET times = removals.times + 1""",
        name,
    )


def _insert_keys(sql: Sql, name: str, keys: Sequence[str]) -> None:
    for key in keys:
        sql.change("INSERT INTO account_keys VALUES (?, ?) ON CONFLICT DO NOTHING", name, key)
    if sql.value("SELECT count(*) FROM account_keys WHERE account = ?", name) > MAX_KEYS:
        raise TermhostError(f"an account has at most {MAX_KEYS} keys")


def _delete_keys(sql: Sql, account: Account, bare_keys: Collection[str]) -> int:
    delete = "DELETE FROM account_keys WHERE account = ? AND public_key = ?"
    unwanted = [key for key in account.keys if bare_key(key) in bare_keys]
    return sum(sql.change(delete, account.name, key) for key in unwanted)
