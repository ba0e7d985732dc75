"""Keeping the garbage collector, which stops the event loop, out of callers' way.

Python collects by how many more objects there are. But each frame puts new rows in the place of
old ones, so they would pile up uncounted for one long collection, and then pass for growth.
"""

import contextlib
import gc
import sys
from collections.abc import Iterator

YOUNG_OBJECTS = 10_000
"""About 25 calls' worth. With Python's 700, callers who only type would set off collections."""
FRAMES_PER_COLLECTION = 100
LEAST_GROWTH = 50_000
"""In blocks of memory, from one full collection to the next."""
_RAREST_FULL_COLLECTION = 10_000
"""Young collections to a full one, in case Python has an allocator that counts no blocks."""


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For starting and stopping: no collection walks what exists by the end, then or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class Collector:
    """Collects young objects little and often, and all objects only when memory has grown."""

    def __init__(self) -> None:
        self._is_started = self._full_is_due = False
        self._frames = self._blocks_at_start = self._limit = 0

    def start(self) -> None:
        """Only for a process that is termhost's own."""
        gc.freeze()
        gc.set_threshold(YOUNG_OBJECTS, 0, _RAREST_FULL_COLLECTION)
        gc.callbacks.append(self._follow)
        self._is_started, self._blocks_at_start = True, sys.getallocatedblocks()
        self._limit = self._blocks_at_start + LEAST_GROWTH

    def count_frame(self) -> None:
        self._frames += 1
        if self._frames >= FRAMES_PER_COLLECTION and self._is_started and gc.isenabled():
            gc.collect(2 if self._full_is_due else 1)

    def _follow(self, phase: str, info: dict[str, int]) -> None:
        if phase != "stop":
            return
        blocks = sys.getallocatedblocks()
        if info["generation"] == 2:
            # One that finds little puts off the next. A screen of many colours would start dozens.
            in_use, was_useful = (
                blocks - self._blocks_at_start,
                info["collected"] > YOUNG_OBJECTS // 10,
            )
            self._limit = blocks + max(LEAST_GROWTH, in_use // 4 if was_useful else in_use)
        self._frames, self._full_is_due = 0, blocks > self._limit
        gc.set_threshold(YOUNG_OBJECTS, 0, 0 if self._full_is_due else _RAREST_FULL_COLLECTION)


collector = Collector()
