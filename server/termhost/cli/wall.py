"""`termhost wall`."""

import asyncio
from pathlib import Path

import click

from termhost.cli.shared import config_option, open_existing, report
from termhost.errors import TermhostError
from termhost.ipc import control
from termhost.ipc.messages import Unreachable, Wall
from termhost.store.state_dir import StateDir

MAX_LENGTH = 300


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="TEXT")
@config_option
def wall(words: tuple[str, ...], file: Path | None) -> None:
    """Show a notice to everyone who is playing, watching or in the lobby.

    It lies over the foot of their screens for 15 seconds, on every node. No app sees it.

    \b
    Example:
      termhost wall "Rebooting at noon: please save." --config host.toml
    """
    text = "".join(filter(str.isprintable, " ".join(" ".join(words).split())))
    if not 0 < len(text) <= MAX_LENGTH:
        raise TermhostError(f"a notice has 1 to {MAX_LENGTH} characters, not {len(text)}")
    config = open_existing(file)
    try:
        worker = StateDir(config.state_dir).worker_socket(0)
        answer = asyncio.run(control.ask(worker, Wall(text=text)))
    except Unreachable:
        raise TermhostError(f"no server is answering for {config.state_dir}") from None
    report(config, f"Callers told: {answer['told']}.")
    if answer["missed"]:
        raise TermhostError(f"workers or nodes that did not answer: {answer['missed']}")
