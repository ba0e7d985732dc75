"""`termhost drain`."""

from pathlib import Path

import click

from termhost.cli.shared import command_line, config_option, open_existing, report
from termhost.store.state_dir import StateDir


@click.command()
@click.option("--off", is_flag=True, help="Start new sessions again.")
@config_option
def drain(off: bool, file: Path | None) -> None:
    """Start no new sessions, and go on serving the others.

    It is for this node, and lasts until --off, across restarts. Run it again to see how many
    sessions are left.

    \b
    Example:
      termhost drain --config host.toml
    """
    config = open_existing(file)
    state = StateDir(config.state_dir).create()
    if off:
        state.draining.unlink(missing_ok=True)
        done = "This node starts new sessions."
    else:
        state.draining.touch(mode=0o600)
        done = (
            f"This node starts no new sessions. Sessions left: {state.session_count()}.\n"
            f"{command_line(config, 'drain --off')} undoes that."
        )
    if not state.is_served():
        done += "\nNo server is running there; this holds for the next one."
    report(config, done)
