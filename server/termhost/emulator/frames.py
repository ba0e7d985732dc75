"""The emulator's screen as a curterm window, brought up to date one dirty row at a time."""

from enum import IntEnum
from functools import lru_cache
from typing import Any

from curterm import Modes, MouseMode, Row, Window, rgb
from termhost.emulator._native import (
    array,
    check,
    create,
    ffi,
    lib,
    sized,
)
from termhost.emulator.rows import dirty_rows


class Mode(IntEnum):
    """The DEC private modes that matter outside the emulator."""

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


_MOUSE_MODES = {
    Mode.MOUSE_MOTION: MouseMode.MOTION,
    Mode.MOUSE_DRAGS: MouseMode.DRAGS,
    Mode.MOUSE_CLICKS: MouseMode.CLICKS,
    Mode.MOUSE_X10: MouseMode.CLICKS,
}
# The blinking form of each shape; the steady one is the next number. The emulator's default is a
# steady block, which therefore stands for the caller's own shape.
_CURSOR_SHAPES = {
    lib.GHOSTTY_RENDER_STATE_CURSOR_VISUAL_STYLE_UNDERLINE: 3,
    lib.GHOSTTY_RENDER_STATE_CURSOR_VISUAL_STYLE_BAR: 5,
}

_mode_queries = array("TerminalModeConfig", [{"mode": mode} for mode in Mode])
_mode_keys = array("TerminalData", [lib.GHOSTTY_TERMINAL_DATA_MODE] * len(Mode))
_mode_outs = array("void*", [_mode_queries + index for index in range(len(Mode))])
_mode_answers = ffi.buffer(_mode_queries)
_modes_by_answer: dict[bytes, frozenset[Mode]] = {}

_cursor = sized("RenderStateCursor")
_palette = array("ColorRgb", 256)
lib.ghostty_color_palette_default(_palette)
_DEFAULT_PALETTE = ffi.buffer(_palette)[:]


def read_modes(terminal: Any) -> frozenset[Mode]:
    lib.ghostty_terminal_get_multi(terminal, len(_mode_keys), _mode_keys, _mode_outs, ffi.NULL)
    answer = _mode_answers[:]
    if answer not in _modes_by_answer:
        on = (Mode(query.mode) for query in _mode_queries if query.value)
        _modes_by_answer[answer] = frozenset(on)
    return _modes_by_answer[answer]


class Frames:
    """Large (some 200 KB), so an emulator has one only while it is being looked at."""

    def __init__(self, terminal: Any, lines: int, columns: int) -> None:
        self._terminal = terminal
        self._state = create("RenderState", "render_state")
        self._rows: list[Row] = Window.blank(lines, columns).rows

    def close(self) -> None:
        ffi.release(self._state)

    def next(self, modes: frozenset[Mode]) -> Window:
        """The screen now. A row that has not changed is the same object as before."""
        state, rows = self._state, self._rows
        check(lib.ghostty_render_state_update(state, self._terminal), "render")
        for line, row in dirty_rows(state, self._redefined_colors()):
            if row != rows[line]:
                rows[line] = row
        lib.ghostty_render_state_clean(state)
        lib.ghostty_render_state_get(state, lib.GHOSTTY_RENDER_STATE_DATA_CURSOR, _cursor)
        shape = _CURSOR_SHAPES.get(_cursor.visual_style, 0)
        shape += bool(shape and not _cursor.blinking)
        cursor = _cursor.viewport_y, _cursor.viewport_x
        return Window(rows.copy(), cursor, _window_modes(modes, _cursor.visible, shape))

    def _redefined_colors(self) -> dict[int, int]:
        lib.ghostty_render_state_get(
            self._state, lib.GHOSTTY_RENDER_STATE_DATA_COLOR_PALETTE, _palette
        )
        palette = ffi.buffer(_palette)[:]
        return {} if palette == _DEFAULT_PALETTE else _differences(palette)


@lru_cache(maxsize=16)
def _differences(palette: bytes) -> dict[int, int]:
    colors = ((at // 3, slice(at, at + 3)) for at in range(0, len(palette), 3))
    return {n: rgb(*palette[at]) for n, at in colors if palette[at] != _DEFAULT_PALETTE[at]}


@lru_cache(maxsize=256)
def _window_modes(modes: frozenset[Mode], cursor_visible: bool, cursor_shape: int) -> Modes:
    mouse = next((mouse for mode, mouse in _MOUSE_MODES.items() if mode in modes), MouseMode.OFF)
    return Modes(
        cursor_visible, cursor_shape, mouse, Mode.BRACKETED_PASTE in modes, Mode.FOCUS in modes
    )
