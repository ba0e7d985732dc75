"""Knowing whose output was in the emulator when the process died.

libghostty aborts on what it cannot handle. So each call into it is bracketed by writing the
emulator's name to a mapped file, and a fatal signal appends Python's traceback to that file. A
SIGKILL leaves no traceback: it comes from outside, and says nothing of the output.
"""

import faulthandler
import mmap
import os
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, TypeVarTuple

_NAME_BYTES = 4096
_NAMELESS = b"?"
"""For an emulator with nothing to blame. An empty name means that none is running."""

scratch = threading.RLock()
"""Held while using the buffers that all emulators share. A process may serve on two threads."""


T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class _Inside:
    """Where the name is written. Until `watch_for_aborts` is called, nobody reads it."""

    name: mmap.mmap | bytearray = bytearray(_NAME_BYTES)


def label(source: Path | None) -> bytes:
    return os.fsencode(source or _NAMELESS)[: _NAME_BYTES - 1] + b"\0"


def blaming(name: bytes, call: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Make a call into the library, with `name` on record for as long as it lasts."""
    with scratch:
        _Inside.name[: len(name)] = name
        try:
            return call(*arguments)
        finally:
            _Inside.name[0] = 0


def is_inside() -> bool:
    return _Inside.name[0] != 0


def last_abort(file: Path) -> Path | None:
    """The source of the output that killed the last process to watch `file`, if any did."""
    try:
        data = file.read_bytes()
    except FileNotFoundError:
        return None
    name = data[:_NAME_BYTES].partition(b"\0")[0]
    return Path(os.fsdecode(name)) if name not in (b"", _NAMELESS) and data[_NAME_BYTES:] else None


def watch_for_aborts(file: Path) -> None:
    """Keep the record in `file`, for the rest of this process's life."""
    fd = os.open(file, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
    # Its block is kept from one process to the next, as the disk may be full by then.
    os.ftruncate(fd, _NAME_BYTES)
    os.posix_fallocate(fd, 0, _NAME_BYTES)
    _Inside.name = mmap.mmap(fd, _NAME_BYTES)
    _Inside.name[0] = 0
    faulthandler.enable(fd, all_threads=False)
    # A panic is SIGILL on x86, and this on ARM.
    faulthandler.register(signal.SIGTRAP, fd, all_threads=False, chain=True)
