"""The socket pair that makes a connection, or one SSH channel, a call with its own descriptor."""

import asyncio
import socket
from collections.abc import Callable, Coroutine
from typing import Generic, TypeVar

from termhost.calls.call import Call, TerminalInfo
from termhost.calls.key_reader import KeyReader
from termhost.calls.terminal import CallerTerminal
from termhost.frontends.connection import LINGER_SECONDS, Connection
from termhost.util.background import Timer, spawn
from termhost.util.descriptor import Pause
from termhost.util.pump import FdPump

T = TypeVar("T")

BUFFER_BYTES = 4096
"""Small, since what waits here is a frame that a newer one can no longer replace."""


class Bridge(Generic[T]):
    """Passes bytes between a frontend and the task that serves its call.

    `finish` gets the task's result, once all of its output has been sent. If the caller does
    not take it within `LINGER_SECONDS`, the rest is dropped.
    """

    def __init__(
        self,
        connection: Connection,
        info: TerminalInfo,
        send: Callable[[bytes], object],
        pause_input: Callable[[bool], None],
        finish: Callable[[T | None], None],
    ) -> None:
        self._near, far = socket.socketpair()
        for end in (self._near, far):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
        self.pump = FdPump(self._near.fileno(), send, pause_input, self._output_ended)
        self.call = Call(far, info, on_output=self.pump.read_now)
        self._keys: KeyReader | None = None
        self._connection, self._finish = connection, finish
        self._work: asyncio.Task[T] | None = None
        self._more_output = self._open = True
        self._typed_ahead = False
        """Whether keys may be waiting in the socket pair. Finding out takes a system call."""
        self._linger = Timer(self._drop_output)
        connection.add_call(self._follow_congestion)
        self._follow_congestion()

    def start(self, work: Coroutine[None, None, T]) -> asyncio.Task[T]:
        self._work = spawn(work)
        self._work.add_done_callback(self._work_ended)
        return self._work

    def open_terminal(self) -> CallerTerminal:
        """Call this in the task, whose `cur_term` it sets."""
        terminal = CallerTerminal(self.call)
        self._keys = terminal.keys
        return terminal

    def feed(self, typed: bytes) -> None:
        """Keys go straight to their reader when they can, a turn of the event loop sooner."""
        keys = self._keys
        if self._typed_ahead and keys:
            self._typed_ahead = self.pump.has_backlog or keys.has_unread
        if self._typed_ahead or not (keys and keys.offer(typed)):
            self._typed_ahead = True
            self.pump.feed(typed)

    def close(self) -> None:
        """Hang up on the call's task."""
        self._open = False
        self._linger.cancel()
        self._connection.remove_call(self._follow_congestion)
        self.pump.close()
        self._near.close()

    def _follow_congestion(self) -> None:
        self.pump.sending.set(Pause.CONGESTED, self._connection.congested)

    def _work_ended(self, work: asyncio.Task[T]) -> None:
        self.call.link.close()
        if self._open:
            self._linger.start(LINGER_SECONDS)
            self._finish_if_done()

    def _output_ended(self) -> None:
        self._more_output = False
        self._finish_if_done()

    def _drop_output(self) -> None:
        """Give up on this call alone. The connection may have others, which are being read."""
        self._output_ended()
        if self._connection.congested and not self._connection.has_calls:
            self._connection.abort()

    def _finish_if_done(self) -> None:
        work = self._work
        if self._open and work and work.done() and not self._more_output:
            self.close()
            self._finish(None if work.cancelled() or work.exception() else work.result())
