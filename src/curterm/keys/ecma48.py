"""The input sequences that terminals of the ECMA-48 family have in common.

Clients seldom match the entry they name, so these are understood beside the entry's own keys:
the DEC, xterm and rxvt forms of keys, xterm's modifyOtherKeys and CSI u, the mouse, and focus.
"""

import re
import sys

from curterm.keys.events import UNMODIFIED, Event, Focus, Key, Modifier, Mouse, Text

SEQUENCE = re.compile(
    rb"""(?:\x1b\[|\x9b) (?: M (?P<x10>[\0\x20-\xff]{3})
                           | < (?P<sgr>\d{1,3} ; -?\d{1,5} ; -?\d{1,5}) (?P<state>[Mm])
                           | (?P<csi>[\d;:]{0,32}) (?P<csi_final>[$@-LN-~]) )
       | (?:\x1bO|\x8f) (?P<ss3>[\d;]{0,4}) (?P<ss3_final>[A-z])""",
    re.VERBOSE,
)
UNFINISHED = re.compile(
    rb"""(?:\x1b\[|\x9b) (?: M [\0\x20-\xff]{0,2} | < [-\d;]{0,17} | [\d;:]{0,32} )
       | (?:\x1bO|\x8f) [\d;]{0,4}""",
    re.VERBOSE,
)

KEYPAD = {
    **{chr(ord("p") + digit): f"kp_{digit}" for digit in range(10)},
    "j": "kp_multiply",
    "k": "kp_add",
    "l": "kp_separator",
    "m": "kp_subtract",
    "n": "kp_decimal",
    "o": "kp_divide",
    "M": "kp_enter",
    "X": "kp_equal",
}
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_LETTERED = _ARROWS | {"E": "begin", "F": "end", "H": "home", "P": "f1", "Q": "f2", "S": "f4"}
_CSI_KEYS = {
    **{final: Key(name) for final, name in _LETTERED.items()},
    **{final.lower(): Key(name, Modifier.SHIFT) for final, name in _ARROWS.items()},
    "G": Key("begin"),
    "Z": Key("tab", Modifier.SHIFT),
}
_SS3_KEYS = {
    **{final: Key(name) for final, name in (_LETTERED | KEYPAD).items()},
    **{final.lower(): Key(name, Modifier.CTRL) for final, name in _ARROWS.items()},
    "R": Key("f3"),
}
_FUNCTION_NUMBERS = (*range(11, 16), *range(17, 22), *range(23, 27), 28, 29, *range(31, 35))
_NUMBERED = {
    **dict(enumerate(("home", "insert", "delete", "end", "page_up", "page_down"), 1)),
    7: "home",
    8: "end",
    **{number: f"f{index}" for index, number in enumerate(_FUNCTION_NUMBERS, 1)},
}
_NUMBERED_FINALS = {
    "~": UNMODIFIED,
    "$": Modifier.SHIFT,
    "^": Modifier.CTRL,
    "@": Modifier.CTRL | Modifier.SHIFT,
}
_FOCUS = {"I": Focus(True), "O": Focus(False)}
_OTHER_KEY = 27
# kitty's protocol numbers the keys that have no character from Unicode's private use area.
_KITTY_KEYS = range(57344, 57455)
_KITTY_NAMES = {
    **{57376 + index: f"f{13 + index}" for index in range(23)},
    **{57399 + digit: f"kp_{digit}" for digit in range(10)},
    **dict(enumerate(("kp_decimal", "kp_divide", "kp_multiply", "kp_subtract"), 57409)),
    **dict(enumerate(("kp_add", "kp_enter", "kp_equal", "kp_separator"), 57413)),
    **dict(enumerate(("left", "right", "up", "down", "page_up", "page_down"), 57417)),
    **dict(enumerate(("home", "end", "insert", "delete", "begin"), 57423)),
    57363: "menu",
}
_WITH_CONTROL = {
    **{chr(code): chr(code & 0x1F) for code in (*range(0x40, 0x60), *range(0x61, 0x7B))},
    **dict(zip(" 2345678/?", "\0\0\x1b\x1c\x1d\x1e\x1f\x7f\x1f\x7f", strict=True)),
}

