"""Slow lines: a relay with a large buffer, as a modem is, and a terminal with a small one."""

import contextlib
import select
import socket
import threading
import time

from tests.support.callers import RawCaller

XON, XOFF = b"\x11", b"\x13"


class DripRelay:
    """Takes all that the server sends one caller at once, and passes it on at `bytes_a_second`."""

    def __init__(self, port, bytes_a_second):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.bytes_a_second = bytes_a_second
        self._target, self._open = port, True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self):
        self._open = False
        self._thread.join()
        self._listener.close()

    def _run(self):
        while self._open and not select.select([self._listener], [], [], 0.05)[0]:
            pass
        if self._open:
            with (
                contextlib.suppress(OSError),
                self._listener.accept()[0] as caller,
                socket.create_connection(("127.0.0.1", self._target)) as server,
            ):
                self._relay(caller, server)

    def _relay(self, caller, server):
        for end in (caller, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        waiting, free_at = bytearray(), 0
        while self._open:
            for end in select.select([caller, server], [], [], 0.01)[0]:
                if not (data := end.recv(1 << 16)):
                    return
                if end is caller:
                    server.sendall(data)
                else:
                    free_at = free_at if waiting else time.monotonic()
                    waiting += data
            due = waiting[: int((time.monotonic() - free_at) * self.bytes_a_second)]
            caller.sendall(due)
            free_at += len(due) / self.bytes_a_second
            del waiting[: len(due)]


class SmallBufferCaller(RawCaller):
    """Falls behind now and then, and sends XOFF with `HEADROOM` bytes of its buffer left."""

    HEADROOM = 190
    BUSY_EVERY, BUSY_SECONDS = 250, 0.35

    def __init__(self, port, term):
        super().__init__(port, term)
        self.stops = self.overruns = 0

    def _show(self, data):
        super()._show(data)
        if data and len(self.received) // self.BUSY_EVERY > self.stops:
            self.stops += 1
            self.type(XOFF)
            # What has come by now would have been shown by now, had this process not been waiting.
            super()._show(self._take())
            time.sleep(self.BUSY_SECONDS)
            late = self._take()
            if len(late) > self.HEADROOM:
                self.overruns += 1
                late = late[: self.HEADROOM]
            super()._show(late)
            self.type(XON)

    def _take(self):
        with contextlib.suppress(BlockingIOError):
            return self.socket.recv(1 << 16, socket.MSG_DONTWAIT)
        return b""
