"""Counting what each address does, for the limits that are per address."""

import math
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from time import monotonic

from termhost.config import Settings

MAX_ADDRESSES = 100_000
IPV6_PREFIX = 64
"""One subscriber has a whole network of this size."""


class AddressLimiter:
    """A count for each address, which starts over `seconds` after it left zero."""

    def __init__(self, settings: Settings, seconds: float = math.inf) -> None:
        self._settings, self._seconds = settings, seconds
        self._counts: dict[str, tuple[int, float]] = {}

    def add(self, address: str, limit: int) -> bool:
        """Count one more, unless that would pass `limit`."""
        key, now = _key(address), monotonic()
        count, expires = self._counts.get(key, (0, now))
        if expires <= now:
            count, expires = 0, now + self._seconds
        if count >= limit and not is_within(address, self._settings.config.limits.exempt):
            return False
        self._counts[key] = count + 1, expires
        if len(self._counts) > MAX_ADDRESSES:
            del self._counts[next(iter(self._counts))]
        return True

    def take_back(self, address: str) -> None:
        key = _key(address)
        count, expires = self._counts.pop(key, (0, 0))
        if count > 1:
            self._counts[key] = count - 1, expires


def is_within(address: str, networks: Iterable[IPv4Network | IPv6Network]) -> bool:
    ip = ip_address(address)
    return any(ip in network for network in networks)


def _key(address: str) -> str:
    if ":" in address:
        return str(ip_network((address.partition("%")[0], IPV6_PREFIX), strict=False))
    return address