_MOUSE_MOVED = 32
_MOUSE_NO_BUTTON = 3
_MOUSE_FIRST_BUTTONS = (1, 4, 8, 12)


def interpret(sequence: re.Match[bytes]) -> Event | None:
    """The meaning of a match of `SEQUENCE`, if it has a known one."""
    if sequence["x10"]:
        code, column, line = (byte - 32 for byte in sequence["x10"].replace(b"\0", b"\xff"))
        return _mouse(code, column, line, released=code & 0xC3 == _MOUSE_NO_BUTTON)
    if sequence["sgr"]:
        code, column, line = map(int, sequence["sgr"].split(b";"))
        return _mouse(code & 0xFF, column, line, released=sequence["state"] == b"m")
    if sequence["ss3_final"]:
        key = _SS3_KEYS.get(sequence["ss3_final"].decode())
        return _modified(key, _numbers(sequence["ss3"])[-1])
    return _control_sequence(sequence["csi"], sequence["csi_final"].decode())


def _control_sequence(parameters: bytes, final: str) -> Event | None:
    number, modifier, character, *_ = *_numbers(parameters), 0, 0
    if final in "u~" and number in _KITTY_KEYS:
        return Key(_KITTY_NAMES.get(number, "unknown"), _modifiers(modifier))
    if final == "u":
        return _character(number, _modifiers(modifier))
    if final == "~" and number == _OTHER_KEY:
        return _character(character, _modifiers(modifier))
    if final in _NUMBERED_FINALS and number in _NUMBERED:
        return _modified(Key(_NUMBERED[number], _NUMBERED_FINALS[final]), modifier)
    if final == "R" and number == 1 and modifier > 1:
        return Key("f3", _modifiers(modifier))
    if final in _FOCUS and not parameters:
        return _FOCUS[final]
    # Early xterms put the modifier first: CSI 5 A for CSI 1 ; 5 A.
    return _modified(_CSI_KEYS.get(final), modifier or number)


def _numbers(parameters: bytes) -> list[int]:
    return [int(parameter.partition(b":")[0] or 0) for parameter in parameters.split(b";")]


def _modifiers(parameter: int) -> Modifier:
    return Modifier(max(parameter - 1, 0) & 0xF)


def _modified(key: Key | None, parameter: int) -> Key | None:
    if key is None or parameter <= 1:
        return key
    return Key(key.name, key.modifiers | _modifiers(parameter))


def _character(code: int, modifiers: Modifier) -> Event | None:
    """A character with modifiers, as a terminal without these extensions would have sent it."""
    if not 0 < code <= sys.maxunicode or 0xD800 <= code <= 0xDFFF:
        return None
    text = chr(code)
    if text in "\b\x7f":
        return Key("backspace", modifiers)
    pressed = Key(text.lower()[0], modifiers)
    if Modifier.SHIFT in modifiers:
        if text == "\t":
            return Key("tab", modifiers)
        text = text.upper()
    if Modifier.CTRL in modifiers:
        text = _WITH_CONTROL.get(text, text)
    return Text("\x1b" + text if modifiers & (Modifier.ALT | Modifier.META) else text, pressed)


def _mouse(code: int, column: int, line: int, *, released: bool) -> Mouse:
    group, index = code >> 6, code & 3
    button = 0 if (group, index) == (0, _MOUSE_NO_BUTTON) else _MOUSE_FIRST_BUTTONS[group] + index
    return Mouse(
        "move" if code & _MOUSE_MOVED else "release" if released else "press",
        button,
        max(line - 1, 0),
        max(column - 1, 0),
        Modifier(code >> 2 & 7),
    )
