"""`termhost reload`."""

from pathlib import Path

import click

from termhost.cli.running import ask_server
from termhost.cli.shared import config_option, open_config, report
from termhost.errors import TermhostError
from termhost.ipc.messages import Reload


@click.command()
@config_option
def reload(file: Path | None) -> None:
    """Have the server read its configuration again.

    SIGHUP does the same. A configuration with an error changes nothing.

    \b
    Example:
      termhost reload --config host.toml
    """
    try:
        config = open_config(file)
    except TermhostError as error:
        raise TermhostError(f"{error}; the old configuration stays") from None
    waiting = ask_server(config, Reload())["needs_restart"]
    report(config, f"Reloaded. Needs a restart: {', '.join(waiting)}." if waiting else "Reloaded.")
