"""`termhost dump`."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import click

from curterm import Window, decode_dump, encode_dump
from termhost.cli.running import ask_about, stored_session
from termhost.cli.shared import as_before, config_option, open_config, server_absent
from termhost.config import Config
from termhost.ipc.messages import Dump
from termhost.recordings.svg import render_svg
from termhost.sessions.storage.recovery import recover
from termhost.sessions.storage.recovery_queue import read_description

_FORMATS: dict[str, Callable[[Window], bytes]] = {
    "dump": encode_dump,
    "text": lambda window: (window.text + "\n").encode(),
    "svg": lambda window: render_svg(window).encode(),
}


@click.command()
@click.argument("session", metavar="ID")
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS)),
    default="dump",
    help="dump, the default, is what ncurses' scr_restore reads.",
)
@click.option("--output", type=click.File("wb", lazy=True), default="-", metavar="FILE")
@config_option
def dump(session: str, form: str, output: BinaryIO, file: Path | None) -> None:
    """Write a session's screen, whether or not the server is running.

    \b
    Examples:
      termhost dump 3f9c01ab72 --format text
      termhost dump 3f9c01ab72 --format svg --output screen.svg
    """
    with as_before():
        window = _screen(open_config(file), session)
    output.write(_FORMATS[form](window))


def _screen(config: Config, session: str) -> Window:
    with server_absent(config) as absent:
        if absent:
            folder = stored_session(config, session)
            recovered = recover(folder, read_description(folder).encoding, print_limit=0)
            return recovered.processor.emulator.window()
    reply = ask_about(config, session, Dump(session=session))
    return decode_dump(base64.b64decode(reply["dump"]))[0]
