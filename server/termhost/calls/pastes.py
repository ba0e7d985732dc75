"""Keeping the rest of a paste from whatever follows the prompt that it was pasted at.

A terminal that brackets its pastes says where they end. From any other, a paste is known by its
pace: it comes faster than anybody types, and it is over when the line falls silent.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from time import monotonic

from curterm import Paste, escape_timeout
from termhost.calls.keystrokes import count_keystrokes
from termhost.calls.output_queue import BITS_PER_BYTE
from termhost.calls.terminal import CallerTerminal

MIN_PASTE_LENGTH = 8
"""Fewer keys at once may be typing that the network held up."""
KEY_SECONDS = 0.05
"""Nobody keeps up this pace by hand, and a line of 300 bits a second beats it."""
SHORT_SILENCE, LONG_SILENCE, LONGEST_SILENCE = 0.1, 0.5, 2.0
"""Seconds that end a paste: when there may be no more of it, when there is, and on any line."""
_KEYS_TIMED = 256


class Pace:
    """How fast the latest keystrokes came."""

    def __init__(self, baud: int) -> None:
        self._key_seconds = max(KEY_SECONDS, 1.5 * BITS_PER_BYTE / baud if baud else 0)
        self._least_silence = escape_timeout(baud)
        self._times: deque[float] = deque(maxlen=_KEYS_TIMED)

    def note(self, count: int) -> None:
        self._times += [monotonic()] * min(count, _KEYS_TIMED)

    @property
    def burst(self) -> list[float]:
        """The times of the latest keystrokes, as far back as they are too fast for typing."""
        times = list(self._times)
        for start in range(max(1, len(times) - MIN_PASTE_LENGTH + 1) if times else 0):
            if times[-1] - times[start] <= (len(times) - start - 1) * self._key_seconds:
                return times[start:]
        return []

    def silence(self, at_least: float = 0) -> float:
        """How long a pause has to be, to be more than one of the burst's own."""
        longest = max((after - before for before, after in pairwise(self.burst)), default=0)
        return min(max(at_least, self._least_silence, 3 * longest), LONGEST_SILENCE)


@contextlib.contextmanager
def bracketed_pastes(terminal: CallerTerminal) -> Iterator[None]:
    """Outside full-screen mode, have a terminal that can bracket its pastes do so."""
    strings = terminal.cur_term.entry.strings
    on, off = (strings["BE"], strings["BD"]) if {"BE", "BD"} <= strings.keys() else (b"", b"")
    terminal.cur_term.put(on)
    try:
        yield
    finally:
        terminal.cur_term.put(off)
        terminal.cur_term.flush()


async def drop_bracketed_paste(terminal: CallerTerminal) -> None:
    """Drop what is left of one that has begun, however long its end takes to come."""
    while True:
        while terminal.events and isinstance(piece := terminal.events[0], Paste):
            terminal.events.popleft()
            if piece.last:
                return
        if terminal.events:
            return
        await terminal.wait()


async def drop_burst(terminal: CallerTerminal, pace: Pace, silence: float = SHORT_SILENCE) -> None:
    """If the keystrokes that `pace` has noted are the start of a paste, drop the rest of it."""
    noted = 0
    while True:
        waiting = count_keystrokes(terminal.events)
        pace.note(waiting - noted)
        noted = waiting
        if not pace.burst:
            return
        if len(pace.burst) >= MIN_PASTE_LENGTH and waiting:
            break
        if not await more_within(terminal, pace.silence(silence), noted):
            return
    while True:
        terminal.events.clear()
        if not await more_within(terminal, pace.silence(LONG_SILENCE)):
            return
        pace.note(count_keystrokes(terminal.events))


async def more_within(terminal: CallerTerminal, seconds: float, known: int = 0) -> bool:
    """Whether more than `known` keystrokes are waiting, now or within `seconds`."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while count_keystrokes(terminal.events) <= known:
                await terminal.wait()
    return count_keystrokes(terminal.events) > known
