"""Keeping the garbage collector out of callers' way.

A full collection stops the event loop for as long as it takes to walk every session. Python starts
one whenever enough objects have grown old, which mere typing brings about, though it leaves no
cycles. Here it takes a heap that has really grown.
"""

import asyncio
import contextlib
import gc
import sys
from collections.abc import Iterator

CHECK_SECONDS = 2
GROWTH = 1.25
_NEVER = 1 << 30


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For starting and stopping: no collection walks what exists by the end, then or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


async def collect_on_growth() -> None:
    gc.freeze()
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    least = sys.getallocatedblocks()
    while True:
        await asyncio.sleep(CHECK_SECONDS)
        blocks = sys.getallocatedblocks()
        least = min(least, blocks)
        if blocks > GROWTH * least:
            gc.collect()
            least = sys.getallocatedblocks()
