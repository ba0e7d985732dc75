"""Keystrokes for termhost's own prompts and menus.

A keystroke is one character, or the name of a key. Enter is always CR and rubbing out always BS,
whatever the terminal sends. A bracketed paste is text for a prompt, and never a keystroke.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from curterm import Event, Key, Paste, Text

ENTER, RUB_OUT, ESCAPE = "\r", "\b", "\x1b"
INTERRUPT, END_OF_INPUT, KILL_LINE, MENU_KEY = "\x03", "\x04", "\x15", "\x1c"

_SAME_AS = {"\n": ENTER, "kp_enter": ENTER, "\x7f": RUB_OUT, "backspace": RUB_OUT}


def take_keystroke(events: deque[Event]) -> str | None:
    """Remove and return the first keystroke of `events`, dropping whatever is not typing."""
    while events:
        if key := take_first(events):
            return key
    return None


def take_first(events: deque[Event], *, pasted: bool = False) -> str:
    """Remove the first event, or one character of it. Returns the keystroke, if that was one.

    With `pasted`, the text and line ends of a bracketed paste count too.
    """
    match event := events.popleft():
        case Text(text) | Paste(text) if text and (pasted or isinstance(event, Text)):
            if rest := text[2:] if text.startswith("\r\n") else text[1:]:
                events.appendleft(replace(event, text=rest))
            key = _SAME_AS.get(text[0], text[0])
            return key if isinstance(event, Text) or key == ENTER or key.isprintable() else ""
        case Key(name):
            return _SAME_AS.get(name, name)
    return ""


def count_keystrokes(events: Iterable[Event]) -> int:
    return sum(
        len(each.text) if isinstance(each, Text) else isinstance(each, Key) for each in events
    )


def edited(text: str, key: str, limit: int) -> str:
    """`text` after `key` is pressed at its end."""
    if key in (RUB_OUT, "left", "delete"):
        return text[:-1]
    if key == KILL_LINE:
        return ""
    return text + key if len(key) == 1 and key.isprintable() and len(text) < limit else text
