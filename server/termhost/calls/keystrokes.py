"""Keystrokes for termhost's own prompts and menus.

A keystroke is one character, or the name of a key. Enter is always CR and rubbing out always BS,
whatever the terminal sends.
"""

from collections import deque

from curterm import Event, Key, Paste, Text

ENTER, RUB_OUT, ESCAPE = "\r", "\b", "\x1b"
INTERRUPT, END_OF_INPUT, KILL_LINE, MENU_KEY = "\x03", "\x04", "\x15", "\x1c"

_SAME_AS = {"\n": ENTER, "kp_enter": ENTER, "\x7f": RUB_OUT, "backspace": RUB_OUT}


def take_keystroke(events: deque[Event]) -> str | None:
    """Remove and return the first keystroke of `events`, dropping whatever is not typing."""
    while events:
        match events.popleft():
            case Text(text) | Paste(text) if text:
                if text[1:]:
                    events.appendleft(Text(text[1:]))
                return _SAME_AS.get(text[0], text[0])
            case Key(name):
                return _SAME_AS.get(name, name)
    return None


def edited(text: str, key: str, limit: int) -> str:
    """`text` after `key` is pressed at its end."""
    if key in (RUB_OUT, "left", "delete"):
        return text[:-1]
    if key == KILL_LINE:
        return ""
    return text + key if len(key) == 1 and key.isprintable() and len(text) < limit else text
