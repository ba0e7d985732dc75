"""The emulator's modes that matter outside it, read in one call."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any

from curterm import Modes, MouseMode
from termhost.emulator._native import array, ffi, lib


class Mode(IntEnum):
    """DEC private modes."""

    CURSOR_KEYS = 1
    MOUSE_X10 = 9
    KEYPAD = 66
    MOUSE_CLICKS = 1000
    MOUSE_DRAGS = 1002
    MOUSE_MOTION = 1003
    FOCUS = 1004
    MOUSE_SGR = 1006
    ALTERNATE_SCREEN = 1049
    BRACKETED_PASTE = 2004
    SYNCHRONIZED = 2026


@dataclass(frozen=True, slots=True)
class Status:
    modes: frozenset[Mode]
    shown: Modes
    """What a window has of them, and whether the cursor is visible. Its shape is not here."""
    on_alternate: bool
    mid_frame: bool
    """Whether the app has said that what it has drawn so far is not to be shown yet."""


_MOUSE_MODES = {
    Mode.MOUSE_MOTION: MouseMode.MOTION,
    Mode.MOUSE_DRAGS: MouseMode.DRAGS,
    Mode.MOUSE_CLICKS: MouseMode.CLICKS,
    Mode.MOUSE_X10: MouseMode.CLICKS,
}
_CURSOR_VISIBLE = 25

# Made once. The slot after the modes' takes the number of the active screen.
_NUMBERS = [*Mode, _CURSOR_VISIBLE]
_answers = array("TerminalModeConfig", [*({"mode": number} for number in _NUMBERS), {}])
_answer_bytes = ffi.buffer(_answers)
_keys = [lib.GHOSTTY_TERMINAL_DATA_MODE] * len(_NUMBERS) + [lib.GHOSTTY_TERMINAL_DATA_ACTIVE_SCREEN]
_outs = array("void*", [_answers + index for index in range(len(_keys))])
_QUESTIONS = len(_keys), array("TerminalData", _keys), _outs, ffi.NULL


def read_status(terminal: Any) -> Status:
    lib.ghostty_terminal_get_multi(terminal, *_QUESTIONS)
    return _status(_answer_bytes[:])


@lru_cache(maxsize=256)
def _status(answer_bytes: bytes) -> Status:
    *answers, cursor, screen = ffi.from_buffer(ffi.typeof(_answers), answer_bytes)
    modes = frozenset(Mode(answer.mode) for answer in answers if answer.value)
    mouse = next((mouse for mode, mouse in _MOUSE_MODES.items() if mode in modes), MouseMode.OFF)
    shown = Modes(cursor.value, 0, mouse, Mode.BRACKETED_PASTE in modes, Mode.FOCUS in modes)
    return Status(modes, shown, bool(screen.mode), Mode.SYNCHRONIZED in modes)
