"""A non-blocking file descriptor on the event loop.

asyncio's transports choose where bytes are read to, and own the descriptor. Sessions read straight
into their journal, and calls are handed to other processes, so both use this thinner layer.
"""

import asyncio
import fcntl
import os
import socket
import termios
from collections.abc import Callable
from enum import Enum, auto
from time import monotonic, thread_time
from typing import Any

from termhost import log
from termhost.errors import reason
from termhost.util.background import Timer

ACCEPT_RETRY_SECONDS = 1
BURST_SECONDS = 0.002
INPUT_SHARE = 0.1
_NO_BYTES = bytes(4)


class Pause(Enum):
    """Why a descriptor or a connection is not being read."""

    OUTPUT_FULL = auto()
    """Whatever takes the data has no room for more."""
    CONGESTED = auto()
    """The network connection has not sent what it was given."""
    UNREAD = auto()
    """Keys are waiting for a prompt to take them."""
    RATE = auto()
    CPU_SHARE = auto()
    BUSY = auto()
    """The last read has yet to be interpreted."""
    DISK = auto()
    """The journal is waiting for a checkpoint."""
    NO_WRITER = auto()
    """No process has the PTY open."""
    OPENING = auto()
    HANDED_OVER = auto()
    STOPPING = auto()
    CLOSED = auto()


class Pauses:
    """The reasons why a flow is paused. It runs while there are none."""

    __slots__ = ("_pause", "_reasons", "_resume", "paused")

    def __init__(self, pause: Callable[[], object], resume: Callable[[], object]) -> None:
        self._pause, self._resume = pause, resume
        self._reasons: set[Pause] = set()
        self.paused = False

    def set(self, reason: Pause, applies: bool) -> None:
        if applies:
            self._reasons.add(reason)
        elif self.paused:
            self._reasons.discard(reason)
        if self.paused != bool(self._reasons):
            self.paused = not self.paused
            (self._pause if self.paused else self._resume)()


class FairShare:
    """Keeps the handling of one caller's input to a share of a core: bytes do not measure cost."""

    __slots__ = ("_began", "_paid_at", "_reading", "_rest")

    def __init__(self, reading: Pauses) -> None:
        self._reading = reading
        self._rest = Timer(lambda: reading.set(Pause.CPU_SHARE, False))
        self._paid_at = 0.0
        """The time by which the work done so far will be within the share."""

    def __enter__(self) -> None:
        self._began = thread_time()

    def __exit__(self, *_: object) -> None:
        now = monotonic()
        self._paid_at = max(self._paid_at, now) + (thread_time() - self._began) / INPUT_SHARE
        if self._paid_at - now > BURST_SECONDS / INPUT_SHARE:
            self._reading.set(Pause.CPU_SHARE, True)
            self._rest.start(self._paid_at - now)


class Descriptor:
    """Calls `on_readable` while not paused, and `on_drained` when a backlog has been written."""

    def __init__(
        self, fd: int, on_readable: Callable[[], None], on_drained: Callable[[], None]
    ) -> None:
        loop = self._loop = asyncio.get_running_loop()
        os.set_blocking(fd, False)
        self.fd = fd
        self.backlog = bytearray()
        self.reading = Pauses(
            lambda: loop.remove_reader(fd), lambda: loop.add_reader(fd, on_readable)
        )
        self._on_readable, self._on_drained = on_readable, on_drained
        self._released = False
        loop.add_reader(fd, on_readable)

    @property
    def has_unread(self) -> bool:
        return fcntl.ioctl(self.fd, termios.FIONREAD, _NO_BYTES) != _NO_BYTES

    def read_now(self) -> None:
        """Act on what has just been written at the other end, a turn of the loop sooner."""
        if not self.reading.paused:
            self._on_readable()

    def read(self, size: int) -> bytes | None:
        """Some bytes; none at the end of the stream; None when there is nothing yet."""
        try:
            return os.read(self.fd, size)
        except BlockingIOError:
            return None
        except OSError:
            return b""

    def write(self, data: bytes) -> None:
        if self._released:
            return
        if self.backlog:
            self.backlog += data
        elif (written := self._write_some(data)) < len(data):
            self.backlog += data[written:]
            self._loop.add_writer(self.fd, self._write_backlog)

    def release(self) -> None:
        """Take the descriptor off the loop for good. Closing it is its owner's job."""
        if not self._released:
            self._released = True
            self.reading.set(Pause.CLOSED, True)
            self._loop.remove_writer(self.fd)
            self.backlog.clear()

    def _write_backlog(self) -> None:
        del self.backlog[: self._write_some(self.backlog)]
        if not self.backlog:
            self._loop.remove_writer(self.fd)
            self._on_drained()

    def _write_some(self, data: bytes | bytearray) -> int:
        try:
            return os.write(self.fd, data)
        except BlockingIOError:
            return 0
        except OSError:
            # The other end is gone, which the reading side reports.
            return len(data)


async def readable(fd: int) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(fd, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(fd)


async def accept(listener: socket.socket) -> tuple[socket.socket, Any]:
    """The next connection, non-blocking. Other workers may be waiting on the same socket."""
    while True:
        await readable(listener.fileno())
        try:
            connection, peer = listener.accept()
        except (BlockingIOError, ConnectionError):
            continue
        except OSError as error:
            log.warning("cannot-accept", cause=reason(error))
            await asyncio.sleep(ACCEPT_RETRY_SECONDS)
        else:
            connection.setblocking(False)
            return connection, peer
