"""`termhost sessions`."""

from pathlib import Path
from typing import Any

import click

from termhost import names
from termhost.cli.shared import (
    brief_time,
    config_option,
    json_option,
    open_existing,
    server_absent,
    show,
    timestamp,
    with_database,
)
from termhost.store.database import Database
from termhost.store.directory import Directory, Record
from termhost.store.nodes import Node, Nodes
from termhost.store.state_dir import StateDir

_GUEST_COLUMNS = 12


@click.command()
@json_option
@config_option
def sessions(as_json: bool, file: Path | None) -> None:
    """List the sessions, of every node.

    One with no pid has ended, and keeps its last screen. The table shortens times and the names
    of guests; --json has them whole.

    \b
    Example:
      termhost sessions --json --config host.toml
    """

    async def read(database: Database) -> tuple[list[Record], dict[str, Node]]:
        return await Directory(database).all(), await Nodes(database).all()

    config = open_existing(file)
    records, nodes = with_database(config, read)
    # A server that was killed had no chance to note that its callers are gone.
    silent = {node.id for node in nodes.values() if not node.alive}
    with server_absent(config) as absent:
        (silent.add if absent else silent.discard)(StateDir(config.state_dir).known_node_id())

    def row(record: Record) -> dict[str, Any]:
        attached = record.attached and record.node not in silent
        return {
            "id": record.id,
            "user": names.name_of(record.owner),
            "app": record.app,
            "attached": attached,
            "term": record.term if attached else None,
            "pid": record.pid,
            "started": timestamp(record.started),
            "since": timestamp(record.since),
            "node": str(nodes[record.node].address) if record.node in nodes else None,
        }

    columns = ["id", "user", "app", "attached", "term", "pid", "since"]
    rows = list(map(row, records))
    if not as_json:
        for each, record in zip(rows, records, strict=True):
            each["since"] = brief_time(record.since)
            if names.is_guest(record.owner):
                each["user"] = record.owner[:_GUEST_COLUMNS]
    show(rows, columns + ["node"] * bool(config.cluster), as_json)
    if not rows and not as_json:
        click.echo(f"No sessions in {config.state_dir}.", err=True)
