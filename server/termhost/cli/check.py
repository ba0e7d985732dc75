"""`termhost check`."""

import sys
from pathlib import Path

import click

from curterm import entry_names
from termhost.cli.options import typed
from termhost.cli.shared import config_option, counted, open_config, with_database
from termhost.config import Settings
from termhost.daemon.checks import examine
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.state_dir import StateDir


@click.command()
@click.argument("named", type=click.Path(path_type=Path), required=False, metavar="[FILE]")
@config_option
def check(named: Path | None, file: Path | None) -> None:
    """Check a configuration, and all that it needs.

    That is its programs, terminfo entries, permissions and database. Exits with 1 if anything
    would not work. Warnings alone do not count.

    \b
    Example:
      termhost check --config host.toml
    """
    if named and typed("--config"):
        raise click.UsageError(f"check one file at a time: {named} or {file}")
    if (file := named or file) is None:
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
    if found.warnings:
        click.echo(f"Apart from {counted(len(found.warnings), 'warning')}, {file} is in order.")
    else:
        click.echo(f"{file} is in order.")
