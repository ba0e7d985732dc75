"""The layer between a socket and any frontend: the limits on time, bytes and rate."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Callable
from time import monotonic
from typing import Protocol, cast

from termhost import log
from termhost.config import Settings
from termhost.util.background import Timer
from termhost.util.descriptor import FairShare, Pause, Pauses

READ_BYTES = 2048
BURST_BYTES = 8192
BYTES_PER_READ = 64
"""What a read costs against the rate beyond its bytes, so that tiny packets gain nothing."""
KEYSTROKE_BYTES = 80
"""One key in an SSH packet."""
CONGESTED_BYTES = 4096
MAX_UNSENT_BYTES = 1 << 20
"""Only a caller that provokes answers and never reads them gets this far."""
LINGER_SECONDS = 5


class _Shared(threading.local):
    """One buffer serves all of an event loop's connections."""

    def __init__(self) -> None:
        self.buffer = memoryview(bytearray(READ_BYTES))


_shared = _Shared()


class Frontend(Protocol):
    """What speaks a connection's protocol."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None: ...
    def data_received(self, data: bytes) -> None: ...
    def connection_lost(self, error: Exception | None, /) -> None: ...
    def refuse(self, message: str) -> None: ...


class Connection(asyncio.BufferedProtocol):
    """One TCP or TLS connection. It has one call, or with SSH several."""

    def __init__(
        self,
        settings: Settings,
        address: str,
        opened: float,
        make_frontend: Callable[["Connection"], Frontend],
    ) -> None:
        self.address = address
        self.congested = False
        self._calls: set[Callable[[], None]] = set()
        """For each call, what to tell when `congested` changes."""
        self.closed = asyncio.Event()
        self._settings = settings
        self._opened, self._buffer = opened, _shared.buffer
        self._dropped_output = False
        self._allowance, self._counted_at = float(BURST_BYTES), monotonic()
        self._before_login: int | None = 0
        self._deadline = Timer(lambda: self.refuse("login_seconds", "Timed out before login."))
        self._throttle = Timer(lambda: self.reading.set(Pause.RATE, False))
        self._linger = Timer(self.abort)
        self._frontend = make_frontend(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(CONGESTED_BYTES, 0)
        self._socket = transport.get_extra_info("socket")
        self.reading = Pauses(self._pause_reading, self._resume_reading)
        self._share = FairShare(self.reading)
        self._deadline.start(
            self._opened + self._settings.config.limits.login_seconds - monotonic()
        )
        self._frontend.connection_made(transport)

    def get_buffer(self, size_hint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, count: int) -> None:
        data = self._buffer[:count].tobytes()
        if self._before_login is not None:
            self._before_login += count
            if self._before_login > self._settings.config.limits.login_bytes:
                self.refuse("login_bytes", "Too much was sent before login.")
                return
            self._acknowledge_now()
        if self.congested and self.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self.abort()
        elif count <= KEYSTROKE_BYTES or self._before_login is not None:
            # Neither counts against the CPU share: timing a key costs more than handling it, and
            # a handshake has limits of its own.
            self._frontend.data_received(data)
        else:
            with self._share:
                self._frontend.data_received(data)
        self._keep_to_rate(count + BYTES_PER_READ)

    def pause_writing(self) -> None:
        self._set_congested(True)

    def resume_writing(self) -> None:
        self._set_congested(False)

    def connection_lost(self, error: Exception | None) -> None:
        self.closed.set()
        for timer in (self._deadline, self._throttle, self._linger):
            timer.cancel()
        self._frontend.connection_lost(error)

    @property
    def has_calls(self) -> bool:
        return bool(self._calls)

    def add_call(self, on_congestion: Callable[[], None]) -> None:
        self._calls.add(on_congestion)

    def remove_call(self, on_congestion: Callable[[], None]) -> None:
        if self._calls == {on_congestion}:
            self.expect_login()
        self._calls.discard(on_congestion)

    def forwarded_for(self, address: str) -> None:
        """A web proxy names its caller only in the request."""
        self.address = address

    def logged_in(self) -> None:
        self._before_login = None
        self._deadline.cancel()

    def expect_login(self) -> None:
        """Start the clock again, for a connection that is open but no longer in use."""
        if not self.closed.is_set():
            self._deadline.start(self._settings.config.limits.login_seconds)

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)
        else:
            self._dropped_output = True

    @property
    def has_unsent(self) -> bool:
        return self._dropped_output or self.transport.get_write_buffer_size() > 0

    def refuse(self, limit: str, message: str) -> None:
        if not self.transport.is_closing():
            log.info("refused", address=self.address, limit=limit)
            self._frontend.refuse(message)
            self.close()

    def close(self) -> None:
        """Close once the output has gone, or the caller has shown that it will not take it."""
        if not self.closed.is_set():
            self.transport.close()
            self._linger.start(LINGER_SECONDS)

    def abort(self) -> None:
        self.transport.abort()

    def _keep_to_rate(self, cost: int) -> None:
        rate, now = self._settings.config.limits.input_bytes_per_second, monotonic()
        self._allowance = min(BURST_BYTES, self._allowance + (now - self._counted_at) * rate) - cost
        self._counted_at = now
        if self._allowance < 0:
            self.reading.set(Pause.RATE, True)
            self._throttle.start((READ_BYTES - self._allowance) / rate)

    def _acknowledge_now(self) -> None:
        """Clients shake hands under Nagle's rule, so each delayed ACK would cost them 40 ms."""
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def _pause_reading(self) -> None:
        if not self.transport.is_closing():
            self.transport.pause_reading()

    def _resume_reading(self) -> None:
        if not self.transport.is_closing():
            self.transport.resume_reading()

    def _set_congested(self, congested: bool) -> None:
        self.congested = congested
        for callback in list(self._calls):
            callback()
