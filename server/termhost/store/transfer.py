"""Moving an installation from one database to another."""

from typing import Any

from termhost.errors import TermhostError
from termhost.store.database import Database, Sql

# Sessions are not among them: a server enters its own when it starts.
_TABLES = {
    "accounts": ("name", "password_hash", "created"),
    "account_keys": ("account", "public_key"),
    "resume_codes": ("guest", "code_hash", "used"),
}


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
            _check_names(contents["accounts"], sql.rows(selects["accounts"]))
            for table, columns in _TABLES.items():
                into = f"{table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
                for row in contents[table]:
                    added[table] += sql.change(f"INSERT INTO {into} ON CONFLICT DO NOTHING", *row)
        return added

    return await target.run(copy, patient=True)


def _check_names(coming: list[Any], present: list[Any]) -> None:
    """Refuse to merge two people's accounts of one name, which differ in when they were made."""
    made = {name: created for name, _, created in present}
    for name, _, created in coming:
        if made.get(name, created) != created:
            raise TermhostError(f"the target has another user called {name}; nothing was copied")
