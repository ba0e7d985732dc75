"""`termhost export`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import click

from termhost.attach.replay import ABORTS, CUSTOMARY_SIZE
from termhost.cli.child import Aborted, in_child
from termhost.cli.shared import config_option
from termhost.config import charset_named
from termhost.emulator import Emulator
from termhost.errors import TermhostError
from termhost.recordings.formats import CutRecording, Recording, read_recording, write_ttyrec
from termhost.recordings.svg import render_svg

_OTHER_FORMATS = {
    *(".gif", ".png", ".apng", ".jpg", ".jpeg", ".webp", ".pdf", ".html"),
    *(".mp4", ".webm", ".mkv", ".mov", ".avi", ".cast", ".json", ".txt"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
}


def _charset(name: str) -> str:
    if charset := charset_named(name):
        return charset
    raise ValueError(f"{name!r} is not utf-8, cp437, latin-1 or ascii")


encoding_option = click.option(
    "--encoding",
    type=_charset,
    metavar="NAME",
    help="A ttyrec's: utf-8, cp437 or latin-1. By default, one of the first two is guessed.",
)


@click.command()
@click.argument("path", type=click.Path(path_type=Path), metavar="FILE")
@click.option(
    "--output",
    type=click.File("wb", lazy=True),
    required=True,
    metavar="FILE",
    help="The ttyrec to write, - for standard output, or a FILE.svg for the last screen.",
)
@encoding_option
@config_option
def export(path: Path, output: BinaryIO, encoding: str | None, file: Path | None) -> None:
    """Convert a recording to ttyrec, or draw its last screen as SVG.

    \b
    Examples:
      termhost export game.ttyrec.bz2 --output end.svg
      termhost export state/recordings/3f9c01ab72.cast --output game.ttyrec
    """
    if Path(output.name).exists() and Path(output.name).samefile(path):
        raise TermhostError(f"{path} cannot be exported onto itself")
    with open_recording(path, encoding) as recording:
        if (suffix := Path(output.name).suffix.lower()) in _OTHER_FORMATS:
            raise TermhostError(
                f"--output {output.name}: export writes only ttyrec and SVG, not {suffix}; "
                f"try --output {Path(output.name).with_suffix('.ttyrec')}"
            )
        if damage := (_write_svg if suffix == ".svg" else _write_ttyrec)(recording, output):
            click.echo(f"termhost: {path}: exported as far as it goes; {damage}", err=True)
    if suffix == ".svg":
        click.echo(f"Wrote {output.name}, the last screen.")
    elif output.name not in ("-", "<stdout>", "/dev/stdout"):
        click.echo(f"Wrote {output.name}, which ttyplay and `termhost play` replay.")


def _write_ttyrec(recording: Recording, output: BinaryIO) -> str:
    try:
        write_ttyrec(recording, output)
    except CutRecording as damage:
        return str(damage)
    return ""


def _write_svg(recording: Recording, output: BinaryIO) -> str:
    try:
        picture, damage = in_child(lambda: _last_screen(recording))
    except Aborted:
        raise TermhostError(f"the recording cannot be drawn: {ABORTS}") from None
    output.write(picture.encode())
    return damage


def _last_screen(recording: Recording) -> tuple[str, str]:
    emulator, damage = Emulator(*(recording.size or CUSTOMARY_SIZE)), ""
    try:
        for chunk in recording.chunks:
            if chunk.size:
                emulator.resize(*chunk.size)
            emulator.feed(chunk.output)
    except CutRecording as error:
        damage = str(error)
    return render_svg(emulator.window()), damage


@contextlib.contextmanager
def open_recording(path: Path, encoding: str | None) -> Iterator[Recording]:
    with path.open("rb") as file:
        try:
            recording = read_recording(file, encoding)
        except TermhostError as error:
            raise TermhostError(f"{path}: {error}") from None
        yield recording
