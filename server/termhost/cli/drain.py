"""`termhost drain`."""

from pathlib import Path

import click

from termhost.cli.shared import config_option, open_config
from termhost.store.state_dir import StateDir


@click.command()
@click.option("--off", is_flag=True, help="Start new sessions again.")
@config_option
def drain(off: bool, file: Path | None) -> None:
    """Start no new sessions on this node, and go on serving the ones it has.

    It lasts until --off, across restarts.

    \b
    Example:
      termhost drain --config host.toml
    """
    flag = StateDir(open_config(file).state_dir).create().draining
    if off:
        flag.unlink(missing_ok=True)
    else:
        flag.touch(mode=0o600)
    click.echo("This node starts new sessions." if off else "This node starts no new sessions.")
