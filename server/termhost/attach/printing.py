"""Sending print jobs to a caller's printer, in its terminal's own codes and at a safe rate."""

import asyncio
import re
from collections.abc import Iterator

from curterm import Entry, Screen, mcprint
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.spool import Spool

PIECES_PER_SECOND = 4
MAX_PIECE_BYTES = 250
"""Some terminals take the length in one byte."""

# What a terminal may act on instead of passing it on: whole control sequences and strings, a
# reset, a stray ESC, flow control, ENQ, and C1. A printer's own two-byte escapes are let through.
_UNSAFE = re.compile(
    r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?"
    r"|\x1b[]PX^_k][^\x07\x1b]*(?:\x07|\x1b\\)?"
    r"|\x1b[cZ]|\x1b(?![ -~])"
    r"|[\0\x05\x11\x13\x18\x1a\x7f-\x9f]"
)


def has_printer(entry: Entry) -> bool:
    return "mc5p" in entry.strings or ("mc5" in entry.strings and "mc4" in entry.strings)


async def print_spool(terminal: CallerTerminal, spool: Spool) -> None:
    """Print and remove each job. One cut off by a hang-up is printed whole the next time."""
    while spool.jobs:
        rate = terminal.info.print_rate
        length = min(max(1, rate // PIECES_PER_SECOND), MAX_PIECE_BYTES)
        for piece in pieces(printable(spool.jobs[0], terminal.screen), length):
            while not terminal.output.idle:  # noqa: ASYNC110 (the scheduler has the idle callback)
                await asyncio.sleep(1 / PIECES_PER_SECOND)
            if not has_printer(terminal.cur_term.entry):
                return
            with terminal.as_current():
                mcprint(piece)
            await asyncio.sleep(len(piece) / rate)
        del spool.jobs[0]


def printable(job: bytes, screen: Screen) -> bytes:
    """`job` in the terminal's charset, with nothing left in it that could end printer mode."""
    text = _UNSAFE.sub("", job.decode(errors="replace"))
    runs = re.split(r"([\0-\x1f]+)", text)
    data = b"".join(
        run.encode() if index % 2 else screen.encode(run) for index, run in enumerate(runs)
    )
    if screen.charset != "utf-8":
        data = data.replace(b"\x9b", b"c")  # CP437's cent sign is also CSI.
    printer_off = re.sub(rb"\$<.*?>", b"", screen.terminal.entry.strings.get("mc4", b""))
    # Replacing, where removing could join two halves into a new one.
    return data.replace(printer_off, b"?") if printer_off else data


def pieces(data: bytes, length: int) -> Iterator[bytes]:
    """Cut `data` anywhere but after an ESC or inside a UTF-8 character."""
    for piece in re.finditer(rb"(?s).{1,%d}(?:(?<=\x1b).)?[\x80-\xbf]{0,3}" % length, data):
        yield piece[0]
