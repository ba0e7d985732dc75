"""`termhost recordings`."""

from pathlib import Path

import click

from termhost.cli.shared import config_option, json_option, open_existing, show, timestamp
from termhost.recordings.catalogue import list_recordings
from termhost.store.state_dir import StateDir


@click.command()
@json_option
@config_option
def recordings(as_json: bool, file: Path | None) -> None:
    """List this node's recordings. Durations are in seconds.

    \b
    Example:
      termhost recordings --config host.toml
    """
    config = open_existing(file)
    rows = [
        {
            **found._asdict(),
            "start": timestamp(found.start),
            "duration": round(found.duration, 1),
            "path": str(found.path),
        }
        for found in list_recordings(StateDir(config.state_dir))
    ]
    show(rows, ("id", "user", "app", "start", "duration", "path"), as_json)
    if not rows and not as_json:
        click.echo(f"No recordings in {config.state_dir}; an app needs record = true.", err=True)
