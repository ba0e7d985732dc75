"""What the Python apps of one worker share."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from termhost.sessions.python.save_queue import SaveQueue
from termhost.sessions.python.watchdog import Watchdog
from termhost.util.background import spawn
from termhost.util.turns import TurnQueue

CLEANUP_SECONDS = 2


class Runner:
    def __init__(self) -> None:
        self.frames, self.saves, self.watchdog = TurnQueue(), SaveQueue(), Watchdog()
        self._tasks: set[asyncio.Task[None]] = set()

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = spawn(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def close(self) -> None:
        """The apps have been cancelled: give their `finally` blocks a moment."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=CLEANUP_SECONDS)
        for task in self._tasks:
            task.cancel()
        self.saves.close()
        self.watchdog.close()
