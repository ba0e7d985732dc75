"""What the server and the keeper say to each other.

A message is one JSON object in one packet of a Unix socket, with at most one file descriptor.
Each request has an `op` and gets one reply, which has `error` if it failed:

    hello  version                                   version, pid
    configure  grace (for its own shutdown)
    spawn  id, label, argv, env, cwd, make_cwd,      pid, and the PTY
           size, user, rlimits, tty_modes
    list                                             ids
    take   id                                        label, pid, running, status, and the PTY
    adopt  id, label, pid, and the PTY               running, status (to replace a dead keeper)
    end    id, grace
    stop   grace                                     count (once every process is gone)

At any time the keeper may send `exited` (an id) with `status`. A keeper outlives upgrades, so
servers must go on speaking every version that was ever released. The first keepers of version 1
answer `configure` with an error; they also leave an app that stops itself stopped.
"""

import errno
import json
import os
import socket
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
