"""The session directory: who has a session of which app, and on which node.

Its unique (owner, app) is what keeps two calls from starting two sessions. A node's own sessions
are the truth about that node, and it brings its rows in line with them after any outage. The one
exception is a session that was given up while its node was lost: that node must end it.
"""

import secrets
from collections.abc import Collection, Mapping
from typing import NamedTuple

from termhost import log, names
from termhost.config import Limits
from termhost.errors import TermhostError
from termhost.store import node_numbers
from termhost.store.database import Database, Sql


class Record(NamedTuple):
    id: str
    owner: str
    """An identity, which is not always the user's name: see `names`."""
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


class Terms(NamedTuple):
    """What the database has for a session that is about to start."""

    node_number: int
    encoding: str | None
    """Its owner's choice for the app."""


def worker_of(session_id: str, workers: int) -> int:
    """The worker a session lives in. It follows from the id, so it needs no record."""
    return int(session_id, 16) % workers


def new_session_id(worker: int, workers: int) -> str:
    while worker_of(session_id := secrets.token_hex(5), workers) != worker:
        pass
    return session_id


_COLUMNS = ", ".join(Record._fields)
_MARKS = ", ".join("?" * len(Record._fields))
_INSERT = f"INSERT INTO sessions ({_COLUMNS}) VALUES ({_MARKS}) ON CONFLICT DO NOTHING"
_UPDATE = f"UPDATE sessions SET ({_COLUMNS}) = ({_MARKS}) WHERE id = ?"


def _select(sql: Sql, condition: str, *parameters: object) -> list[Record]:
    select = f"SELECT {_COLUMNS} FROM sessions WHERE {condition} ORDER BY started"
    records = map(Record._make, sql.rows(select, *parameters))
    return [record._replace(attached=bool(record.attached)) for record in records]


def _check_room(sql: Sql, new: Record, limits: Limits) -> None:
    count = "SELECT count(*) FROM sessions WHERE {} = ?"
    if sql.value(count.format("owner"), new.owner) >= limits.sessions_per_user:
        log.info("refused", user=names.name_of(new.owner), limit="sessions_per_user")
        raise TermhostError(
            f"You have reached the limit of {limits.sessions_per_user} "
            "sessions per user. End one first."
        )
    if sql.value(count.format("node"), new.node) >= limits.sessions:
        log.info("refused", user=names.name_of(new.owner), limit="sessions")
        raise TermhostError(
            f"This server has reached its limit of {limits.sessions} sessions. "
            "Please try again later."
        )


def _enter(sql: Sql, record: Record, number: int | None) -> bool:
    """Whether `record` still has its place, or could have it back."""
    if sql.change(_UPDATE, *record, record.id):
        if record.pid is None:
            node_numbers.release(sql, record.id)
        return True
    given_up = sql.value("SELECT 1 FROM given_up WHERE session = ?", record.id)
    if given_up or not sql.change(_INSERT, *record):
        return False
    if number and record.pid:
        node_numbers.assign(sql, record.app, record.id, number)
    return True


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

    async def claim(self, new: Record, limits: Limits, max_sessions: int | None = None) -> Record:
        """Enter `new`; or, if its owner has a session of that app already, return that one."""

        def claim(sql: Sql) -> Record:
            place = "owner = ? AND app = ?", new.owner, new.app
            # Most calls resume, and need no lock.
            while not (holder := _select(sql, *place)):
                with sql.transaction(f"owner {new.owner}", f"node {new.node}", f"app {new.app}"):
                    if not _select(sql, *place):
                        _check_room(sql, new, limits)
                        node_numbers.check_room(sql, new.app, new.owner, max_sessions)
                        if sql.change(_INSERT, *new):
                            node_numbers.assign(sql, new.app, new.id)
            return holder[0]

        return await self._database.run(claim)

    async def terms_of(self, new: Record) -> Terms:
        def read(sql: Sql) -> Terms:
            select = "SELECT encoding FROM encodings WHERE owner = ? AND app = ?"
            return Terms(node_numbers.number_of(sql, new.id), sql.value(select, new.owner, new.app))

        return await self._database.run(read)

    async def encodings_of(self, owner: str) -> dict[str, str]:
        select = "SELECT app, encoding FROM encodings WHERE owner = ?"
        return dict(await self._database.rows(select, owner))

    async def choose_encoding(self, owner: str, app: str, encoding: str) -> None:
        upsert = """INSERT INTO encodings VALUES (?, ?, ?)
            ON CONFLICT (owner, app) DO UPDATE SET encoding = excluded.encoding"""
        await self._database.change(upsert, owner, app, encoding)

    async def remove(self, session_id: str) -> None:
        await self._database.change("DELETE FROM sessions WHERE id = ?", session_id)

    async def give_up(self, record: Record) -> bool:
        """Free the place of a session on a lost node. False if the node has its lease back."""

        def give_up(sql: Sql) -> bool:
            with sql.transaction(f"node {record.node}"):
                if sql.value("SELECT 1 FROM nodes WHERE id = ? AND expires > NOW", record.node):
                    return False
                sql.change("DELETE FROM sessions WHERE id = ?", record.id)
                note = "INSERT INTO given_up VALUES (?, ?) ON CONFLICT DO NOTHING"
                sql.change(note, record.id, record.node)
            return True

        return await self._database.run(give_up)

    async def publish(
        self, changed: Collection[Record], ended: Collection[str], numbers: Mapping[str, int] = {}
    ) -> list[str]:
        """Write changes. Returns the ids of sessions that have lost their place.

        `numbers` are node numbers, for the sessions whose rows have been lost.
        """

        def publish(sql: Sql) -> list[str]:
            with sql.transaction(*{f"node {record.node}" for record in changed}):
                for session_id in ended:
                    sql.change("DELETE FROM sessions WHERE id = ?", session_id)
                    sql.change("DELETE FROM given_up WHERE session = ?", session_id)
                return [each.id for each in changed if not _enter(sql, each, numbers.get(each.id))]

        return await self._database.run(publish)

    async def ids_on(self, node: str) -> set[str]:
        rows = await self._database.rows("SELECT id FROM sessions WHERE node = ?", node)
        return {session_id for (session_id,) in rows}

    async def save_screens(self, node: str, dumps: Mapping[str, bytes]) -> None:
        """Keep screen dumps where other nodes can show them, should this one be lost."""

        def save(sql: Sql) -> None:
            upsert = """INSERT INTO screens SELECT id, ? FROM sessions WHERE id = ?
                ON CONFLICT (session) DO UPDATE SET dump = excluded.dump"""
            with sql.transaction(f"node {node}"):
                for session_id, dump in dumps.items():
                    sql.change(upsert, dump, session_id)

        await self._database.run(save)

    async def saved_screen(self, session_id: str) -> bytes | None:
        dump = await self._database.value("SELECT dump FROM screens WHERE session = ?", session_id)
        return None if dump is None else bytes(dump)
