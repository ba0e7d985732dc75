"""`termhost migrate`."""

from pathlib import Path

import click

from termhost.cli.shared import config_option, open_config, report, with_database
from termhost.errors import TermhostError
from termhost.store.database import Database
from termhost.store.engines import SQLite
from termhost.store.state_dir import StateDir
from termhost.store.transfer import transfer


@click.command()
@config_option
def migrate(file: Path | None) -> None:
    """Copy accounts from SQLite to PostgreSQL.

    Add `database` to the configuration, run this, and restart the server. Keys and resume codes
    are copied too. Sessions go on, and the SQLite file is left as it is.

    \b
    Example:
      termhost migrate --config host.toml
    """
    if file is None:
        raise click.UsageError("name the configuration that has `database` with --config FILE")
    config = open_config(file)
    source = StateDir(config.state_dir).database
    if not config.database:
        raise TermhostError(f'first add database = "postgresql://..." to {file}')
    if not source.exists():
        raise TermhostError(f"there is nothing to move: {source} does not exist")

    async def copy(target: Database) -> dict[str, int]:
        database = Database(SQLite(source))
        try:
            return await transfer(database, target)
        finally:
            await database.close()

    added = with_database(config, copy)
    counts = (f"{table.replace('_', ' ')}: {count}" for table, count in added.items())
    report(config, f"Copied {', '.join(counts)}. Restart the server to use PostgreSQL.")
