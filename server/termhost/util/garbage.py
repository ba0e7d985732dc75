"""Keeping the garbage collector, which stops the event loop, out of callers' way."""

import contextlib
import gc
from collections.abc import Iterator

YOUNG_OBJECTS = 10_000
"""About 25 calls' worth. With Python's 700, callers who only type would set off collections."""
RAREST_FULL_COLLECTION = 16
"""In collections of the middle generation."""


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For starting and stopping: no collection walks what exists by the end, then or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def collect_only_on_growth() -> None:
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS, 1, 1)
    gc.callbacks.append(_pace_full_collections)


def _pace_full_collections(phase: str, info: dict[str, int]) -> None:
    """One that finds little puts off the next. A screen of many colours would set off dozens."""
    if phase == "stop" and info["generation"] == 2:
        interval = min(4 * gc.get_threshold()[2], RAREST_FULL_COLLECTION)
        was_useful = info["collected"] > YOUNG_OBJECTS // 10
        gc.set_threshold(YOUNG_OBJECTS, 1, 1 if was_useful else interval)
