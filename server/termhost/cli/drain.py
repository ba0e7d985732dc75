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

    It lasts until --off, across restarts. Run it again to see how many sessions are left.

    \b
    Example:
      termhost drain --config host.toml
    """
    state = StateDir(open_config(file).state_dir).create()
    if off:
        state.draining.unlink(missing_ok=True)
        click.echo("This node starts new sessions.")
    else:
        state.draining.touch(mode=0o600)
        left = len(list(state.sessions.iterdir()))
        click.echo(f"This node starts no new sessions. Sessions left: {left}.")
