"""One connection to the database, used from a thread of its own.

Work is a plain function of a `Sql`. It runs in the order it was asked for. The connection is made
on demand and dropped on any error, which is all that recovery from an outage takes.
"""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from termhost.config import Config
from termhost.errors import TermhostError, reason
from termhost.store.engines import TIMEOUT_SECONDS, Connection, Engine, PostgreSQL, SQLite
from termhost.store.schema import MIGRATIONS
from termhost.store.state_dir import StateDir

T = TypeVar("T")

WAIT_SECONDS = 3 * TIMEOUT_SECONDS


class DatabaseUnavailable(TermhostError):
    """Its message is for the operator. Callers get `APOLOGY`."""

    APOLOGY = "The account database is not available just now. Please try again in a moment."


class Sql:
    def __init__(self, engine: Engine, connection: Connection) -> None:
        self._engine, self._connection = engine, connection

    def rows(self, statement: str, *parameters: object) -> list[Any]:
        return list(self._connection.execute(self._engine.translate(statement), parameters))

    def value(self, statement: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(statement, *parameters)
        return rows[0][0] if rows else None

    def change(self, statement: str, *parameters: object) -> int:
        """Run `statement`, and return how many rows it changed."""
        return int(self._connection.execute(self._engine.translate(statement), parameters).rowcount)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        self._connection.execute(self._engine.begin)
        try:
            yield
        except BaseException:
            with contextlib.suppress(self._engine.errors):
                self._connection.execute("ROLLBACK")
            raise
        self._connection.execute("COMMIT")

    def close(self) -> None:
        self._connection.close()


class Database:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._sql: Sql | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="database")

    @classmethod
    def of(cls, config: Config) -> "Database":
        if config.database:
            return cls(PostgreSQL(config.database))
        return cls(SQLite(StateDir(config.state_dir).create().database))

    async def run(self, work: Callable[[Sql], T], *, patient: bool = False) -> T:
        try:
            async with asyncio.timeout(None if patient else WAIT_SECONDS):
                return await asyncio.wrap_future(self._thread.submit(self._run, work))
        except TimeoutError:
            raise DatabaseUnavailable(f"{self._engine.name} does not answer") from None

    async def rows(self, statement: str, *parameters: object) -> list[Any]:
        return await self.run(lambda sql: sql.rows(statement, *parameters))

    async def value(self, statement: str, *parameters: object) -> Any:
        return await self.run(lambda sql: sql.value(statement, *parameters))

    async def change(self, statement: str, *parameters: object) -> int:
        return await self.run(lambda sql: sql.change(statement, *parameters))

    async def check(self) -> None:
        """Connect and migrate now, or raise."""
        await self.value("SELECT 1")

    async def close(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._disconnect))

    def _run(self, work: Callable[[Sql], T]) -> T:
        was_connected = self._sql is not None
        try:
            if self._sql is None:
                self._sql = Sql(self._engine, self._engine.connect())
                self._migrate(self._sql)
            return work(self._sql)
        except (self._engine.errors, OSError) as error:
            self._disconnect()
            if was_connected:
                # The database may have been restarted since the last use.
                return self._run(work)
            raise DatabaseUnavailable(f"{self._engine.name}: {reason(error)}") from None

    def _migrate(self, sql: Sql) -> None:
        with sql.transaction():
            sql.change("CREATE TABLE IF NOT EXISTS migrations (version INTEGER PRIMARY KEY)")
            applied = sql.value("SELECT count(*) FROM migrations")
            if applied > len(MIGRATIONS):
                raise self._engine.errors(
                    f"its schema is version {applied}, and this termhost knows only up to "
                    f"{len(MIGRATIONS)}; upgrade termhost"
                )
            for version, statements in enumerate(MIGRATIONS[applied:], applied + 1):
                for statement in statements:
                    sql.change(statement)
                sql.change("INSERT INTO migrations VALUES (?)", version)

    def _disconnect(self) -> None:
        if self._sql is not None:
            self._sql.close()
            self._sql = None
