"""The virtual screen. Nothing outside this package touches libghostty-vt."""

from termhost.emulator.aborts import last_abort, watch_for_aborts
from termhost.emulator.redraw import redraw
from termhost.emulator.terminal import SNAPSHOT_FORMAT, Effects, Emulator

__all__ = ["SNAPSHOT_FORMAT", "Effects", "Emulator", "last_abort", "redraw", "watch_for_aborts"]
