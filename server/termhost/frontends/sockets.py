"""Listening sockets, TLS, and the options of accepted connections."""

import socket
import ssl

from termhost.config import Endpoint, Listener
from termhost.errors import TermhostError, reason

KEEPALIVE_PROBES = 3
MAX_UNSENT_BYTES = 4096
"""In the kernel's queue. More would be frames that a slow caller has to sit through."""


def listen_on(address: Endpoint) -> socket.socket:
    try:
        family, _, _, _, resolved = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(resolved, family=family, backlog=socket.SOMAXCONN)
    except OSError as error:
        cause = reason(error).partition(" (while")[0]
        if isinstance(error, PermissionError):
            cause += " (a port below 1024 needs CAP_NET_BIND_SERVICE)"
        raise TermhostError(f"cannot listen on {address}: {cause}") from None
    except UnicodeError:
        raise TermhostError(f"cannot listen on {address}: that is not a host's name") from None
    listener.setblocking(False)
    return listener


def tls_context(listener: Listener) -> ssl.SSLContext | None:
    if listener.tls_certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    files = " and ".join(str(path) for path in (listener.tls_certificate, listener.tls_key) if path)
    try:
        context.load_cert_chain(listener.tls_certificate, listener.tls_key, password="")
    except ssl.SSLError:
        raise TermhostError(
            f"{files}: not a certificate and its unencrypted key in PEM format"
        ) from None
    except OSError as error:
        raise TermhostError(f"cannot read {files}: {reason(error)}") from None
    return context


def tune(connection: socket.socket, dead_link_seconds: int) -> None:
    """Dead links are found by TCP itself: some clients ignore SSH's keepalives while alive."""
    interval = max(1, dead_link_seconds // (KEEPALIVE_PROBES + 1))
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in {
        socket.TCP_NODELAY: 1,
        socket.TCP_NOTSENT_LOWAT: MAX_UNSENT_BYTES,
        socket.TCP_KEEPIDLE: interval,
        socket.TCP_KEEPINTVL: interval,
        socket.TCP_KEEPCNT: KEEPALIVE_PROBES,
        socket.TCP_USER_TIMEOUT: dead_link_seconds * 1000,
    }.items():
        connection.setsockopt(socket.IPPROTO_TCP, option, value)
