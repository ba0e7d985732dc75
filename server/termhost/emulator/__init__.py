"""The virtual screen. Nothing outside this package touches libghostty-vt."""

from termhost.emulator.aborts import last_abort, watch_for_aborts
from termhost.emulator.ansi_art import draw_art, drawn_width
from termhost.emulator.ansi_bbs import AnsiBbs, encode_bbs_key
from termhost.emulator.answers import DARK, for_caller, tells_background
from termhost.emulator.effects import Copy, Effects
from termhost.emulator.hangs import abort_on_hang
from termhost.emulator.history import MAX_UNSENT_LINES, Excerpt, History, Place
from termhost.emulator.redraw import redraw
from termhost.emulator.reflow import rows_of
from termhost.emulator.terminal import SNAPSHOT_FORMAT, Emulator

__all__ = [
    "DARK",
    "MAX_UNSENT_LINES",
    "SNAPSHOT_FORMAT",
    "AnsiBbs",
    "Copy",
    "Effects",
    "Emulator",
    "Excerpt",
    "History",
    "Place",
    "abort_on_hang",
    "draw_art",
    "drawn_width",
    "encode_bbs_key",
    "for_caller",
    "last_abort",
    "redraw",
    "rows_of",
    "tells_background",
    "watch_for_aborts",
]
