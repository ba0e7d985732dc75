"""Sending print jobs to a caller's printer, in its terminal's own codes and at a safe rate."""

import asyncio
import re
from collections.abc import Callable, Iterator

from curterm import Entry, Screen, mcprint
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.spool import Spool
from termhost.util.background import spawn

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


def _has_printer(entry: Entry) -> bool:
    return "mc5p" in entry.strings or ("mc5" in entry.strings and "mc4" in entry.strings)


class Printer:
    """Prints a session's jobs for one call. `on_printed` is told that the spool has changed."""

    def __init__(
        self,
        terminal: CallerTerminal,
        spool: Spool,
        tell: Callable[[str], None],
        on_printed: Callable[[], None],
    ) -> None:
        self._terminal, self._spool = terminal, spool
        self._tell, self._on_printed = tell, on_printed
        self._printing: asyncio.Task[None] | None = None
        self._jobs_announced = 0

    def attend(self) -> None:
        """Start on any jobs that wait, or say why they cannot be printed."""
        waiting = len(self._spool.jobs)
        if self._spool.take_overflow():
            self._tell("A print job was cut short: too much is waiting to be printed.")
        if not waiting or self._printing:
            return
        if _has_printer(self._terminal.cur_term.entry):
            self._printing = spawn(self._print())
        elif waiting != self._jobs_announced:
            self._jobs_announced = waiting
            self._tell(f"This terminal has no printer. Print jobs kept for one: {waiting}.")

    def stop(self) -> None:
        if self._printing:
            self._printing.cancel()

    async def _print(self) -> None:
        self._tell("Printing.")
        try:
            # A job that a hang-up cuts off stays, and is printed whole the next time.
            while self._spool.jobs and await self._print_job(self._spool.jobs[0]):
                del self._spool.jobs[0]
        finally:
            self._printing = None
            self._on_printed()
        # Many emulators claim a printer and then put the job on the screen.
        if not self._terminal.info.baud:
            self._terminal.screen.invalidate()
        self._tell("")

    async def _print_job(self, job: bytes) -> bool:
        """False if the terminal has become one with no printer."""
        terminal, rate = self._terminal, self._terminal.info.print_rate
        length = min(max(1, rate // PIECES_PER_SECOND), MAX_PIECE_BYTES)
        for piece in pieces(printable(job, terminal.screen), length):
            while not terminal.output.idle:  # noqa: ASYNC110 (the scheduler has the idle callback)
                await asyncio.sleep(1 / PIECES_PER_SECOND)
            if not _has_printer(terminal.cur_term.entry):
                return False
            with terminal.as_current():
                mcprint(piece)
            await asyncio.sleep(len(piece) / rate)
        return True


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
