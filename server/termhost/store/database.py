"""One connection to the database, used from a thread of its own.

Work is a plain function of a `Sql`. It runs in the order it was asked for, and at most once: after
an error nobody knows whether it was committed. The connection is made on demand, and dropped on
any error but a full disk's, which is all that recovery from an outage takes.
"""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from time import monotonic
from typing import Any, TypeVar

from termhost.config import Config
from termhost.errors import TermhostError
from termhost.store.engines import TIMEOUT_SECONDS, Engine, PostgreSQL, SQLite
from termhost.store.schema import MIGRATIONS
from termhost.store.state_dir import StateDir

T = TypeVar("T")

WAIT_SECONDS = 3 * TIMEOUT_SECONDS


class DatabaseUnavailable(TermhostError):
    """Its message is for the operator. Callers get `APOLOGY`."""

    APOLOGY = "The account database is not available just now. Please try again in a moment."


class Sql:
    """The statements that a piece of work may run, on the database's thread."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def rows(self, statement: str, *parameters: object) -> list[Any]:
        return list(self._engine.execute(statement, parameters))

    def value(self, statement: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(statement, *parameters)
        return rows[0][0] if rows else None

    def change(self, statement: str, *parameters: object) -> int:
        """Run `statement`, and return how many rows it changed."""
        return int(self._engine.execute(statement, parameters).rowcount)

    @contextlib.contextmanager
    def transaction(self, *subjects: str) -> Iterator[None]:
        """Transactions that share a subject take turns, as do all that name none."""
        self._engine.begin(subjects or ["termhost"])
        try:
            yield
        except BaseException:
            with contextlib.suppress(self._engine.errors):
                self._engine.execute("ROLLBACK")
            raise
        self._engine.execute("COMMIT")


class Database:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._sql = engine, Sql(engine)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="database")
        self._began_at = monotonic()
        """When the work that is running, or ran last, began."""
        self._refused_at, self._refusal = 0.0, ""

    @classmethod
    def of(cls, config: Config) -> "Database":
        if config.database:
            return cls(PostgreSQL(config.database))
        return cls(SQLite(StateDir(config.state_dir).create().database))

    async def run(self, work: Callable[[Sql], T], *, patient: bool = False) -> T:
        job = self._thread.submit(self._run, work, monotonic())
        return await self._result(job, None if patient else WAIT_SECONDS)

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
        with contextlib.suppress(DatabaseUnavailable):
            await self._result(self._thread.submit(self._engine.close), WAIT_SECONDS)

    async def _result(self, job: Future[T], seconds: float | None) -> T:
        """A job that is given up before its turn never runs."""
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(job)
        except TimeoutError:
            # A frozen server keeps its connections open, and would keep the thread for good.
            if monotonic() - self._began_at > WAIT_SECONDS / 2:
                self._engine.interrupt()
            raise DatabaseUnavailable(f"{self._engine.name} does not answer") from None

    def _run(self, work: Callable[[Sql], T], asked_at: float) -> T:
        # All who waited for a failed attempt to connect share its failure, so no queue builds up.
        if asked_at < self._refused_at:
            raise DatabaseUnavailable(self._refusal)
        self._began_at = monotonic()
        connected = False
        try:
            self._connect()
            connected = True
            return work(self._sql)
        except (self._engine.errors, OSError) as error:
            cause = f"{self._engine.name}: {self._engine.explain(error)}"
            if connected:
                self._engine.recover(error)
            else:
                self._engine.close()
                self._refused_at, self._refusal = monotonic(), cause
            raise DatabaseUnavailable(cause) from None

    def _connect(self) -> None:
        if not self._engine.is_open:
            self._engine.close()
            self._engine.open()
            self._migrate(self._sql)

    def _migrate(self, sql: Sql) -> None:
        # A schema that is up to date needs no lock, and no room on the disk.
        with contextlib.suppress(self._engine.errors):
            if sql.value("SELECT count(*) FROM migrations") == len(MIGRATIONS):
                return
        with sql.transaction("schema"):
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
