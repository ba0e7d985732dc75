"""Moving an installation from one database to another."""

from typing import Any

from termhost.errors import TermhostError
from termhost.store.accounts import advance_revision
from termhost.store.database import Database, Sql

# Sessions are not among them: a server enters its own when it starts.
_TABLES = {
    "accounts": ("name", "password_hash", "created"),
    "account_keys": ("account", "public_key"),
    "resume_codes": ("guest", "code_hash", "used"),
    "encodings": ("owner", "app", "encoding"),
    "profiles": ("account", "spelling", "email", "fixed_password"),
    "tokens": ("token_hash", "identity", "method", "credential_hash", "created"),
    "locks": ("account",),
    "removals": ("name", "times"),
}
_KEEP_HIGHER = "(name) DO UPDATE SET times = excluded.times WHERE excluded.times > removals.times"


async def transfer(source: Database, target: Database) -> dict[str, int]:
    """Copy everything or nothing, and count the rows added. Doing it twice is harmless."""
    selects = {table: f"SELECT {', '.join(cols)} FROM {table}" for table, cols in _TABLES.items()}

    def read(sql: Sql) -> dict[str, list[Any]]:
        # All as of one moment, since a server may be adding users.
        with sql.transaction():
            return {table: sql.rows(select) for table, select in selects.items()}

    contents = await source.run(read, patient=True)

    def copy(sql: Sql) -> dict[str, int]:
        added = dict.fromkeys(_TABLES, 0)
        with sql.transaction():
            present = {table: sql.rows(selects[table]) for table in ("accounts", "removals")}
            _check_names(contents["accounts"], present["accounts"])
            _check_removals(contents, present, "target")
            _check_removals(present, contents, "source")
            for table, columns in _TABLES.items():
                into = f"{table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
                conflict = _KEEP_HIGHER if table == "removals" else "DO NOTHING"
                for row in contents[table]:
                    added[table] += sql.change(f"INSERT INTO {into} ON CONFLICT {conflict}", *row)
            advance_revision(sql)
        return added

    return await target.run(copy, patient=True)


def _check_names(coming: list[Any], present: list[Any]) -> None:
    """Refuse to merge two people's accounts of one name, which differ in when they were made."""
    made = {name: created for name, _, created in present}
    for name, _, created in coming:
        if made.get(name, created) != created:
            raise TermhostError(f"the target has another user called {name}; nothing was copied")


def _check_removals(one: dict[str, list[Any]], other: dict[str, list[Any]], side: str) -> None:
    """An account's identity must not change, or it would lose its sessions and folders."""
    ours, theirs = dict(one["removals"]), dict(other["removals"])
    for name, _, _ in one["accounts"]:
        if theirs.get(name, 0) > ours.get(name, 0):
            raise TermhostError(
                f"a user called {name} has been removed from the {side}, and the other database "
                "still has one; nothing was copied"
            )
