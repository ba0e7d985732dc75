"""The core's end of a call: one TERMINAL on one file descriptor.

A line belongs to the task that made it, and is that task's `cur_term`. Input either waits in
`events` for the task or, on the path that has to be fast, goes straight to `on_events`.
"""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import replace

from curterm.errors import SetupError
from curterm.keys import Event, KeyDecoder, escape_timeout
from curterm.screen.screen import Screen
from curterm.screen.window import Modes, MouseMode, Window
from curterm.terminfo.database import load_entry
from curterm.terminfo.terminal import Terminal, restartterm, set_curterm
from termhost.calls.call import Call, Facts, HungUp, unprovable_count
from termhost.calls.output_queue import Outlet
from termhost.calls.terminal_types import UNKNOWN_TERM, choose_charset
from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor, FairShare

READ_BYTES = 1024
MAX_WAITING_EVENTS = 64
DRAIN_SECONDS = 3
XON, XOFF = b"\x11", b"\x13"
_FLOW_CONTROL = re.compile(b"[%s%s]" % (XON, XOFF))


class Line:
    facts: Facts
    """Those that the terminal was set up with; the call's own may be newer."""
    terminal: Terminal
    screen: Screen
    _decoder: KeyDecoder

    def __init__(self, call: Call) -> None:
        self.call = call
        self.events: deque[Event] = deque()
        self.on_events: Callable[[list[Event]], None] | None = None
        self.on_idle: Callable[[], None] | None = None
        self.sent = call.facts.received
        """How many bytes the terminal will have had, once all that is queued has arrived."""
        self.hung_up = False
        self._descriptor = Descriptor(call.link.fileno(), self._read, self._drained)
        self.reading = self._descriptor.reading
        self._share = FairShare(self.reading)
        self.outlet = Outlet(self._descriptor, self._idle)
        self._wakeup = asyncio.Event()
        self._escape = Timer(self._give_up_on_escape)
        self._set_up(call.facts)
        call.on_change, call.offer_input = self.wake, self._take_if_reading

    @property
    def size(self) -> tuple[int, int]:
        return self.terminal.lines, self.terminal.columns

    def flush(self) -> None:
        """Send what has been queued on the terminal."""
        self.send(self.terminal.take())

    def send(self, pieces: list[bytes | float]) -> None:
        for piece in pieces:
            if isinstance(piece, bytes):
                self.sent += len(piece)
        if pieces and not self.hung_up:
            self.outlet.send(pieces)
            self.call.on_output()

    def print(self, text: str) -> None:
        """Leave full-screen mode, and write `text` as a teletype would."""
        self.screen.endwin()
        self.screen.print(text)
        self.flush()

    def wake(self) -> None:
        self._wakeup.set()

    async def wait(self) -> None:
        """Return when anything has happened: input, new facts, or `wake`."""
        self.reading.set("unread", len(self.events) >= MAX_WAITING_EVENTS)
        if self.hung_up:
            raise HungUp
        await self._wakeup.wait()
        self._wakeup.clear()
        self.adopt_facts()

    def adopt_facts(self) -> None:
        """Bring the terminal in line with what is now known about it."""
        facts = self.call.facts
        if facts == self.facts:
            return
        if facts.size != self.facts.size and replace(self.facts, size=facts.size) == facts:
            self.facts = facts
            resized = Terminal(self.terminal.entry, size=facts.size, baud=0)
            self.screen.resize(resized.lines, resized.columns)
        else:
            self.screen.endwin()
            self.flush()
            self._set_up(facts)

    async def drain(self) -> None:
        """Wait for the output to go, but not for a caller that has stopped reading."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_SECONDS + self.outlet.seconds_queued):
                while not (self.outlet.idle or self.hung_up):
                    await self._wakeup.wait()
                    self._wakeup.clear()

    @contextlib.asynccontextmanager
    async def lent(self) -> AsyncIterator[None]:
        """Keep off the descriptor while another process or a relay uses it."""
        self.print("")
        await self.drain()
        self.reading.set("lent", True)
        try:
            yield
        finally:
            self.reading.set("lent", False)
            self.call.on_change = self.wake
            self.adopt_facts()

    def reclaim(self) -> None:
        """The borrower died without a word: the terminal may be in any mode, and show anything."""
        anything = Window.blank(*self.size)
        anything.modes = Modes(False, 1, MouseMode.MOTION, bracketed_paste=True, focus_events=True)
        self.screen.assume(anything)
        self.screen.invalidate()
        self.sent = unprovable_count()

    def close(self) -> None:
        self.hung_up = True
        self._escape.cancel()
        self.outlet.close()
        self._descriptor.release()
        self.call.link.close()

    def _set_up(self, facts: Facts) -> None:
        self.facts = facts
        self.terminal = _terminal(facts, self.call.link.fileno())
        self.charset = choose_charset(facts, self.terminal.entry)
        self.screen = Screen(self.terminal, charset=self.charset, colors=facts.colors)
        self.outlet.baud = facts.baud
        self._decoder = KeyDecoder(self.terminal.entry, self.charset)

    def _take_if_reading(self, data: bytes) -> bool:
        if self.reading.held or len(data) > READ_BYTES:
            return False
        self._receive(data)
        return True

    def _read(self) -> None:
        data = self._descriptor.read(READ_BYTES)
        if data is None:
            return
        if not data:
            self.hung_up = True
            self._descriptor.release()
            self.outlet.close()
            self.wake()
            return
        self.call.input_in_link -= len(data)
        self._receive(data)

    def _receive(self, data: bytes) -> None:
        if self.facts.flow_control and (signals := _FLOW_CONTROL.findall(data)):
            data = _FLOW_CONTROL.sub(b"", data)
            self.outlet.set_stopped(signals[-1] == XOFF)
        self._escape.cancel()
        with self._share:
            events = self._decoder.feed(data)
            if self._decoder.pending:
                self._escape.start(escape_timeout(self.terminal.baud))
            self._deliver(events)

    def _give_up_on_escape(self) -> None:
        if self.reading.held and not self.hung_up:
            # The rest of the sequence may be waiting unread.
            self._escape.start(escape_timeout(self.terminal.baud))
        else:
            self._deliver(self._decoder.flush())

    def _deliver(self, events: list[Event]) -> None:
        if self.on_events:
            self.on_events(events)
        elif events:
            self.events += events
            self.reading.set("unread", len(self.events) >= MAX_WAITING_EVENTS)
            self.wake()

    def _drained(self) -> None:
        self.outlet.proceed()

    def _idle(self) -> None:
        (self.on_idle or self.wake)()


def _terminal(facts: Facts, fd: int) -> Terminal:
    name, baud = facts.term or UNKNOWN_TERM, facts.baud or facts.speed
    try:
        return restartterm(name, fd, size=facts.size, baud=baud)
    except SetupError:
        # curses will have nothing to do with a hardcopy terminal, or with a type that only the
        # node which took the call knows. Both get the line-by-line view.
        try:
            entry = load_entry(name)
        except SetupError:
            entry = load_entry(UNKNOWN_TERM)
        terminal = Terminal(entry, fd, size=facts.size, baud=baud)
        set_curterm(terminal)
        return terminal
