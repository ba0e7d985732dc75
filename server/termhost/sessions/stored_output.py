"""Interpreting a journal, a recording or a last screen in turns, so that no other session waits."""

from curterm import Window
from termhost.emulator import Emulator
from termhost.util.turns import Turns


async def catch_up(emulator: Emulator, turns: Turns) -> None:
    """Finish what `emulator` was fed with the deadline of `turns`."""
    while await turns.rest_if_over() and emulator.busy:
        emulator.feed(b"", turns.deadline)


async def decode(window: Window, turns: Turns) -> None:
    """A row is decoded when it is first read, and a large screen can take a second."""
    for row in window.rows:
        _ = row.runs
        await turns.rest_if_over()
