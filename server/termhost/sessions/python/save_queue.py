"""Saving sessions one at a time, since one message can change thousands of them."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from time import monotonic

from termhost import log
from termhost.util.background import spawn

SAVE_SECONDS = 1
"""How long a change waits to be saved, so that many changes make one dump."""
SAVING_SHARE, MAX_REST_SECONDS = 0.1, 1


class SaveQueue:
    """Sessions that may have changed. They are saved one at a time, in a share of the time."""

    def __init__(self) -> None:
        self._due: OrderedDict[Callable[[], Awaitable[None]], float] = OrderedDict()
        self._saving: asyncio.Task[None] | None = None

    def add(self, save: Callable[[], Awaitable[None]]) -> None:
        if save not in self._due:
            self._due[save] = monotonic() + SAVE_SECONDS
            self._saving = self._saving or spawn(self._save_all())

    def close(self) -> None:
        self._due.clear()
        if self._saving:
            self._saving.cancel()

    async def _save_all(self) -> None:
        while self._due:
            save, due = next(iter(self._due.items()))
            await asyncio.sleep(due - monotonic())
            del self._due[save]
            started = monotonic()
            try:
                await save()
            except Exception as error:  # If this loop ended, no session would be saved again.
                log.bug(error)
            await asyncio.sleep(min((monotonic() - started) / SAVING_SHARE, MAX_REST_SECONDS))
        self._saving = None
