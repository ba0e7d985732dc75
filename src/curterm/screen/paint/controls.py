"""An entry's control strings as they go on the line: expanded, padded and remembered.

Padding is part of the string, so a string's length is its cost and the painter chooses between
ways of doing something with `min(..., key=len)`. A terminal with no pad character needs a wait
instead. That travels as a marker at least as long as the padding it stands for, which `pieces`
turns back into seconds. Text never holds a NUL, so it cannot pass for a marker.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from curterm.screen.memo import Memo
from curterm.terminfo.entry import Entry
from curterm.terminfo.padding import pad
from curterm.terminfo.parameters import expand

_WAIT = re.compile(rb"\0\xff(\d+) *\xff\0")
_MICROSECONDS = 1_000_000
_BITS_PER_PAD = 9
_FAST_LINE = 38400
"""From this speed on, which is also what a pseudo-terminal claims, time is dearer than bytes."""
_CSI = (b"\x1b[", b"\x9b")


def shortest(choices: Iterable[bytes | None]) -> bytes | None:
    """The cheapest of the choices that exist; the first of them in a tie."""
    best = None
    for choice in choices:
        if choice is not None and (best is None or len(choice) < len(best)):
            best = choice
    return best


def chain(*steps: bytes | None) -> bytes | None:
    """All the steps in turn, or None if the terminal lacks one."""
    return None if None in steps else b"".join(filter(None, steps))


class Controls:
    """One entry's capabilities, ready to send at one line speed."""

    def __init__(self, entry: Entry, baud: int, feed_may_return: bool = False) -> None:
        self.entry = entry
        self.baud = baud
        self.bytes_are_dear = 0 < baud < _FAST_LINE
        self.feed_may_return = feed_may_return
        """Whether something on the way may turn LF into CR LF."""
        self.flags = entry.flags
        self.is_ecma48 = entry.strings.get("cup", b"").startswith(_CSI)
        self._strings = Memo(self._build)

    def __contains__(self, name: str) -> bool:
        return bool(self.entry.strings.get(name))

    def get(self, name: str, *parameters: int, affected: int = 1) -> bytes | None:
        """The capability, ready to send; None if it is absent or empty."""
        return self._strings[name, parameters, affected]

    def optional(self, *names: str) -> bytes:
        """Those of the capabilities that exist, in turn."""
        return b"".join(self.get(name) or b"" for name in names)

    def repeated(self, once: str, counted: str, count: int, affected: int = 1) -> bytes | None:
        """The cheaper of `once` sent `count` times and `counted` given the count."""
        single = self.get(once, affected=affected)
        return shortest((single and single * count, self.get(counted, count, affected=affected)))

    def padded(self, string: bytes, affected: int = 1, *, always: bool = False) -> bytes:
        if b"$<" not in string:
            return string
        return b"".join(
            piece if isinstance(piece, bytes) else self._wait_marker(piece)
            for piece in pad(string, self.entry, self.baud, affected, always=always)
        )

    def pieces(self, output: bytes) -> list[bytes | float]:
        """Split output into what to send and the seconds to wait in between."""
        parts = _WAIT.split(output)
        return [int(part) / _MICROSECONDS if odd % 2 else part for odd, part in enumerate(parts)]

    def _build(self, key: tuple[str, tuple[int, ...], int]) -> bytes | None:
        name, parameters, affected = key
        string = self.entry.strings.get(name)
        if not string:
            return None
        if parameters:
            string = expand(string, *parameters)
        return self.padded(string, affected, always=name in ("bel", "flash"))

    def _wait_marker(self, seconds: float) -> bytes:
        length = int(seconds * self.baud / _BITS_PER_PAD)
        return (b"\0\xff%d" % round(seconds * _MICROSECONDS)).ljust(length - 2) + b"\xff\0"


@lru_cache(maxsize=64)
def controls_for(entry: Entry, baud: int, feed_may_return: bool = False) -> Controls:
    return Controls(entry, baud, feed_may_return)
