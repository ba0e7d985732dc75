"""Joining a call's file descriptor to a network connection, with back-pressure both ways."""

import asyncio
from collections.abc import Callable

from termhost.util.descriptor import Descriptor

READ_BYTES = 16 << 10


class FdPump:
    """What is read from `fd` goes to `send`; what is fed is written to `fd`.

    `pause_feeding` is told when `fd` has no more room, and when it has again.
    """

    def __init__(
        self,
        fd: int,
        send: Callable[[bytes], object],
        pause_feeding: Callable[[bool], None],
        on_end: Callable[[], None],
    ) -> None:
        self.bytes_sent = 0
        self._send, self._pause_feeding, self._on_end = send, pause_feeding, on_end
        self._descriptor = Descriptor(fd, self._read, self._drained)
        self.sending = self._descriptor.reading
        self.read_now = self._descriptor.read_now
        self._empty = asyncio.Event()

    @property
    def has_backlog(self) -> bool:
        return bool(self._descriptor.backlog)

    def feed(self, data: bytes) -> None:
        was_full = bool(self._descriptor.backlog)
        self._descriptor.write(data)
        if self._descriptor.backlog and not was_full:
            self._empty.clear()
            self._pause_feeding(True)

    async def drain(self) -> None:
        while self._descriptor.backlog:
            await self._empty.wait()

    def close(self) -> None:
        self._descriptor.release()
        self._empty.set()

    def _read(self) -> None:
        data = self._descriptor.read(READ_BYTES)
        if data:
            self.bytes_sent += len(data)
            self._send(data)
        elif data is not None:
            self.close()
            self._pause_feeding(False)
            self._on_end()

    def _drained(self) -> None:
        self._empty.set()
        self._pause_feeding(False)
