"""A caller's wait for a session whose worker or node does not answer."""

import asyncio
import contextlib
import random
from time import monotonic

from curterm import Text
from termhost.calls.keystrokes import INTERRUPT
from termhost.calls.prompts import Declined
from termhost.calls.terminal import CallerTerminal
from termhost.errors import TermhostError
from termhost.util.background import Backoff

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 1
NOTICE_SECONDS = 0.3
CANNOT_REACH = "Your session cannot be reached just now. Please try again later."


class RetryWait:
    """The pauses between tries, with a notice once they add up, and Ctrl-C to give up."""

    def __init__(self, terminal: CallerTerminal, patience: float) -> None:
        self._terminal, self._patience = terminal, patience
        self._began = monotonic()
        self._backoff = Backoff(FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
        self._told = False

    async def pause(self) -> None:
        """Return when it is time to try again. What is typed meanwhile is kept for the session."""
        waited = monotonic() - self._began
        if waited > self._patience:
            raise TermhostError(CANNOT_REACH)
        if waited > NOTICE_SECONDS and not self._told:
            self._told = True
            self._terminal.print("Waiting for your session to answer. Ctrl-C gives up.\n")
        # All of a node's callers lose it in the same instant, and must not all retry in one.
        seconds = self._backoff.next() * random.uniform(0.5, 1)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (self._told and self._interrupted):
                    await self._terminal.wait()
                self._terminal.events.clear()
                raise Declined

    @property
    def _interrupted(self) -> bool:
        return any(isinstance(key, Text) and INTERRUPT in key.text for key in self._terminal.events)
