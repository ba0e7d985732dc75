"""Work that one message can cause in thousands of sessions, spread out so that keys get through."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from time import monotonic

from termhost import log
from termhost.sessions.turns import TURN_SECONDS
from termhost.util.background import Timer, spawn

SAVE_SECONDS = 1
"""How long a change waits to be saved, so that many changes make one dump."""
SAVING_SHARE, MAX_REST_SECONDS = 0.1, 1


class FrameQueue:
    """Sessions that have a new picture. Each is shown once, however often it was added."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[Callable[[], None], None] = OrderedDict()
        self._timer = Timer(self._take_turn)

    def add(self, show: Callable[[], None], *, first: bool = False) -> None:
        self._waiting[show] = None
        if first:
            self._waiting.move_to_end(show, last=False)
        self._timer.start(0)

    def _take_turn(self) -> None:
        deadline = monotonic() + TURN_SECONDS
        while self._waiting and monotonic() < deadline:
            show, _ = self._waiting.popitem(last=False)
            try:
                show()
            except Exception as error:  # An app can put anything in a window.
                log.bug(error)
        if self._waiting:
            self._timer.start(0)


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
