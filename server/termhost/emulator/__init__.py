"""The virtual screen. Nothing outside this package touches libghostty-vt."""

from termhost.emulator.aborts import last_abort, watch_for_aborts
from termhost.emulator.history import MAX_UNSENT_LINES, Excerpt, History, Place
from termhost.emulator.redraw import redraw
from termhost.emulator.reflow import rows_of
from termhost.emulator.terminal import SNAPSHOT_FORMAT, Effects, Emulator

__all__ = [
    "MAX_UNSENT_LINES",
    "SNAPSHOT_FORMAT",
    "Effects",
    "Emulator",
    "Excerpt",
    "History",
    "Place",
    "last_abort",
    "redraw",
    "rows_of",
    "watch_for_aborts",
]
