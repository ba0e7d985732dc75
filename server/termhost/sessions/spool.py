"""Print jobs: what an app sends between `CSI 5 i` and `CSI 4 i`, taken out of its output."""

from dataclasses import dataclass, field

PRINTER_ON, PRINTER_OFF = b"\x1b[5i", b"\x1b[4i"
MAX_JOBS = 100
_OVERLAP = len(PRINTER_ON) - 1


@dataclass(slots=True)
class Spool:
    """A session's print jobs, until a terminal with a printer takes them."""

    jobs: list[bytes] = field(default_factory=list)
    unfinished: bytes | None = None
    """The job so far, while the app has the printer on."""
    tail: bytes = b""
    """The end of the last output, where a switch may have begun."""
    overflowed: bool = False

    def divert(self, output: bytes, limit: int) -> bytes:
        """Keep what is for the printer, up to `limit` bytes in all, and return the rest."""
        shown = b""
        while output:
            switch = PRINTER_ON if self.unfinished is None else PRINTER_OFF
            joined = self.tail + output
            found = joined.find(switch)
            cut = len(output) if found < 0 else found + len(switch) - len(self.tail)
            if self.unfinished is None:
                shown += output[:cut]
                self.tail = joined[-_OVERLAP:]
                if found >= 0:
                    self.unfinished = self.tail = b""
                    # The emulator ignores both, and a recording must not leave a printer on.
                    shown += PRINTER_OFF
            elif found < 0:
                self.unfinished += self._what_fits(joined[:-_OVERLAP], limit)
                self.tail = joined[-_OVERLAP:]
            else:
                job = self.unfinished + joined[:found]
                self.unfinished, self.tail = None, b""
                self.add(job, limit)
            output = output[cut:]
        return shown

    def add(self, job: bytes, limit: int) -> None:
        if job := self._what_fits(job, limit):
            self.jobs.append(job)

    def take_overflow(self) -> bool:
        """Whether a job has been cut short since this was last asked."""
        overflowed, self.overflowed = self.overflowed, False
        return overflowed

    def _what_fits(self, text: bytes, limit: int) -> bytes:
        used = len(self.unfinished or b"") + sum(map(len, self.jobs))
        room = max(0, limit - used) if len(self.jobs) < MAX_JOBS else 0
        self.overflowed |= len(text) > room
        return text[:room]
