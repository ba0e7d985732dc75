"""Keeping the garbage collector, which stops the event loop, out of callers' way."""

import contextlib
import gc
from collections.abc import Iterator

YOUNG_OBJECTS = 10_000
"""About 25 calls' worth. With Python's 700, callers who only type would set off collections."""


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
