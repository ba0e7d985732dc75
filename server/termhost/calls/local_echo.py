"""A half-duplex terminal, which shows each key itself as it sends it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import takewhile
from operator import eq

from curterm import Event, Key, Screen, Text
from termhost.util.background import Timer

ECHO_SECONDS = 0.2
"""What the app has not echoed by then, such as a password, is painted over."""
_REMEMBERED_BYTES = 1024


class LocalEcho:
    """Keeps typing from being shown twice. Calls `repaint` when the screen may need mending."""

    def __init__(self, repaint: Callable[[], None]) -> None:
        self._shown = b""
        """Outside full-screen mode: what the terminal has shown, and has not been sent since."""
        self._repaint = Timer(repaint)

    def typed(self, events: Iterable[Event], screen: Screen) -> None:
        for event in events:
            if not isinstance(event, Text | Key):
                continue
            text = event.text if isinstance(event, Text) else event.control
            if screen.addressable and screen.physical:
                _note_on_screen(text or "\b", screen)
                self._repaint.cancel()
                self._repaint.start(ECHO_SECONDS)
            else:
                self._shown += text.replace("\x7f", "").encode(errors="replace")
                self._shown = self._shown[-_REMEMBERED_BYTES:]

    def without_echo(self, pieces: list[bytes | float]) -> list[bytes | float]:
        """`pieces`, less any start that the terminal has shown already."""
        if not (self._shown and isinstance(first := pieces[0], bytes)):
            return pieces
        same = sum(takewhile(bool, map(eq, self._shown.upper(), first.upper())))
        self._shown = self._shown[same:] if same == len(first) else b""
        return [first[same:], *pieces[1:]]


def _note_on_screen(text: str, screen: Screen) -> None:
    for character in text:
        is_text = character.isprintable()
        if is_text and character.isascii() and screen.can_echo:
            screen.echoed(character)
        elif is_text or character == "\n" or not (shown := screen.physical):
            screen.invalidate()
        else:
            screen.assume(replace(shown, keys=screen.keys))  # Only the cursor has moved.
