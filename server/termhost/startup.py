"""Starting quickly."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For making what will stay. No collection walks it, now or later while callers wait."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
