"""What the commands have in common: the configuration, the database, the running server, tables."""

import asyncio
import contextlib
import json
import os
from collections.abc import Awaitable, Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from termhost.config import Config
from termhost.config_file import load_config
from termhost.store.database import Database
from termhost.store.state_dir import StateDir

T = TypeVar("T")

config_option = click.option(
    "--config",
    "file",
    type=click.Path(path_type=Path),
    envvar="TERMHOST_CONFIG",
    metavar="FILE",
    help="The configuration; also from $TERMHOST_CONFIG.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def open_config(file: Path | None) -> Config:
    """The configuration, for a command that works on its `state_dir`."""
    config = load_config(file) if file else Config.model_validate({})
    StateDir(config.state_dir).act_as_owner()
    return config


@contextlib.contextmanager
def as_before() -> Iterator[None]:
    """Take back, after the block, the rights that `open_config` gave up in it."""
    user, group = os.geteuid(), os.getegid()
    try:
        yield
    finally:
        os.seteuid(user)
        os.setegid(group)


def with_database(config: Config, work: Callable[[Database], Awaitable[T]]) -> T:
    async def run() -> T:
        database = Database.of(config)
        try:
            return await work(database)
        finally:
            await database.close()

    return asyncio.run(run())


@contextlib.contextmanager
def server_absent(config: Config, patience: float = 0) -> Iterator[bool]:
    """Whether no server is running. If so, none can start until the block ends."""
    lock = StateDir(config.state_dir).create().take_lock(patience)
    try:
        yield lock is not None
    finally:
        if lock is not None:
            os.close(lock)


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().isoformat(timespec="seconds")


def show(rows: Sequence[dict[str, Any]], columns: Sequence[str], as_json: bool) -> None:
    """JSON has every field of `rows`; the table only `columns`."""
    if as_json:
        click.echo(json.dumps(rows, indent=2))
        return
    table = [[name.upper() for name in columns]]
    table += ([_cell(row[name]) for name in columns] for row in rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        click.echo("  ".join(map(str.ljust, cells, widths)).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "-" if value is None else str(value)
    return text if text.isprintable() else ascii(text)
