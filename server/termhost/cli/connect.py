"""`termhost connect`."""

import asyncio
import sys
from pathlib import Path

import click

from termhost.cli.shared import config_option
from termhost.client.dialer import Dialer
from termhost.client.redial import stay_connected

_EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("destination", metavar="[USER@]HOST")
@click.argument("app", nargs=-1)
@click.option("-p", "--port", type=click.IntRange(1, 65535), metavar="PORT")
@click.option("-i", "--identity", multiple=True, type=_EXISTING_FILE, help="A private key.")
@click.option("-F", "--ssh-config", type=_EXISTING_FILE, help="Instead of ~/.ssh/config.")
@config_option
def connect(
    destination: str,
    app: tuple[str, ...],
    port: int | None,
    identity: tuple[Path, ...],
    ssh_config: Path | None,
    file: Path | None,
) -> None:
    """Call a termhost over SSH, and reconnect after a lost link or a restart.

    The screen is left alone while the link is down. Ctrl-C then gives up.

    \b
    Example:
      termhost connect -p 2222 ada@example.org notes
    """
    dialer = Dialer(destination, port, list(identity), ssh_config)
    sys.exit(asyncio.run(stay_connected(dialer, " ".join(app))))
