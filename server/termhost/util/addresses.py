"""Callers' IP addresses, as the limits see them."""

from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network

IPV6_PREFIX = 64
"""One subscriber has a whole network of this size."""


def is_within(address: str, networks: Iterable[IPv4Network | IPv6Network]) -> bool:
    ip = ip_address(address)
    return any(ip in network for network in networks)


def counted_as(address: str) -> str:
    if ":" in address:
        return str(ip_network((address.partition("%")[0], IPV6_PREFIX), strict=False))
    return address
