"""Taking turns at the emulator, so that no output, however costly, delays other sessions."""

import asyncio
from time import monotonic

from termhost.emulator import Emulator

TURN_SECONDS = 0.003
REST_SECONDS = 0.002


class Turns:
    """For a task that has stored output to interpret: a journal or a recording."""

    def __init__(self) -> None:
        self.deadline = monotonic() + TURN_SECONDS

    async def catch_up(self, emulator: Emulator) -> None:
        """Finish what `emulator` was fed with `deadline`, and rest whenever a turn is over."""
        while monotonic() > self.deadline:
            await asyncio.sleep(REST_SECONDS)
            self.deadline = monotonic() + TURN_SECONDS
            if not emulator.busy:
                break
            emulator.feed(b"", self.deadline)
