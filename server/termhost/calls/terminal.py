"""A caller's terminal: one TERMINAL on the call's file descriptor.

It is the `cur_term` of the task that made it. Keys wait in `events` for that task, unless they
have been redirected to a callback, which spares them a turn of the event loop.
"""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import replace
from typing import Any

from curterm import (
    Entry,
    Event,
    KeyDecoder,
    Modes,
    MouseMode,
    Screen,
    SetupError,
    Size,
    Terminal,
    Window,
    escape_timeout,
    load_entry,
    restartterm,
    set_curterm,
    setupterm,
)
from termhost.calls.call import Call, HungUp, TerminalInfo, unprovable_count
from termhost.calls.families import features_of, with_features
from termhost.calls.output_queue import OutputQueue
from termhost.calls.terminal_types import UNKNOWN_TERM, choose_charset
from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor, FairShare, Pause

READ_BYTES = 1024
MAX_WAITING_EVENTS = 64
DRAIN_SECONDS = 3
XON, XOFF = b"\x11", b"\x13"
_FLOW_CONTROL = re.compile(b"[%s%s]" % (XON, XOFF))


class CallerTerminal:
    info: TerminalInfo
    """What `cur_term` was set up with. The call's own may be newer."""
    cur_term: Terminal
    screen: Screen
    _decoder: KeyDecoder

    def __init__(self, call: Call) -> None:
        self.call = call
        self.events: deque[Event] = deque()
        self.sent = call.info.received
        """How many bytes the terminal will have had, once all that is queued has arrived."""
        self.hung_up = False
        self._on_keys: Callable[[list[Event]], None] = self._queue_keys
        self._on_idle: Callable[[], None] = self.wake
        self._descriptor = Descriptor(call.link.fileno(), self._read, self._drained)
        self.reading = self._descriptor.reading
        self._share = FairShare(self.reading)
        self.output = OutputQueue(self._descriptor, self._idle)
        self._wakeup = asyncio.Event()
        self._escape = Timer(self._give_up_on_escape)
        self._set_up(setupterm)
        call.add_listener(self.wake)

    @property
    def size(self) -> Size:
        return self.cur_term.size

    @contextlib.contextmanager
    def as_current(self) -> Iterator[None]:
        """For curterm's functions in a callback, which may run in another call's context."""
        previous = set_curterm(self.cur_term)
        try:
            yield
        finally:
            set_curterm(previous)

    @contextlib.contextmanager
    def keys_to(self, on_keys: Callable[[list[Event]], None]) -> Iterator[None]:
        self._on_keys = on_keys
        try:
            yield
        finally:
            self._on_keys = self._queue_keys

    @contextlib.contextmanager
    def when_idle(self, on_idle: Callable[[], None]) -> Iterator[None]:
        """Have `on_idle` called, in place of `wake`, whenever waiting output has all gone."""
        self._on_idle = on_idle
        try:
            yield
        finally:
            self._on_idle = self.wake

    @property
    def has_unread(self) -> bool:
        """Whether input may be waiting on the link, which an offer would overtake."""
        return self.reading.paused or self._descriptor.has_unread

    def offer_input(self, data: bytes) -> bool:
        """Take `data` as if it had been read from the link. False if it has to go that way."""
        if self.reading.paused or len(data) > READ_BYTES:
            return False
        self._receive(data)
        return True

    def send(self, pieces: list[bytes | float]) -> None:
        """Where `cur_term` flushes to."""
        for piece in pieces:
            if isinstance(piece, bytes):
                self.sent += len(piece)
        if pieces and not self.hung_up:
            self.output.send(pieces)
            self.call.on_output()

    def print(self, text: str) -> None:
        """Leave full-screen mode, and write `text` as a teletype would."""
        self.screen.endwin()
        self.screen.print(text)
        self.cur_term.flush()

    def wake(self) -> None:
        self._wakeup.set()

    async def wait(self) -> None:
        """Return when anything has happened: a key, a change in the call's info, or `wake`."""
        self.reading.set(Pause.UNREAD, len(self.events) >= MAX_WAITING_EVENTS)
        if self.hung_up:
            raise HungUp
        await self._wakeup.wait()
        self._wakeup.clear()
        self.adopt_info()

    def adopt_info(self) -> None:
        """Bring the TERMINAL in line with what is now known about the call."""
        info = self.call.info
        if info == self.info:
            return
        if info.size != self.info.size and replace(self.info, size=info.size) == info:
            self.info = info
            self.screen.resize(*Terminal(self.cur_term.entry, size=info.size, baud=0).size)
        else:
            held = self.screen.holds_main
            self.screen.endwin()
            self.cur_term.flush()
            self._set_up(restartterm)
            self.screen.assume_main(held and self.screen.has_scrollback)

    async def drain(self) -> None:
        """Wait for the output to go, but not for a caller that has stopped reading."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_SECONDS + self.output.seconds_queued):
                while not (self.output.idle or self.hung_up):
                    await self._wakeup.wait()
                    self._wakeup.clear()

    @contextlib.asynccontextmanager
    async def handed_over(self) -> AsyncIterator[None]:
        """Keep off the descriptor while another process or a relay uses it."""
        self.print("")
        await self.drain()
        self.reading.set(Pause.HANDED_OVER, True)
        try:
            yield
        finally:
            self.reading.set(Pause.HANDED_OVER, False)
            self.adopt_info()

    def assume_nothing(self) -> None:
        """Whoever wrote last died without tidying: any mode may be on, and anything shown."""
        anything = Window.blank(*self.size)
        anything.modes = Modes(False, 1, MouseMode.MOTION, bracketed_paste=True, focus_events=True)
        self.screen.assume(anything)
        self.screen.assume_main(False, either_screen=True)
        self.screen.invalidate()
        self.sent = unprovable_count()

    def close(self) -> None:
        self.hung_up = True
        self._escape.cancel()
        self.output.close()
        self._descriptor.release()
        self.call.link.close()

    def _set_up(self, make_terminal: Callable[..., Terminal]) -> None:
        info = self.info = self.call.info
        name, fd = info.term or UNKNOWN_TERM, self.call.link.fileno()
        line: dict[str, Any] = {"size": info.size, "baud": info.baud or info.speed}
        try:
            self.cur_term = make_terminal(name, fd, output=self.send, **line)
        except SetupError:
            # setupterm refuses a hardcopy terminal, and a type that only the node which took the
            # call knows. Both get the line-by-line view.
            self.cur_term = Terminal(_entry_or_dumb(name), fd, output=self.send, **line)
            set_curterm(self.cur_term)
        features = features_of(name, info.family)
        self.cur_term.entry = with_features(self.cur_term.entry, features)
        self.charset = choose_charset(info, self.cur_term.entry)
        # Some telnet clients show LF as CR LF, and nothing tells them from the others.
        self.screen = Screen(
            self.cur_term,
            charset=self.charset,
            colors=info.colors,
            feed_may_return=info.protocol == "telnet",
        )
        self.output.baud = info.baud
        self._decoder = KeyDecoder(self.cur_term.entry, self.charset)

    def _read(self) -> None:
        data = self._descriptor.read(READ_BYTES)
        if data:
            self._receive(data)
        elif data is not None:
            self.hung_up = True
            self._descriptor.release()
            self.output.close()
            self.wake()

    def _receive(self, data: bytes) -> None:
        if self.info.flow_control and (signals := _FLOW_CONTROL.findall(data)):
            data = _FLOW_CONTROL.sub(b"", data)
            self.output.set_stopped(signals[-1] == XOFF)
        self._escape.cancel()
        with self._share:
            events = self._decoder.feed(data)
            if self._decoder.pending:
                self._escape.start(escape_timeout(self.cur_term.baud))
            self._on_keys(events)

    def _give_up_on_escape(self) -> None:
        if self.reading.paused and not self.hung_up:
            # The rest of the sequence may be waiting unread.
            self._escape.start(escape_timeout(self.cur_term.baud))
        else:
            self._on_keys(self._decoder.flush())

    def _queue_keys(self, events: list[Event]) -> None:
        if events:
            self.events += events
            self.reading.set(Pause.UNREAD, len(self.events) >= MAX_WAITING_EVENTS)
            self.wake()

    def _drained(self) -> None:
        self.output.proceed()

    def _idle(self) -> None:
        self._on_idle()


def _entry_or_dumb(name: str) -> Entry:
    try:
        return load_entry(name)
    except SetupError:
        return load_entry(UNKNOWN_TERM)
