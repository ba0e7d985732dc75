"""An event loop whose clock moves only when all its tasks are waiting, and then at once.

Code that goes by the pace of its input sees the same pace on any machine. Only what is ready
without delay can be waited for: socket pairs, but no thread and no other process.
"""

import asyncio
import selectors


class _Selector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        if not (ready := super().select(0)):
            assert timeout is not None, "every task is waiting for ever"
            self.now += timeout
        return ready


class MadeUpTimeLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._clock = _Selector()
        super().__init__(self._clock)

    def time(self):
        return self._clock.now
