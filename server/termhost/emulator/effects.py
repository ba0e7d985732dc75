"""What output causes besides drawing, gathered from libghostty's callbacks."""

from typing import Any, NamedTuple

from termhost.emulator._native import TYPES, ffi, lib
from termhost.emulator.answers import corrected


class Copy(NamedTuple):
    """Text for the caller's clipboard."""

    text: str
    primary: bool
    """Whether it is for the primary selection instead."""


class Effects(NamedTuple):
    replies: bytes = b""
    """As for a caller with a dark terminal and no clipboard: see `answers.for_caller`."""
    rang: bool = False
    flashed: bool = False
    copies: tuple[Copy, ...] = ()
    """The last for each selection."""


_NO_EFFECTS = Effects()


class _Gathered:
    """Feeding is synchronous, so one of these serves every emulator."""

    def __init__(self) -> None:
        self._replies = bytearray()
        self._rang = self._flashed = False
        self._copies: dict[bool, Copy] = {}

    def reply(self, reply: bytes) -> None:
        self._replies += reply

    def ring(self) -> None:
        self._rang = True

    def flash(self) -> None:
        self._flashed = True

    def copy(self, copy: Copy) -> None:
        self._copies[copy.primary] = copy

    def take(self) -> Effects:
        if not (self._replies or self._rang or self._flashed or self._copies):
            return _NO_EFFECTS
        taken = Effects(bytes(self._replies), self._rang, self._flashed, (*self._copies.values(),))
        self._replies.clear()
        self._copies.clear()
        self._rang = self._flashed = False
        return taken


gathered = _Gathered()


def _on_reply(terminal: Any, userdata: Any, data: Any, length: int) -> None:
    gathered.reply(corrected(ffi.buffer(data, length)[:]))


def _on_bell(terminal: Any, userdata: Any) -> None:
    gathered.ring()


def _on_copy(terminal: Any, userdata: Any, write: Any) -> None:
    data = write.contents[0].data if write.contents_len else None
    text = ffi.buffer(data.ptr, data.len)[:].decode(errors="replace") if data else ""
    gathered.copy(Copy(text, write.location == lib.GHOSTTY_CLIPBOARD_LOCATION_PRIMARY))


CALLBACKS = [
    (option, ffi.callback(TYPES[kind].item, function))
    for option, kind, function in (
        (lib.GHOSTTY_TERMINAL_OPT_WRITE_PTY, "TerminalWritePtyFn", _on_reply),
        (lib.GHOSTTY_TERMINAL_OPT_BELL, "TerminalBellFn", _on_bell),
        (lib.GHOSTTY_TERMINAL_OPT_CLIPBOARD_WRITE, "TerminalClipboardWriteFn", _on_copy),
    )
]
"""There is none for reading the clipboard, so that is never answered."""
