"""Node numbers: each running session has the lowest, from 1, that is free among its app's.

The word is the BBS world's, for a line, and has nothing to do with a cluster's nodes. A number goes
with its session's row in the directory, and so holds across workers, nodes and restarts.
"""

from termhost import log, names
from termhost.errors import TermhostError
from termhost.store.database import Sql

_LOWEST_FREE = """SELECT min(number + 1)
    FROM (SELECT 0 AS number UNION ALL SELECT number FROM node_numbers WHERE app = ?) AS taken
    WHERE number + 1 NOT IN (SELECT number FROM node_numbers WHERE app = ?)"""
# One that is starting has no pid yet, and one that an earlier release started has no number.
_RUNNING = """SELECT count(*) FROM sessions LEFT JOIN node_numbers ON session = id
    WHERE sessions.app = ? AND (pid IS NOT NULL OR number IS NOT NULL)"""


def check_room(sql: Sql, app: str, owner: str, max_sessions: int | None) -> None:
    if max_sessions and sql.value(_RUNNING, app) >= max_sessions:
        log.info("refused", user=names.name_of(owner), app=app, limit="max_sessions")
        raise TermhostError(
            f"{app} is full: it has a limit of {max_sessions} at a time. Please try again later."
        )


def assign(sql: Sql, app: str, session: str, number: int | None = None) -> None:
    """Give `session` the lowest free number, or `number` again if that is still free."""
    number = number or sql.value(_LOWEST_FREE, app, app)
    insert = "INSERT INTO node_numbers VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
    sql.change(insert, session, app, number)


def release(sql: Sql, session: str) -> None:
    sql.change("DELETE FROM node_numbers WHERE session = ?", session)


def number_of(sql: Sql, session: str) -> int:
    return int(sql.value("SELECT number FROM node_numbers WHERE session = ?", session) or 0)
