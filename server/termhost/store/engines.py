"""The few ways in which SQLite and PostgreSQL differ. An engine is one connection, open or not."""

import contextlib
import os
import re
import select
import shutil
import socket
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from termhost.errors import TermhostError, reason

TIMEOUT_SECONDS = 3
FULL_DISK_BYTES = 64 << 10
OLDEST_SQLITE = 3, 24
"""The first with ON CONFLICT in an INSERT."""


class Engine(Protocol):
    name: str
    errors: type[Exception]

    @property
    def is_open(self) -> bool:
        """False, too, once the other end is known to have gone."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def execute(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        """A cursor. In `statement`, `?` is a parameter and `NOW` the engine's clock in seconds."""

    def begin(self, subjects: Sequence[str]) -> None:
        """Start a transaction that runs beside no other about any of `subjects`."""

    def recover(self, error: Exception) -> None:
        """After failed work, be fit for the next, or else closed."""

    def interrupt(self) -> None:
        """From another thread, make the statement that is running fail."""

    def explain(self, error: Exception) -> str: ...


class SQLite:
    errors: type[Exception] = sqlite3.Error

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._why_read_only: sqlite3.Error | None = None

    @property
    def is_open(self) -> bool:
        # One that only reads serves one piece of work, since there may be room for the next.
        return self._connection is not None and self._why_read_only is None

    def open(self) -> None:
        check_sqlite_version()
        self._why_read_only = None
        # Closing any descriptor of the file would drop this process's locks, so never reopen it.
        if not self._path.exists():
            self._path.touch(mode=0o600)
        self._connection = sqlite3.connect(
            self._path, timeout=TIMEOUT_SECONDS, isolation_level=None
        )
        try:
            for pragma in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON"):
                self.execute(f"PRAGMA {pragma}")
        except sqlite3.Error as error:
            # There is no room for the log's index. With nothing in the log, reading needs none.
            log = Path(f"{self._path}-wal")
            if not _is_failed_write(error) or (log.exists() and log.stat().st_size):
                raise
            self.close()
            self._why_read_only = error
            self._connection = sqlite3.connect(
                f"{self._path.absolute().as_uri()}?immutable=1", uri=True, isolation_level=None
            )

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def execute(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        assert self._connection
        clock = "((julianday('now') - 2440587.5) * 86400)"
        return self._connection.execute(statement.replace("NOW", clock), parameters)

    def begin(self, subjects: Sequence[str]) -> None:
        self.execute("BEGIN IMMEDIATE")

    def recover(self, error: Exception) -> None:
        # On a full disk an open connection can go on reading, while a new one may not open.
        if not (self._connection and _is_failed_write(error)) or self._connection.in_transaction:
            self.close()

    def interrupt(self) -> None:
        if connection := self._connection:
            with contextlib.suppress(sqlite3.Error):
                connection.interrupt()

    def explain(self, error: Exception) -> str:
        if _code(error) == sqlite3.SQLITE_READONLY:
            error = self._why_read_only or error
        # With no room for its log files, SQLite says only "disk I/O error".
        with contextlib.suppress(OSError):
            if "I/O" in str(error) and shutil.disk_usage(self._path.parent).free < FULL_DISK_BYTES:
                return "the disk is full"
        return reason(error)


def check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        found, needed = (
            ".".join(map(str, v)) for v in (sqlite3.sqlite_version_info, OLDEST_SQLITE)
        )
        raise TermhostError(
            f"this Python has SQLite {found}, and termhost needs {needed} or later, or PostgreSQL"
        )


def _code(error: Exception) -> int:
    """SQLite's primary result code."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _is_failed_write(error: Exception) -> bool:
    return _code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


class PostgreSQL:
    name = "PostgreSQL"

    def __init__(self, url: str) -> None:
        # Imported here, so that a server on SQLite does not pay for it.
        import psycopg

        self.errors: type[Exception] = psycopg.Error
        self._connect = psycopg.connect
        self._options = {
            "application_name": "termhost",
            "connect_timeout": TIMEOUT_SECONDS,
            "tcp_user_timeout": TIMEOUT_SECONDS * 1000,
            "keepalives_idle": TIMEOUT_SECONDS,
            "keepalives_interval": 1,
            **parse_url(url),
            # In a database whose encoding is SQL_ASCII, text would otherwise come back as bytes.
            "client_encoding": "UTF8",
        }
        self._connection: psycopg.Connection | None = None
        self._socket: socket.socket | None = None

    @property
    def is_open(self) -> bool:
        if self._socket is None:
            return False
        # An idle connection becomes readable only when the server closes it.
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return not poller.poll(0)

    def open(self) -> None:
        self._connection = self._connect(autocommit=True, **self._options)
        self._socket = socket.socket(fileno=os.dup(self._connection.fileno()))
        # A node that freezes inside a transaction must not keep its locks from the others.
        self.execute(f"SET idle_in_transaction_session_timeout = '{TIMEOUT_SECONDS}s'")
        self.execute(f"SET statement_timeout = '{2 * TIMEOUT_SECONDS}s'")

    def close(self) -> None:
        for part in (self._connection, self._socket):
            if part:
                part.close()
        self._connection = self._socket = None

    def execute(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        assert self._connection
        clock = "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
        statement = statement.replace("%", "%%").replace("?", "%s").replace("NOW", clock)
        return self._connection.execute(statement, parameters)

    def begin(self, subjects: Sequence[str]) -> None:
        self.execute("BEGIN")
        for subject in sorted(subjects):
            self.execute("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", [subject])

    def recover(self, error: Exception) -> None:
        self.close()

    def interrupt(self) -> None:
        # Asking the server to cancel would take a server that answers.
        if link := self._socket:
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def explain(self, error: Exception) -> str:
        return reason(error)


def parse_url(url: str) -> dict[str, Any]:
    """libpq's options. Its own error is hidden, since that may quote a part of the password."""
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict

    with contextlib.suppress(Error, ValueError):
        options = conninfo_to_dict(url)
        no_stray_at = re.fullmatch(r"\w+://([^@/]*@)?[^@?]*(\?.*)?", url)
        if no_stray_at and re.fullmatch(r"[0-9,]*", str(options.get("port", ""))):
            return options
    raise TermhostError(
        "database must be a URL such as postgresql://user:password@host:5432/name, "
        "with any @, / or % in the password written as %40, %2F or %25"
    )
