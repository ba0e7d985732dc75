"""What the server and the keeper say to each other.

A message is one JSON object in one packet of a Unix socket, with at most one file descriptor.
Each request has an `op` and gets one reply, which has `error` if it failed:

    hello  version                                   version, pid
    spawn  id, label, argv, env, cwd, make_cwd,      pid, and the PTY
           size, user, rlimits
    list                                             ids
    take   id                                        label, pid, running, status, and the PTY
    adopt  id, label, pid, and the PTY               running, status (to replace a dead keeper)
    end    id, grace
    stop   grace                                     count (once every process is gone)

At any time the keeper may send `exited` (an id) with `status`. A keeper outlives upgrades, so
servers must go on speaking every version that was ever released.
"""

import contextlib
import errno
import json
import os
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

VERSION = 1
MAX_MESSAGE_BYTES = 200_000
SESSION_ID = r"^[0-9a-f]{10}$"

Message = dict[str, Any]


def send(link: socket.socket, message: Message, fd: int | None = None) -> None:
    packet = json.dumps(message, separators=(",", ":")).encode()
    if len(packet) > MAX_MESSAGE_BYTES:
        raise OSError(errno.EMSGSIZE, f"the message is longer than {MAX_MESSAGE_BYTES} bytes")
    socket.send_fds(link, [packet], [] if fd is None else [fd])


def receive(link: socket.socket) -> tuple[Message, int | None]:
    packet, fds, _, _ = socket.recv_fds(link, MAX_MESSAGE_BYTES, 1)
    if not packet:
        raise ConnectionResetError("the connection was closed")
    for fd in fds:
        os.set_inheritable(fd, False)
    return json.loads(packet), fds[0] if fds else None


@contextlib.contextmanager
def short_address(path: Path) -> Iterator[str]:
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
    with short_address(path) as address:
        listener.bind(address)
    listener.listen(socket.SOMAXCONN)
    listener.setblocking(False)
    return listener


def connect(path: Path, kind: socket.SocketKind) -> socket.socket:
    """Connecting to a Unix socket never waits: it succeeds or fails at once."""
    link = socket.socket(socket.AF_UNIX, kind)
    link.setblocking(False)
    try:
        with short_address(path) as address:
            link.connect(address)
    except OSError:
        link.close()
        raise
    return link
