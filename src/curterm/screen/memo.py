"""A bounded cache that is a plain dict when it hits, so `map` can drive it at C speed."""

from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

MEMO_LIMIT = 4096
STYLES = 32768
"""The limit for a memo by style: a picture drawn in cells has thousands."""


class Memo(dict[Key, Value]):
    """`memo[key]` is `compute(key)`. When full it starts afresh, which needs no bookkeeping."""

    def __init__(self, compute: Callable[[Key], Value], limit: int = MEMO_LIMIT) -> None:
        self._compute = compute
        self._limit = limit

    def __missing__(self, key: Key) -> Value:
        if len(self) >= self._limit:
            self.clear()
        value = self[key] = self._compute(key)
        return value
