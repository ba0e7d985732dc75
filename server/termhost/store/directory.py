"""The session directory: who has a session of which app, and on which node.

Its unique (owner, app) is what keeps two calls from starting two sessions. A node's own sessions
are the truth about that node, and it brings its rows in line with them after any outage.
"""

import secrets
from collections.abc import Collection
from typing import NamedTuple

from termhost.config import Limits
from termhost.errors import TermhostError
from termhost.store.database import Database, Sql


class Record(NamedTuple):
    id: str
    owner: str
    app: str
    node: str
    started: float
    since: float
    """When it was last attached or detached."""
    attached: bool = False
    term: str | None = None
    pid: int | None = None
    """None once the program has ended."""
    token: str = ""
    """The token of the last call, by which a client that reconnects finds its way back."""


def worker_of(session_id: str, workers: int) -> int:
    """The worker a session lives in. It follows from the id, so it needs no record."""
    return int(session_id, 16) % workers


def new_session_id(worker: int, workers: int) -> str:
    while worker_of(session_id := secrets.token_hex(5), workers) != worker:
        pass
    return session_id


_COLUMNS = ", ".join(Record._fields)
_UPSERT = f"""INSERT INTO sessions ({_COLUMNS}) VALUES ({", ".join("?" * len(Record._fields))})
    ON CONFLICT (id) DO UPDATE SET {", ".join(f"{c} = excluded.{c}" for c in Record._fields[3:])}"""


def _select(sql: Sql, condition: str, *parameters: object) -> list[Record]:
    select = f"SELECT {_COLUMNS} FROM sessions WHERE {condition} ORDER BY started"
    records = map(Record._make, sql.rows(select, *parameters))
    return [record._replace(attached=bool(record.attached)) for record in records]


class Directory:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def all(self) -> list[Record]:
        return await self._database.run(lambda sql: _select(sql, "TRUE"))

    async def owned_by(self, owner: str) -> list[Record]:
        return await self._database.run(lambda sql: _select(sql, "owner = ?", owner))

    async def get(self, session_id: str) -> Record | None:
        found = await self._database.run(lambda sql: _select(sql, "id = ?", session_id))
        return found[0] if found else None

    async def claim(self, new: Record, limits: Limits) -> Record:
        """Enter `new`; or, if its owner has a session of that app already, return that one."""

        def claim(sql: Sql) -> Record:
            with sql.transaction():
                owned = _select(sql, "owner = ?", new.owner)
                if existing := [record for record in owned if record.app == new.app]:
                    return existing[0]
                if len(owned) >= limits.sessions_per_user:
                    raise TermhostError(
                        f"You have reached the limit of {limits.sessions_per_user} "
                        "sessions per user. End one first."
                    )
                count = "SELECT count(*) FROM sessions WHERE node = ?"
                if sql.value(count, new.node) >= limits.sessions:
                    raise TermhostError(
                        f"This server has reached its limit of {limits.sessions} sessions. "
                        "Please try again later."
                    )
                sql.change(_UPSERT, *new)
                return new

        return await self._database.run(claim)

    async def remove(self, session_id: str) -> None:
        await self._database.change("DELETE FROM sessions WHERE id = ?", session_id)

    async def publish(self, changed: Collection[Record], ended: Collection[str]) -> list[str]:
        """Write changes. Returns the ids of sessions whose place another has taken."""

        def publish(sql: Sql) -> list[str]:
            displaced = []
            holder = "SELECT id FROM sessions WHERE owner = ? AND app = ?"
            with sql.transaction():
                for session_id in ended:
                    sql.change("DELETE FROM sessions WHERE id = ?", session_id)
                for record in changed:
                    if sql.value(holder, record.owner, record.app) in (None, record.id):
                        sql.change(_UPSERT, *record)
                    else:
                        displaced.append(record.id)
            return displaced

        return await self._database.run(publish)

    async def ids_on(self, node: str) -> set[str]:
        rows = await self._database.rows("SELECT id FROM sessions WHERE node = ?", node)
        return {session_id for (session_id,) in rows}

    async def save_screen(self, session_id: str, dump: bytes) -> None:
        """Keep a screen dump where other nodes can show it, should this one be lost."""
        await self._database.change(
            """INSERT INTO screens SELECT id, ? FROM sessions WHERE id = ?
            ON CONFLICT (session) DO UPDATE SET dump = excluded.dump""",
            dump,
            session_id,
        )

    async def saved_screen(self, session_id: str) -> bytes | None:
        dump = await self._database.value("SELECT dump FROM screens WHERE session = ?", session_id)
        return None if dump is None else bytes(dump)
