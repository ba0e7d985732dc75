"""Pacing the changes that a caller makes to its terminal's info.

A few bytes can ask for a new size or charset, and each costs a whole screen's work. Of changes
that come too fast, only the latest is kept.
"""

import math
from typing import Any

from termhost.calls.call import Call
from termhost.util.background import Timer

FREE_CHANGES = 12
"""Enough for any negotiation."""
CELLS_PER_SECOND = 40_000
MIN_PAUSE_SECONDS = 0.05


class Pacer:
    """Applies a connection's changes of size or type at a bounded rate."""

    def __init__(self) -> None:
        self._free = FREE_CHANGES
        self._waiting: dict[Call, dict[str, Any]] = {}
        self._pause = Timer(self._release)

    def update(self, call: Call, changes: dict[str, Any]) -> None:
        if self._free or call.info.term is None:
            self._free = max(0, self._free - 1)
            call.update(**self._waiting.pop(call, {}) | changes)
            return
        self._waiting.setdefault(call, {}).update(changes)
        if not self._pause.running:
            self._release()

    def _release(self) -> None:
        waiting, self._waiting, cells = self._waiting, {}, 0
        for call, changes in waiting.items():
            cells += max(math.prod(call.info.size), math.prod(changes.get("size", ())))
            call.update(**changes)
        if waiting:
            self._pause.start(max(MIN_PAUSE_SECONDS, cells / CELLS_PER_SECOND))
