"""Bytes from a terminal to key, mouse and paste events."""

from curterm.keys.decoder import KeyDecoder, escape_timeout
from curterm.keys.events import Event, Focus, Key, Modifier, Mouse, Paste, Reply, Text

__all__ = [
    "Event",
    "Focus",
    "Key",
    "KeyDecoder",
    "Modifier",
    "Mouse",
    "Paste",
    "Reply",
    "Text",
    "escape_timeout",
]
