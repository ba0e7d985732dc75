"""Finding out the type of a terminal that did not say: a short probe, and then a question."""

import asyncio
import contextlib
import re

from curterm import Reply
from termhost.calls.output_queue import BITS_PER_BYTE
from termhost.calls.prompts import ask
from termhost.calls.terminal import CallerTerminal
from termhost.calls.terminal_types import UNKNOWN_TERM, resolve

PROBE_SECONDS = 0.15
PROBE_BYTES = 30
MAX_QUESTIONS = 5

_ANSWERS = [
    (rb"\x1b\[=67;84;101;114;109.*", "syncterm"),
    (rb"\x1b\[\?6[2-9](;\d+)*;22(;\d+)*c", "xterm"),
    (rb"\x1b\[\?6[2-9].*c", "vt220"),
    (rb"\x1b\[\?.*c", "vt100"),
    (rb"\x1b/[A-Z]", "vt52"),
]
_CHOICES = {"1": "xterm-256color", "2": "vt100", "3": "ansi", "4": "vt52", "5": "adm3a"}
_CHOICES |= {"6": UNKNOWN_TERM}
# In capitals, since a Commodore may show small letters as graphics.
_CHOICES |= {"7": "PETSCII", "8": "PETSCII-80", "9": "ATASCII"}
_QUESTION = ["Which terminal do you have?", "Type a number, or a name such as wy50."]
_QUESTION += [f"  {number}  {name}" for number, name in _CHOICES.items()]
_LINE_LENGTH = 38
"""An Atari shows CR and LF as two characters, so lines of this length fill its rows of 40."""
_ATARI_CLEAR = "}\r"
"""Brings an Atari to the start of a row. Other terminals write over it."""


async def identify_terminal(terminal: CallerTerminal) -> None:
    if terminal.call.info.term is None:
        await _probe(terminal)
    for _ in range(MAX_QUESTIONS):
        if _is_known(terminal):
            break
        terminal.print(_ATARI_CLEAR + "".join(f"{line:{_LINE_LENGTH}}\n" for line in _QUESTION))
        typed = await ask(
            terminal, f"Terminal [{UNKNOWN_TERM}]: ", unless=lambda: _is_known(terminal)
        )
        choice = typed.strip() or UNKNOWN_TERM
        if not _is_known(terminal):
            terminal.call.update(term=resolve(_CHOICES.get(choice, choice)))
    terminal.call.update(term=terminal.call.info.term or UNKNOWN_TERM)
    terminal.adopt_info()


async def _probe(terminal: CallerTerminal) -> None:
    terminal.questions.probe()
    # Wipe what a terminal that understands neither has printed.
    terminal.print("\r    \r")
    round_trip = (
        PROBE_BYTES * BITS_PER_BYTE / terminal.cur_term.baud if terminal.cur_term.baud else 0
    )
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(PROBE_SECONDS + round_trip):
            while not _is_known(terminal):
                await terminal.wait()


def _is_known(terminal: CallerTerminal) -> bool:
    """An answer to the probe, or to telnet's question, counts however late it is."""
    if terminal.call.info.term is None:
        replies = [event.data for event in terminal.events if isinstance(event, Reply)]
        for pattern, name in _ANSWERS:
            if any(re.fullmatch(pattern, reply) for reply in replies):
                terminal.call.update(term=resolve(name))
                break
    return terminal.call.info.term is not None
