"""A caller's terminal: one TERMINAL on the call's file descriptor.

It is the `cur_term` of the task that made it. Keys wait in `events` for that task, unless they
have been redirected to a callback, which spares them a turn of the event loop.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from operator import attrgetter

from curterm import (
    Event,
    KeyMode,
    Modes,
    MouseMode,
    Screen,
    Size,
    Terminal,
    Window,
    del_curterm,
    restartterm,
    set_curterm,
    setupterm,
)
from termhost.calls.call import Call, HungUp, TerminalInfo, unprovable_count
from termhost.calls.families import features_of
from termhost.calls.initialize import initialize
from termhost.calls.key_reader import READ_BYTES, KeyReader
from termhost.calls.local_echo import LocalEcho
from termhost.calls.output_queue import BITS_PER_BYTE, OutputQueue
from termhost.calls.questions import Questions
from termhost.calls.setup import entry_for, new_screen, new_terminal
from termhost.calls.terminal_types import UNKNOWN_TERM
from termhost.util.descriptor import Descriptor, Pause

MAX_WAITING_EVENTS = 64
DRAIN_SECONDS = 3
_NEEDS_RESTART = attrgetter("term", "charset", "locale_charset", "colors", "speed", "baud")


class CallerTerminal:
    info: TerminalInfo
    """What `cur_term` was set up with. The call's own may be newer."""
    cur_term: Terminal
    screen: Screen

    def __init__(self, call: Call) -> None:
        self.call = call
        self.events: deque[Event] = deque()
        self.sent = call.info.received
        """How many bytes the terminal will have had, once all that is queued has arrived."""
        self.hung_up = False
        self._is_leaving = False
        """Only then does its task wait for the terminal's answers."""
        self._on_idle: Callable[[], None] = self.wake
        self._descriptor = Descriptor(call.link.fileno(), self._read, self._drained)
        self.reading = self._descriptor.reading
        self.output = OutputQueue(self._descriptor, self._idle)
        self._wakeup = asyncio.Event()
        self.questions = Questions(call, self._ask, self._answered)
        self._echo = LocalEcho(self.wake) if call.info.local_echo else None
        self.keys = KeyReader(
            self._descriptor, self.output, self.questions, self._echo, self._queue_keys
        )
        self.keys_to = self.keys.redirected
        self._set_up(setupterm)
        call.add_listener(self.wake)

    @property
    def size(self) -> Size:
        return self.cur_term.size

    @property
    def bytes_a_second(self) -> float:
        """As declared or measured. 0 on a line that is not known to be slow."""
        return self.info.baud / BITS_PER_BYTE or self.questions.in_flight.rate

    @property
    def room(self) -> int | None:
        return self.questions.in_flight.room

    @property
    def is_slow(self) -> bool:
        return bool(self.info.baud) or self.questions.in_flight.is_slow

    @contextlib.contextmanager
    def as_current(self) -> Iterator[None]:
        """For curterm's functions in a callback, which may run in another call's context."""
        previous = set_curterm(self.cur_term)
        try:
            yield
        finally:
            set_curterm(previous)

    @contextlib.contextmanager
    def bytes_to(self, on_bytes: Callable[[bytes], None]) -> Iterator[None]:
        """Meanwhile input is not decoded, and no answer is waited for."""
        self.questions.forget()
        self.output.set_full(False)
        with self.keys.bypassed(on_bytes):
            yield

    @contextlib.contextmanager
    def when_idle(self, on_idle: Callable[[], None]) -> Iterator[None]:
        """Have `on_idle` called, in place of `wake`, whenever waiting output has all gone."""
        self._on_idle = on_idle
        try:
            yield
        finally:
            self._on_idle = self.wake

    def send(self, pieces: list[bytes | float]) -> None:
        """Where `cur_term` flushes to."""
        if not pieces:
            return
        if self.questions.opening:
            self.questions.open()
        if self._echo:
            pieces = self._echo.without_echo(pieces)
        before = self.sent
        for piece in pieces:
            if isinstance(piece, bytes):
                self.sent += len(piece)
        if not self.hung_up:
            self.output.send(pieces)
            self.questions.sent(self.sent - before)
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
        old, info = self.info, self.call.info
        if info is old:
            return
        if _NEEDS_RESTART(info) != _NEEDS_RESTART(old):
            held = self.screen.holds_main
            self.screen.endwin()
            self.cur_term.flush()
            self._set_up(restartterm)
            self.screen.assume_main(held and self.screen.has_scrollback)
            return
        self.info = info
        if (info.family, info.features) != (old.family, old.features):
            self.screen.extend(entry_for(info))
            self.cur_term.flush()
        if info.size != old.size:
            self.screen.resize(*Terminal(self.cur_term.entry, size=info.size, baud=0).size)

    async def drain(self) -> None:
        """Wait for the output to go and its answers to come, but not for a caller that is stuck."""
        await self._until(lambda: self.output.idle, DRAIN_SECONDS + self.output.seconds_queued)
        self._is_leaving = True
        stay = min(self.questions.seconds_to_stay, DRAIN_SECONDS)
        await self._until(lambda: not (stay and self.questions.reports_due), stay)

    @contextlib.asynccontextmanager
    async def handed_over(self) -> AsyncIterator[None]:
        """Keep off the descriptor while another process or a relay uses it."""
        self.print("")
        await self._until(lambda: self.output.idle, DRAIN_SECONDS + self.output.seconds_queued)
        self.call.update(reports_due=self.questions.reports_due)
        self.questions.forget()
        self.reading.set(Pause.HANDED_OVER, True)
        try:
            yield
        finally:
            self.reading.set(Pause.HANDED_OVER, False)
            self.output.set_full(False)
            self.adopt_info()

    def assume_nothing(self) -> None:
        """Whoever wrote last died without tidying: any mode may be on, and anything shown."""
        anything = Window.blank(*self.size)
        anything.modes = Modes(False, 1, MouseMode.MOTION, bracketed_paste=True, focus_events=True)
        anything.keys = KeyMode.KEYPAD | KeyMode.MODIFIED
        self.screen.assume(anything)
        self.screen.assume_main(False, either_screen=True)
        self.screen.invalidate()
        self.sent = unprovable_count()

    def close(self) -> None:
        self._disconnect()
        self.call.link.close()
        # A session's tasks and callbacks copy the `cur_term` of the call that starts them, and
        # would keep the whole call alive through it.
        self.cur_term.output = lambda pieces: None
        del_curterm(self.cur_term)

    async def _until(self, condition: Callable[[], bool], seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (condition() or self.hung_up):
                    await self._wakeup.wait()
                    self._wakeup.clear()

    def _set_up(self, make_terminal: Callable[..., Terminal]) -> None:
        info = self.info = self.call.info
        self.cur_term = new_terminal(make_terminal, info, self.call.link.fileno(), self.send)
        self.screen = new_screen(self.cur_term, info)
        self.charset = self.screen.charset
        name, entry = info.term or UNKNOWN_TERM, self.cur_term.entry
        self.output.baud = info.baud
        self.keys.set_up(info, self.screen)
        # A terminal with a token may be showing a screen, which output would put in doubt.
        if info.init and name != info.initialized_as and not (info.token and info.received):
            initialize(self.cur_term, is_modern=bool(features_of(name)))
            self.cur_term.flush()
            self.call.update(initialized_as=name)
        self.questions.prepare(entry)
        self.output.set_full(False)
        if not info.token:
            self.questions.open()

    def _ask(self, question: bytes) -> None:
        if not self.hung_up:
            self.sent += len(question)
            self.output.send([question])
            if self.questions.in_flight.full:
                self.output.set_full(True)
            self.call.on_output()

    def _answered(self) -> None:
        self.output.set_full(self.questions.in_flight.full)
        if self._is_leaving and not self.questions.reports_due:
            self._wakeup.set()

    def _read(self) -> None:
        data = self._descriptor.read(READ_BYTES)
        if data:
            self.keys.feed(data)
        elif data is not None:
            self.keys.flush()
            self._disconnect()
            self.wake()

    def _disconnect(self) -> None:
        self.hung_up = True
        self.keys.close()
        self.questions.forget()
        self.output.close()
        self._descriptor.release()

    def _queue_keys(self, events: list[Event]) -> None:
        if events:
            self.events += events
            self.reading.set(Pause.UNREAD, len(self.events) >= MAX_WAITING_EVENTS)
            self.wake()

    def _drained(self) -> None:
        self.output.proceed()

    def _idle(self) -> None:
        self._on_idle()
