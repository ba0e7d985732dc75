"""`termhost export`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import click

from termhost.cli.shared import config_option
from termhost.errors import TermhostError
from termhost.recordings.formats import CutRecording, Recording, read_recording, write_ttyrec

_OTHER_FORMATS = {
    *(".gif", ".png", ".apng", ".jpg", ".jpeg", ".webp", ".svg", ".pdf", ".html"),
    *(".mp4", ".webm", ".mkv", ".mov", ".avi", ".cast", ".json", ".txt"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
}


@click.command()
@click.argument("path", type=click.Path(path_type=Path), metavar="FILE")
@click.option(
    "--output",
    type=click.File("wb", lazy=True),
    required=True,
    metavar="FILE",
    help="The ttyrec file to write, or - for standard output.",
)
@config_option
def export(path: Path, output: BinaryIO, file: Path | None) -> None:
    """Convert a recording to ttyrec.

    \b
    Example:
      termhost export state/recordings/3f9c01ab72.cast --output game.ttyrec
    """
    if Path(output.name).exists() and Path(output.name).samefile(path):
        raise TermhostError(f"{path} cannot be exported onto itself")
    with open_recording(path) as recording:
        if (suffix := Path(output.name).suffix.lower()) in _OTHER_FORMATS:
            raise TermhostError(
                f"--output {output.name}: export writes only ttyrec, not {suffix}; "
                f"try --output {Path(output.name).with_suffix('.ttyrec')}"
            )
        try:
            write_ttyrec(recording, output)
        except CutRecording as damage:
            click.echo(f"termhost: {path}: exported as far as it goes; {damage}", err=True)
    if output.name not in ("-", "<stdout>", "/dev/stdout"):
        click.echo(f"Wrote {output.name}, which ttyplay and `termhost play` replay.")


@contextlib.contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    with path.open("rb") as file:
        try:
            recording = read_recording(file)
        except TermhostError as error:
            raise TermhostError(f"{path}: {error}") from None
        yield recording
