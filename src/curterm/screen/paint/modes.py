"""Switching a terminal's modes, as far as its entry offers them."""

from curterm.screen.paint.controls import Controls
from curterm.screen.window import KeyMode, Modes, MouseMode

# Some capabilities name one of xterm's protocols and leave the string that starts it implied.
_XTERM_MODE = {True: b"\x1b[?%dh", False: b"\x1b[?%dl"}
_MOUSE_PROTOCOLS = {b"\x1b[M": (1000,), b"\x1b[<": (1006, 1000)}
_TRACKING = {MouseMode.DRAGS: 1002, MouseMode.MOTION: 1003}
_FOCUS_REPORTS = 1004
_KEY_MODES = {KeyMode.KEYPAD: ("Enkp", "Dskp"), KeyMode.MODIFIED: ("Eneks", "Dseks")}


def switch_modes(controls: Controls, old: Modes, new: Modes) -> bytes:
    output = b""
    if old.mouse != new.mouse:
        output += _mouse(controls, old.mouse, False) + _mouse(controls, new.mouse, True)
    if old.bracketed_paste != new.bracketed_paste:
        output += _paired(controls, "BE", "BD", new.bracketed_paste)
    if old.focus_events != new.focus_events:
        output += _focus(controls, new.focus_events)
    # Many a cnorm also stops the blinking that the odd shapes have.
    blinks_again = new.cursor_shape % 2 and new.cursor_visible > old.cursor_visible
    visibility = b""
    if old.cursor_visible != new.cursor_visible:
        visibility = _paired(controls, "civis", "cnorm", not new.cursor_visible)
    if blinks_again:
        output, visibility = output + visibility, b""
    if (old.cursor_shape != new.cursor_shape or blinks_again) and "Ss" in controls:
        own_shape = controls.get("Se") if new.cursor_shape == 0 else None
        output += own_shape or controls.get("Ss", new.cursor_shape) or b""
    return output + visibility


def switch_keys(controls: Controls, old: KeyMode, new: KeyMode) -> bytes:
    return b"".join(_paired(controls, *_KEY_MODES[mode], mode in new) for mode in old ^ new)


def _paired(controls: Controls, enter: str, leave: str, on: bool) -> bytes:
    """A mode with no way out is never entered."""
    if enter in controls and leave in controls:
        return controls.optional(enter if on else leave)
    return b""


def _focus(controls: Controls, on: bool) -> bytes:
    implied = _XTERM_MODE[on] % _FOCUS_REPORTS if "XF" in controls.flags else b""
    return _paired(controls, "fe", "fd", on) or implied


def _mouse(controls: Controls, mode: MouseMode, on: bool) -> bytes:
    if mode == MouseMode.OFF:
        return b""
    implied = _MOUSE_PROTOCOLS.get(controls.entry.strings.get("kmous", b""), ())
    clicks = controls.get("XM", on) or b"".join(_XTERM_MODE[on] % number for number in implied)
    if mode in _TRACKING and b"1000" in clicks:
        tracking = _XTERM_MODE[on] % _TRACKING[mode]
        return clicks + tracking if on else tracking + clicks
    return clicks
