"""Counts that all of a node's workers see, in memory that they share.

Each worker writes only tables of its own, and reads everyone's. So there is no lock for a worker
to hang or die with, and what a dead worker held can be told from the rest.
"""

import copy
import hashlib
import math
import mmap
import secrets
import struct
from time import monotonic
from typing import NamedTuple, Self

MAX_COUNTS = 400_000
"""In each table. A page of it takes memory only once it is used."""
_BUCKET_SLOTS = 8
_SLOT = struct.Struct("QQd")


class _Slot(NamedTuple):
    key: int
    number: int
    expires: float


class _Table:
    """A hash table of fixed size. A full bucket loses the count that would expire first."""

    def __init__(self) -> None:
        self._buckets = MAX_COUNTS // _BUCKET_SLOTS
        self._memory = mmap.mmap(-1, self._buckets * _BUCKET_SLOTS * _SLOT.size)

    def get(self, key: int, now: float) -> _Slot | None:
        found = (slot for slot in self._bucket(key).values() if slot.key == key)
        return next((slot for slot in found if slot.expires > now), None)

    def put(self, new: _Slot) -> None:
        slots = self._bucket(new.key)
        offset = min(slots, key=lambda at: (slots[at].key != new.key, slots[at].expires))
        # Not pack_into, which clears the slot first, in view of the other workers.
        self._memory[offset : offset + _SLOT.size] = _SLOT.pack(*new)

    def clear(self) -> None:
        self._memory.madvise(mmap.MADV_REMOVE)

    def _bucket(self, key: int) -> dict[int, _Slot]:
        first = key % self._buckets * _BUCKET_SLOTS
        offsets = range(first * _SLOT.size, (first + _BUCKET_SLOTS) * _SLOT.size, _SLOT.size)
        return {at: _Slot(*_SLOT.unpack_from(self._memory, at)) for at in offsets}


class SharedCounts:
    """Make it before the workers are forked, and give each its own `for_worker`.

    A count lasts `seconds` from when it left zero. With `math.inf` it is of things that the worker
    holds, such as connections, and lasts no longer than the worker.
    """

    def __init__(self, workers: int = 1) -> None:
        self._timed = [_Table() for _ in range(workers)]
        self._held = [_Table() for _ in range(workers)]
        self._secret = secrets.token_bytes(16)
        self._worker = 0

    def for_worker(self, index: int) -> Self:
        view = copy.copy(self)
        view._worker = index
        return view

    def release_held(self) -> None:
        """For when the worker has died."""
        self._held[self._worker].clear()

    def total(self, name: str, seconds: float) -> int:
        key, now = self._key(name), monotonic()
        return sum(slot.number for table in self._tables(seconds) if (slot := table.get(key, now)))

    def change(self, name: str, seconds: float, by: int) -> None:
        key, now, table = self._key(name), monotonic(), self._tables(seconds)[self._worker]
        _, number, expires = table.get(key, now) or (key, 0, now + seconds)
        if number + by >= 0:
            table.put(_Slot(key, number + by, expires if number + by else 0))

    def _tables(self, seconds: float) -> list[_Table]:
        return self._held if seconds == math.inf else self._timed

    def _key(self, name: str) -> int:
        """Keyed, so that no caller can choose addresses that push another's count out."""
        digest = hashlib.blake2b(name.encode(), digest_size=8, key=self._secret).digest()
        return int.from_bytes(digest)
