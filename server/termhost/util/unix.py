"""Unix sockets, at paths of any length."""

import contextlib
import os
import socket
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def _short_address(path: Path) -> Iterator[str]:
    """A name for the socket at `path` that fits the kernel's 108 bytes, however deep it lies."""
    folder = os.open(path.parent, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def listen(path: Path, kind: socket.SocketKind) -> socket.socket:
    """Listen at `path`, for this user alone. The caller holds the lock on `path`."""
    listener = socket.socket(socket.AF_UNIX, kind)
    os.fchmod(listener.fileno(), 0o600)
    path.unlink(missing_ok=True)
    with _short_address(path) as address:
        listener.bind(address)
    listener.listen(socket.SOMAXCONN)
    listener.setblocking(False)
    return listener


def connect(path: Path, kind: socket.SocketKind) -> socket.socket:
    """Connecting to a Unix socket never waits: it succeeds or fails at once."""
    link = socket.socket(socket.AF_UNIX, kind)
    link.setblocking(False)
    try:
        with _short_address(path) as address:
            link.connect(address)
    except OSError:
        link.close()
        raise
    return link
