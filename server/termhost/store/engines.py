"""The few ways in which SQLite and PostgreSQL differ."""

import sqlite3
from pathlib import Path
from typing import Any, Protocol

TIMEOUT_SECONDS = 3


class Connection(Protocol):
    def execute(self, statement: Any, parameters: Any = ..., /) -> Any: ...
    def close(self) -> None: ...


class Engine(Protocol):
    name: str
    errors: type[Exception]
    begin: str
    """Starts a transaction that no other writer runs beside."""

    def connect(self) -> Connection: ...

    def translate(self, statement: str) -> str:
        """Put the engine's own words for `?` and for `NOW`, its clock in seconds."""


class SQLite:
    errors: type[Exception] = sqlite3.Error
    begin = "BEGIN IMMEDIATE"

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path

    def connect(self) -> Connection:
        # Closing any descriptor of the file would drop this process's locks, so never reopen it.
        if not self._path.exists():
            self._path.touch(mode=0o600)
        connection = sqlite3.connect(self._path, timeout=TIMEOUT_SECONDS, isolation_level=None)
        for pragma in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    def translate(self, statement: str) -> str:
        return statement.replace("NOW", "((julianday('now') - 2440587.5) * 86400)")


class PostgreSQL:
    name = "PostgreSQL"
    begin = "BEGIN; SELECT pg_advisory_xact_lock(hashtext('termhost'))"

    def __init__(self, url: str) -> None:
        # Imported here, so that a server on SQLite does not pay for it.
        import psycopg

        self.errors: type[Exception] = psycopg.Error
        self._connect = psycopg.connect
        self._url = url

    def connect(self) -> Connection:
        milliseconds = TIMEOUT_SECONDS * 1000
        try:
            connection = self._connect(
                self._url,
                autocommit=True,
                connect_timeout=TIMEOUT_SECONDS,
                tcp_user_timeout=milliseconds,
                keepalives_idle=TIMEOUT_SECONDS,
                keepalives_interval=1,
            )
        except self.errors as error:
            # A malformed URL is quoted whole, password and all.
            raise self.errors(str(error).replace(self._url, "the database URL")) from None
        # A node that freezes inside a transaction must not keep the lock from the others.
        connection.execute(f"SET idle_in_transaction_session_timeout = {milliseconds}")
        connection.execute(f"SET statement_timeout = {2 * milliseconds}")
        return connection

    def translate(self, statement: str) -> str:
        clock = "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
        return statement.replace("?", "%s").replace("NOW", clock)
