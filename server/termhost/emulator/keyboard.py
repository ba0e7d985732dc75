"""Events from any terminal, encoded as the xterm that the app believes it runs on.

Keys come from tables here because libghostty's encoder departs from the xterm-256color entry,
which is all an app has to go by: for F3 with a modifier, and from F13 on.
"""

from typing import Any

from curterm import Event, Focus, Key, KeyMode, Modifier, Mouse, Paste, Size, Text
from termhost.emulator._native import (
    array,
    create,
    ffi,
    lib,
    new,
    sized,
)
from termhost.emulator.key_protocols import (
    KeyProtocol,
    encode_character,
    encode_kitty_function,
    encode_text,
)
from termhost.emulator.modes import Mode

_CURSOR_KEYS = {"up": "A", "down": "B", "right": "C", "left": "D"}
_CURSOR_KEYS |= {"begin": "E", "end": "F", "home": "H"}
_CHARACTERS = {"backspace": "\x7f", "tab": "\t"}
_PF_KEYS = {"f1": "P", "f2": "Q", "f3": "R", "f4": "S"}
_NUMBERED_KEYS = {"insert": 2, "delete": 3, "page_up": 5, "page_down": 6, "f5": 15, "f6": 17}
_NUMBERED_KEYS |= {"f7": 18, "f8": 19, "f9": 20, "f10": 21, "f11": 23, "f12": 24}
_KEYPAD = {f"kp_{digit}": str(digit) for digit in range(10)}
_KEYPAD |= {"kp_enter": "\r", "kp_add": "+", "kp_subtract": "-", "kp_multiply": "*"}
_KEYPAD |= {"kp_divide": "/", "kp_decimal": ".", "kp_separator": ",", "kp_equal": "="}
# xterm's F13 and up are F1 to F12 again with these modifiers.
_FUNCTION_BANKS = [
    Modifier(0),
    Modifier.SHIFT,
    Modifier.CTRL,
    Modifier.CTRL | Modifier.SHIFT,
    Modifier.ALT,
    Modifier.ALT | Modifier.SHIFT,
]
_FUNCTION_KEYS = {f"f{n + 1}": (f"f{n % 12 + 1}", _FUNCTION_BANKS[n // 12]) for n in range(63)}


_CALLERS_MODES = [KeyMode(bits) for bits in range(4)]


def callers_mode(modes: frozenset[Mode], protocol: KeyProtocol) -> KeyMode:
    """What the caller's keyboard must tell apart, for the app to get what it has asked for."""
    return _CALLERS_MODES[(Mode.KEYPAD in modes) + 2 * (protocol > 0)]


def encode(
    event: Event, modes: frozenset[Mode], protocol: KeyProtocol, terminal: Any, size: Size
) -> bytes:
    match event:
        case Text(text):
            return (encode_text(event, protocol) if protocol else text).encode()
        case Key():
            return _key(event, modes, protocol).encode()
        case Mouse():
            return _mouse(event, terminal, size)
        case Paste(text, first, last) if Mode.BRACKETED_PASTE in modes:
            return ("\x1b[200~" * first + text + "\x1b[201~" * last).encode()
        case Paste(text):
            return text.encode()
        case Focus(gained) if Mode.FOCUS in modes:
            return b"\x1b[I" if gained else b"\x1b[O"
    return b""


def _key(key: Key, modes: frozenset[Mode], protocol: KeyProtocol) -> str:
    # To an app that has asked for special keys, as curses does, a Wyse's Backspace is Left.
    if key.alias and Mode.CURSOR_KEYS in modes:
        key = Key(key.alias)
    name, bank = _FUNCTION_KEYS.get(key.name, (key.name, Modifier(0)))
    modifiers = key.modifiers | bank
    is_kitty = protocol is KeyProtocol.KITTY
    if name in _CHARACTERS and (code := encode_character(_CHARACTERS[name], modifiers, protocol)):
        return code
    if is_kitty and (code := encode_kitty_function(Key(name, modifiers))):
        return code
    if name == "backspace":
        if Modifier.CTRL in modifiers:
            return "\b"
        return "\x1b\x7f" if Modifier.ALT in modifiers else "\x7f"
    # An ADM-3A's up arrow is Ctrl-K. It is the arrow to an app that has asked for special keys.
    if key.control and Mode.CURSOR_KEYS not in modes:
        return key.control
    if name == "tab":
        return "\x1b[Z" if Modifier.SHIFT in modifiers else "\t"
    if character := _KEYPAD.get(name):
        final = "X" if character == "=" else chr(ord(character) + 0x40)
        return f"\x1bO{final}" if Mode.KEYPAD in modes and not is_kitty else character
    modified = f";{modifiers + 1:d}" if modifiers else ""
    if number := _NUMBERED_KEYS.get(name):
        return f"\x1b[{number}{modified}~"
    if final := _CURSOR_KEYS.get(name) or _PF_KEYS.get(name, ""):
        if modifiers:
            return f"\x1b[1{modified}{final}"
        uses_ss3 = not is_kitty and (name in _PF_KEYS or Mode.CURSOR_KEYS in modes)
        return f"\x1bO{final}" if uses_ss3 else f"\x1b[{final}"
    return key.control


_MOUSE_ACTIONS = {
    "press": lib.GHOSTTY_MOUSE_ACTION_PRESS,
    "release": lib.GHOSTTY_MOUSE_ACTION_RELEASE,
    "move": lib.GHOSTTY_MOUSE_ACTION_MOTION,
}
_MOUSE_BUTTONS = {2: lib.GHOSTTY_MOUSE_BUTTON_MIDDLE, 3: lib.GHOSTTY_MOUSE_BUTTON_RIGHT}
_MOUSE_MODIFIERS = {Modifier.SHIFT: 1, Modifier.CTRL: 2, Modifier.ALT: 4}


def _mouse(mouse: Mouse, terminal: Any, size: Size) -> bytes:
    encoder = create("MouseEncoder", "mouse_encoder")
    lib.ghostty_mouse_encoder_setopt_from_terminal(encoder, terminal)
    # The encoder thinks in pixels, so give it cells of one pixel.
    geometry = sized("MouseEncoderSize")
    geometry.screen_height, geometry.screen_width = size
    geometry.cell_height = geometry.cell_width = 1
    lib.ghostty_mouse_encoder_setopt(encoder, lib.GHOSTTY_MOUSE_ENCODER_OPT_SIZE, geometry)

    event = create("MouseEvent", "mouse_event")
    lib.ghostty_mouse_event_set_action(event, _MOUSE_ACTIONS[mouse.action])
    if 0 < mouse.button <= lib.GHOSTTY_MOUSE_BUTTON_ELEVEN:
        lib.ghostty_mouse_event_set_button(event, _MOUSE_BUTTONS.get(mouse.button, mouse.button))
    held = (bit for modifier, bit in _MOUSE_MODIFIERS.items() if modifier in mouse.modifiers)
    lib.ghostty_mouse_event_set_mods(event, sum(held))
    position = min(mouse.column, size.columns - 1) + 0.5, min(mouse.line, size.lines - 1) + 0.5
    lib.ghostty_mouse_event_set_position(event, position)

    out, length = array("char", 64), new("size_t")
    failure = lib.ghostty_mouse_encoder_encode(encoder, event, out, len(out), length)
    return b"" if failure else bytes(ffi.buffer(out, length[0]))
