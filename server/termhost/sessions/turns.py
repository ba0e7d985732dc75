"""Taking turns at the emulator, so that no output, however costly, delays other sessions."""

from time import monotonic

from curterm import Window
from termhost.emulator import Emulator
from termhost.util.turns import TURN_SECONDS, next_turn


class Turns:
    """For a task that has stored output to interpret: a journal, a recording or a screen."""

    def __init__(self) -> None:
        self.deadline = monotonic() + TURN_SECONDS

    async def catch_up(self, emulator: Emulator) -> None:
        """Finish what `emulator` was fed with `deadline`, and rest whenever a turn is over."""
        while monotonic() > self.deadline:
            await self._rest()
            if not emulator.busy:
                break
            emulator.feed(b"", self.deadline)

    async def decode(self, window: Window) -> None:
        """A row is decoded when it is first read, and a large screen can take a second."""
        for row in window.rows:
            _ = row.runs
            if monotonic() > self.deadline:
                await self._rest()

    async def _rest(self) -> None:
        await next_turn()
        self.deadline = monotonic() + TURN_SECONDS
