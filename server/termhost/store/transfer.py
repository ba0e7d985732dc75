"""Moving an installation from one database to another."""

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
    contents = {table: await source.rows(select) for table, select in selects.items()}

    def copy(sql: Sql) -> dict[str, int]:
        added = {}
        with sql.transaction():
            for table, rows in contents.items():
                present = set(sql.rows(selects[table]))
                new = [row for row in rows if row not in present]
                marks = ", ".join("?" * len(_TABLES[table]))
                insert = f"INSERT INTO {table} VALUES ({marks}) ON CONFLICT DO NOTHING"
                for row in new:
                    if not sql.change(insert, *row) and table == "accounts":
                        raise TermhostError(
                            f"the target has another user called {row[0]}; nothing was copied"
                        )
                added[table] = len(new)
        return added

    return await target.run(copy, patient=True)
