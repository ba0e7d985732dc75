"""Counting what each address does, for the limits that are per address."""

import math

from termhost.auth.counts import SharedCounts
from termhost.config import Settings
from termhost.util.addresses import counted_as, is_within


class AddressLimiter:
    """A count for each address, over all of the node's workers. `name` says what is counted.

    A count starts over `seconds` after it left zero. With no `seconds` it is of what is open.
    """

    def __init__(
        self, settings: Settings, counts: SharedCounts, name: str, seconds: float = math.inf
    ) -> None:
        self._settings, self._counts, self._name, self._seconds = settings, counts, name, seconds

    def add(self, address: str, limit: int) -> bool:
        """Count one more, unless that would pass `limit`."""
        # Counted before it is checked, so that two workers cannot both give away the last place.
        self._counts.change(self._count_of(address), self._seconds, 1)
        is_over = self._counts.total(self._count_of(address), self._seconds) > limit
        if is_over and not is_within(address, self._settings.config.limits.exempt):
            self.take_back(address)
            return False
        return True

    def take_back(self, address: str) -> None:
        self._counts.change(self._count_of(address), self._seconds, -1)

    def _count_of(self, address: str) -> str:
        return f"{self._name} {counted_as(address)}"
