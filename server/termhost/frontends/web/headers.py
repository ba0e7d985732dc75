"""Judging a request by its headers: which site it is for, which page made it, and who sent it."""

import re
import socket
from collections.abc import Sequence

from termhost.config import Listener
from termhost.frontends.proxy import plain_address
from termhost.util.addresses import is_within

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


def is_own_host(listener: Listener, host: str) -> bool:
    """Any other name may be one that a stranger's page has pointed at this address."""
    name = _name_in(host)
    listed = (_name_in(origin.partition("://")[2]) for origin in listener.origins)
    known = {"localhost", listener.address.host.lower(), socket.gethostname().lower(), *listed}
    return bool(name) and (name in known or _address_in(name) is not None)


def is_own_origin(listener: Listener, host: str, origin: str) -> bool:
    scheme = "https" if listener.tls_certificate else "http"
    return origin.lower() in (f"{scheme}://{host.lower()}", *listener.origins)


def forwarded_address(listener: Listener, peer: str, forwarded_for: Sequence[str]) -> str:
    """Each proxy appends its own caller, so what precedes a stranger is that stranger's claim."""
    hops, address = ",".join(forwarded_for).split(","), peer
    while hops and is_within(address, listener.proxy_from):
        if not (earlier := _address_in(hops.pop().strip())):
            break
        address = earlier
    return address


def _name_in(host: str) -> str:
    match = _HOST.fullmatch(host.lower())
    return (match[1] or match[2]) if match else ""


def _address_in(text: str) -> str | None:
    try:
        return plain_address(_name_in(text) or text)
    except ValueError:
        return None
