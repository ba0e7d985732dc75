"""A caller's wait for a session whose worker or node does not answer."""

import asyncio
import contextlib
import random
from time import monotonic

from curterm.keys import Text
from termhost.calls.keystrokes import INTERRUPT
from termhost.calls.prompts import Declined
from termhost.calls.terminal import Line
from termhost.errors import TermhostError

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 1
NOTICE_SECONDS = 0.3
CANNOT_REACH = "Your session cannot be reached just now. Please try again later."


class Vigil:
    def __init__(self, line: Line, patience: float) -> None:
        self._line, self._patience = line, patience
        self._began = monotonic()
        self._pause = FIRST_PAUSE_SECONDS
        self._told = False

    async def pause(self) -> None:
        """Return when it is time to try again. What is typed meanwhile is kept for the session."""
        waited = monotonic() - self._began
        if waited > self._patience:
            raise TermhostError(CANNOT_REACH)
        if waited > NOTICE_SECONDS and not self._told:
            self._told = True
            self._line.print("Waiting for your session to answer. Ctrl-C gives up.\n")
        # All of a node's callers lose it in the same instant, and must not all retry in one.
        seconds = self._pause * random.uniform(0.5, 1)
        self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (self._told and self._interrupted):
                    await self._line.wait()
                self._line.events.clear()
                raise Declined

    @property
    def _interrupted(self) -> bool:
        return any(isinstance(key, Text) and INTERRUPT in key.text for key in self._line.events)
