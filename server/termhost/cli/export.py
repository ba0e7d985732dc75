"""`termhost export`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import click

from termhost.cli.shared import config_option
from termhost.errors import TermhostError
from termhost.recordings.formats import CutRecording, Tape, read_recording, write_ttyrec


@click.command()
@click.argument("recording", type=Path, metavar="FILE")
@click.option("--output", type=click.File("wb", lazy=True), required=True, metavar="FILE")
@config_option
def export(recording: Path, output: BinaryIO, file: Path | None) -> None:
    """Convert a recording to ttyrec.

    \b
    Example:
      termhost export state/recordings/3f9c01ab72.cast --output game.ttyrec
    """
    if Path(output.name).exists() and Path(output.name).samefile(recording):
        raise TermhostError(f"{recording} cannot be exported onto itself")
    with open_recording(recording) as tape:
        try:
            write_ttyrec(tape, output)
        except CutRecording as damage:
            click.echo(f"termhost: {recording}: exported as far as it goes; {damage}", err=True)


@contextlib.contextmanager
def open_recording(path: Path) -> Iterator[Tape]:
    with path.open("rb") as file:
        try:
            tape = read_recording(file)
        except TermhostError as error:
            raise TermhostError(f"{path}: {error}") from None
        yield tape
