"""`termhost dump`."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import click

from curterm import CurtermError, Window, decode_dump, encode_dump, read_dump, transcript
from termhost.cli.child import Aborted, in_child
from termhost.cli.running import ask_about, find_session, session_argument, stored_session
from termhost.cli.shared import as_before, config_option, open_config
from termhost.config import Config
from termhost.errors import TermhostError, reason
from termhost.ipc.messages import Broken, Dump, Unreachable
from termhost.recordings.svg import render_svg
from termhost.sessions.storage.folder import Folder
from termhost.sessions.storage.recovery import recover
from termhost.sessions.storage.recovery_queue import read_description


def _legible_text(window: Window) -> bytes:
    text = transcript(window)
    return (text + "\n" * (window.lines - text.count("\n"))).encode()


_FORMATS: dict[str, Callable[[Window], bytes]] = {
    "dump": encode_dump,
    "text": _legible_text,
    "svg": lambda window: render_svg(window).encode(),
}
_EXTENSIONS = {".svg": "svg", ".txt": "text", ".text": "text"}
_FOREIGN_EXTENSIONS = {".png", ".jpg", ".jpeg", ".gif", ".webp", ".pdf", ".html", ".json", ".cast"}


@click.command()
@session_argument
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS)),
    help="By default svg for a FILE.svg, text for a FILE.txt, and otherwise dump, which is what "
    "ncurses' scr_restore reads.",
)
@click.option(
    "--output",
    type=click.File("wb", lazy=True),
    default="-",
    metavar="FILE",
    help="Write to this instead of standard output.",
)
@config_option
def dump(session: str, form: str | None, output: BinaryIO, file: Path | None) -> None:
    """Write a session's screen, whether or not the server is running.

    ID may be cut short, as long as only one session's begins so.

    \b
    Examples:
      termhost dump 3f9c --format text
      termhost dump 3f9c01ab72 --output screen.svg
    """
    chosen = form or _format_of(Path(getattr(output, "name", "-")))
    with as_before():
        config = open_config(file)
        window = _screen(config, find_session(config, session))
    output.write(_FORMATS[chosen](window))
    output.flush()
    if form is None and chosen == "dump" and output.isatty():
        click.echo("\nThat is a screen dump. To read the screen, add --format text.", err=True)


def _format_of(path: Path) -> str:
    extension = path.suffix.lower()
    if extension in _FOREIGN_EXTENSIONS:
        raise click.UsageError(
            f"--output {path}: a screen cannot be written as {extension}; "
            "use .svg for a picture, .txt for its text, or .dump"
        )
    return _EXTENSIONS.get(extension, "dump")


def _screen(config: Config, session: str) -> Window:
    try:
        reply = ask_about(config, session, Dump(session=session))
    except Broken:
        raise
    except Unreachable:
        return _stored_screen(stored_session(config, session))
    return decode_dump(base64.b64decode(reply["dump"]))[0]


def _stored_screen(folder: Folder) -> Window:
    """This writes nothing, so it works on a backup or a read-only disk."""
    about = read_description(folder)
    if about.python:
        try:
            return read_dump(folder.dump)[0]
        except (CurtermError, OSError) as error:
            raise TermhostError(f"{folder.dump}: {reason(error)}") from None
    encoding = about.output_encoding

    def rebuild() -> bytes:
        return encode_dump(recover(folder, encoding, print_limit=0).processor.emulator.window())

    try:
        return decode_dump(in_child(rebuild))[0]
    except Aborted:
        problem = f"the stored output of session {folder.path.name} makes the emulator abort"
    try:
        window, _ = read_dump(folder.dump)
    except (CurtermError, OSError) as error:
        raise TermhostError(f"{problem}, and {folder.dump}: {reason(error)}") from None
    click.echo(f"termhost: {problem}; this is its screen at the last checkpoint", err=True)
    return window
