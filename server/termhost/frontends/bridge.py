"""A door's end of a call: one half of a socket pair, whose other half the core gets."""

import asyncio
import socket
from collections.abc import Callable, Coroutine
from typing import Generic, TypeVar

from termhost.calls.call import Call, Facts
from termhost.frontends.connection import LINGER_SECONDS, Wire
from termhost.util.background import Timer, spawn
from termhost.util.pump import Splice

T = TypeVar("T")

BUFFER_BYTES = 4096
"""Small, since what waits here is a frame that a newer one can no longer replace."""


class Bridge(Generic[T]):
    """`finish` gets the result of the core's work, once all of its output has been sent."""

    def __init__(
        self,
        wire: Wire,
        facts: Facts,
        send: Callable[[bytes], object],
        hold_input: Callable[[bool], None],
        finish: Callable[[T | None], None],
    ) -> None:
        self._near, far = socket.socketpair()
        for end in (self._near, far):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
        self.call = Call(far, facts)
        self.splice = Splice(self._near.fileno(), send, hold_input, self._output_ended)
        self.call.on_output = self.splice.read_now
        self._wire, self._finish = wire, finish
        self._work: asyncio.Task[T] | None = None
        self._more_output = self._open = True
        self._linger = Timer(wire.abort)
        wire.on_congestion.add(self._follow_wire)
        self._follow_wire()

    def start(self, work: Coroutine[None, None, T]) -> asyncio.Task[T]:
        self._work = spawn(work)
        self._work.add_done_callback(self._work_ended)
        return self._work

    def feed(self, typed: bytes) -> None:
        call = self.call
        if call.input_in_link or not call.offer_input(typed):
            call.input_in_link += len(typed)
            self.splice.feed(typed)

    def close(self) -> None:
        """Hang up on the core."""
        self._open = False
        self._linger.cancel()
        self._wire.on_congestion.discard(self._follow_wire)
        self.splice.close()
        self._near.close()

    def _follow_wire(self) -> None:
        self.splice.sending.set("wire", self._wire.congested)

    def _work_ended(self, work: asyncio.Task[T]) -> None:
        self.call.link.close()
        if self._open:
            self._linger.start(LINGER_SECONDS)
            self._finish_if_done()

    def _output_ended(self) -> None:
        self._more_output = False
        self._finish_if_done()

    def _finish_if_done(self) -> None:
        work = self._work
        if self._open and work and work.done() and not self._more_output:
            self.close()
            self._finish(None if work.cancelled() or work.exception() else work.result())
