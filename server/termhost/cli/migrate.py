"""`termhost migrate`."""

from pathlib import Path

import click

from termhost.cli.shared import config_option, open_config, with_database
from termhost.errors import TermhostError
from termhost.store.database import Database
from termhost.store.engines import SQLite
from termhost.store.state_dir import StateDir
from termhost.store.transfer import transfer


@click.command()
@config_option
def migrate(file: Path | None) -> None:
    """Copy accounts, keys and resume codes from SQLite to the configured PostgreSQL.

    Add `database` to the configuration, run this, and restart the server. Sessions go on, and
    the SQLite file is left as it is.

    \b
    Example:
      termhost migrate --config host.toml
    """
    config = open_config(file)
    source = StateDir(config.state_dir).database
    if not config.database:
        raise TermhostError('first add database = "postgresql://..." to the configuration')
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
    click.echo(f"Copied {', '.join(counts)}. Restart the server to use PostgreSQL.")
