"""What the commands have in common: the configuration, the database, the running server, tables."""

import asyncio
import contextlib
import json
import os
import shlex
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from termhost.cli.options import config_option as config_option
from termhost.cli.options import typed
from termhost.cli.servers import running_servers
from termhost.config import Config
from termhost.config.file import load_config, validate_config
from termhost.errors import TermhostError
from termhost.store.database import Database
from termhost.store.state_dir import StateDir

T = TypeVar("T")

_DEFAULTED = "termhost.defaulted"

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def config_without_file(state_dir: Path | None) -> Config:
    table = {"state_dir": state_dir} if state_dir else {}
    return validate_config(table, Path.cwd(), f"--state-dir {state_dir}")


def open_config(file: Path | None) -> Config:
    """The configuration, for a command that works on its `state_dir`."""
    folder = typed("--state-dir")
    config = load_config(file) if file else config_without_file(folder)
    context = click.get_current_context(silent=True)
    if context and not (file or folder) and _DEFAULTED not in context.meta:
        context.meta[_DEFAULTED] = True
        context.find_root().call_on_close(_mention_other_servers)
    StateDir(config.state_dir).act_as_owner()
    return config


def open_existing(file: Path | None) -> Config:
    """For a command that only reads, and would take a mistyped --state-dir for an empty one."""
    config = open_config(file)
    if typed("--state-dir") and not config.state_dir.is_dir():
        raise TermhostError(f"--state-dir {typed('--state-dir')}: there is no such folder")
    return config


def report(config: Config, done: str) -> None:
    """Say what a command did, and to which installation."""
    click.echo(done)
    # A script that names its configuration reads only the first line.
    has_file = bool(click.get_current_context().params.get("file"))
    click.echo(f"State folder: {config.state_dir}", err=has_file)


def command_line(config: Config, words: str) -> str:
    """`termhost WORDS`, as it must be typed to act on the same installation as this command."""
    context = click.get_current_context(silent=True)
    if file := context and context.params.get("file"):
        words += f" --config {shlex.quote(str(file))}"
    elif StateDir(config.state_dir) != StateDir.default():
        words += f" --state-dir {shlex.quote(str(config.state_dir))}"
    return f"`termhost {words}`"


def _mention_other_servers() -> None:
    """Someone who names no installation may well have meant another than the default one."""
    default = StateDir.default()
    others = {
        state.path.resolve(): f"--state-dir {shlex.quote(str(state.path))}"
        for state in default.with_those_beside()[1:]
        if state.session_count()
    }
    others |= running_servers()
    if others.get(default.path.resolve(), "").startswith("--state-dir"):
        del others[default.path.resolve()]
    failure = sys.exception()
    if others or isinstance(failure, SystemExit):
        click.echo(f"With no --config, that was for {default.path}.", err=True)
    for option in others.values():
        click.echo(f"For another server of yours, add {option}", err=True)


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


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def brief_time(seconds: float) -> str:
    """For a table: the time if it is of today, and else the date."""
    moment = datetime.fromtimestamp(seconds)
    return f"{moment:%H:%M}" if moment.date() == datetime.now().date() else f"{moment:%b %d}"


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
