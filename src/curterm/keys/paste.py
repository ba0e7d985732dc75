"""One bracketed paste, passed on piece by piece as it arrives."""

import codecs
from collections.abc import Callable

from curterm.keys.events import Paste

START, END = b"\x1b[200~", b"\x1b[201~"

MAX_PIECE = 4096
"""The most bytes that go into one `Paste` event."""
PATIENCE = 2.0
"""Seconds of silence after which a keystroke ends a paste whose end marker was lost."""
MAX_KEYSTROKE = 16
"""More bytes than this at once are the rest of a delayed paste, not a keystroke."""


class PasteReader:
    def __init__(self, charset: str, clock: Callable[[], float]) -> None:
        self.finished = False
        self._decode = codecs.getincrementaldecoder(charset)("replace").decode
        self._clock = clock
        self._heard = clock()
        self._first = True

    def is_abandoned(self, data: bytes) -> bool:
        """Whether `data`, arriving now, shows that the user is back at the keyboard."""
        silence = self._clock() - self._heard
        return silence >= PATIENCE and len(data) <= MAX_KEYSTROKE and END not in data

    def read(self, data: bytes, start: int) -> tuple[list[Paste], int]:
        """The pieces from `start` on, and how far they reach: to the end marker or part of one."""
        self._heard = self._clock()
        end = data.find(END, start)
        if end >= 0:
            return self.finish(data[start:end]), end + len(END)
        end = data.rfind(END[:1], start)
        if end < 0 or not END.startswith(data[end:]):
            end = len(data)
        return self._pieces(data[start:end]), end

    def finish(self, data: bytes) -> list[Paste]:
        self.finished = True
        split = max(len(data) - MAX_PIECE, 0)
        pieces = self._pieces(data[:split])
        return [*pieces, Paste(self._decode(data[split:], True), self._first, True)]

    def _pieces(self, data: bytes) -> list[Paste]:
        pieces = []
        for start in range(0, len(data), MAX_PIECE):
            if text := self._decode(data[start : start + MAX_PIECE]):
                pieces.append(Paste(text, self._first, False))
                self._first = False
        return pieces
