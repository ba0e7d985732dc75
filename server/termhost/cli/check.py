"""`termhost check`."""

import sys
from pathlib import Path

import click

from curterm import entry_names
from termhost.cli.shared import config_option, open_config, with_database
from termhost.config import Settings
from termhost.daemon.checks import examine
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.state_dir import StateDir


@click.command()
@config_option
def check(file: Path | None) -> None:
    """Check the configuration, programs, terminfo, permissions and database.

    Exits with 1 if anything would not work. Warnings alone do not count.

    \b
    Example:
      termhost check --config host.toml
    """
    if file is None:
        raise click.UsageError("name the configuration to check with --config FILE")
    config = open_config(file)
    found = examine(Settings(config=config, file=file))
    problems = found.errors + found.failures
    if config.database or StateDir(config.state_dir).database.exists():
        try:
            with_database(config, Database.check)
        except DatabaseUnavailable as error:
            problems.append(f"database: {error}")
    if config.keeper_socket and not config.keeper_socket.is_socket():
        found.warnings.append(f"no keeper is at {config.keeper_socket}; the server needs one")
    if "wy60" not in entry_names():
        found.warnings.append("few terminal types are known: install ncurses-term")
    for problem in problems:
        click.echo(f"error: {file}: {problem}")
    for warning in found.warnings:
        click.echo(f"warning: {file}: {warning}")
    if problems:
        sys.exit(1)
    click.echo(f"{file} is in order.")
