"""`termhost play`."""

import asyncio
import contextlib
import math
import os
import signal
import termios
from pathlib import Path
from typing import Any

import click

from curterm import Terminal, line_speed, load_entry
from termhost.attach.replay import ABORTS, DEFAULT_IDLE_SECONDS, MAX_SPEED, MIN_SPEED, Replay
from termhost.calls.call import Call, HungUp, TerminalInfo
from termhost.calls.local import raw_terminal, require_terminal, window_size
from termhost.calls.terminal import CallerTerminal
from termhost.calls.terminal_types import info_from_environment, resolve
from termhost.cli.child import Aborted, in_child
from termhost.cli.export import encoding_option, open_recording
from termhost.cli.shared import config_option
from termhost.recordings.formats import Recording


@click.command()
@click.argument("path", type=Path, metavar="FILE")
@click.option(
    "--speed",
    type=click.FloatRange(MIN_SPEED, MAX_SPEED),
    default=1.0,
    metavar="FACTOR",
    help="Play this many times as fast.",
)
@click.option(
    "--idle-limit",
    type=click.FloatRange(0),
    default=DEFAULT_IDLE_SECONDS,
    show_default=True,
    metavar="SECONDS",
    help="Shorten longer pauses to this; 0 keeps them.",
)
@encoding_option
@config_option
def play(
    path: Path, speed: float, idle_limit: float, encoding: str | None, file: Path | None
) -> None:
    """Replay an asciicast or ttyrec file, compressed or not, on this terminal, whatever its type.

    Space pauses, + and - change the speed, i turns idle skipping off and on, and q leaves.

    \b
    Example:
      termhost play game.ttyrec --speed 4
    """
    if math.isnan(speed + idle_limit):
        raise click.UsageError("--speed and --idle-limit take numbers")
    with open_recording(path, encoding) as recording:
        require_terminal()
        modes = termios.tcgetattr(0)
        try:
            damage = in_child(lambda: _play_to_end(recording, speed, idle_limit))
        except Aborted:
            _restore_terminal(modes)
            damage = ABORTS
    if damage:
        click.echo(f"termhost: {path}: played as far as it goes; {damage}", err=True)


def _play_to_end(recording: Recording, speed: float, idle_limit: float) -> str:
    with contextlib.suppress(HungUp, asyncio.CancelledError):
        return asyncio.run(_play(recording, speed, idle_limit))
    return ""


def _restore_terminal(modes: list[Any]) -> None:
    """What the player would have done on leaving."""
    termios.tcsetattr(0, termios.TCSADRAIN, modes)
    entry = load_entry(resolve(os.environ.get("TERM", "")) or "dumb")
    terminal = Terminal(entry, 1, size=window_size())
    for name in ("sgr0", "cnorm", "rmkx", "rmcup"):
        terminal.put(entry.strings.get(name, b""))
    terminal.flush()


async def _play(recording: Recording, speed: float, idle_limit: float) -> str:
    with raw_terminal(lambda: call.update(size=window_size())) as tty:
        call = Call(tty, TerminalInfo(term=resolve(os.environ.get("TERM", "")), size=window_size()))
        known: dict[str, Any] = info_from_environment(os.environ)
        call.update(**known, speed=line_speed(tty.fileno()))
        terminal = CallerTerminal(call)
        replay = asyncio.create_task(Replay(terminal, recording, speed, idle_limit).run())
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, replay.cancel)
        try:
            return await replay
        finally:
            terminal.print("")
            await terminal.drain()
            terminal.close()
