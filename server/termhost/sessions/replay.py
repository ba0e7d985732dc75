"""Playing a recording on any terminal: through an emulator of its own, like a live session."""

import asyncio
import contextlib
from collections import deque
from itertools import islice
from time import monotonic

from curterm.screen.window import Modes, Window
from termhost.background import Timer
from termhost.calls.keystrokes import INTERRUPT, take_keystroke
from termhost.calls.line import Line
from termhost.calls.projector import Projector
from termhost.calls.prompts import with_status
from termhost.calls.viewport import Viewport
from termhost.recordings.formats import CutRecording, Frame, Tape
from termhost.sessions.emulator import Emulator
from termhost.sessions.pty import slices

MIN_SPEED, MAX_SPEED = 1 / 16, 64
DEFAULT_IDLE_SECONDS = 2.0
STATUS_SECONDS = 2
READ_AHEAD_FRAMES = 64
TURN_SECONDS = 0.001


class Replay:
    def __init__(
        self, line: Line, tape: Tape, speed: float = 1, idle_limit: float = DEFAULT_IDLE_SECONDS
    ) -> None:
        self._line, self._tape = line, tape
        self._speed = speed
        self._idle_limit = idle_limit or DEFAULT_IDLE_SECONDS
        self._skipping = idle_limit > 0
        self._paused = self._quit = False
        self._emulator = Emulator(*(tape.size or line.size))
        self._viewport = Viewport()
        self._projector = Projector(line, self._compose)
        self._status = Timer(self._projector.request)
        self._ahead: deque[Frame] = deque()
        self._damage = ""
        self._clock = monotonic()
        self._lead = 0.0
        """Seconds of the recording that have passed since its last frame."""
        self._turn_ends = 0.0

    async def run(self) -> str:
        """Play to the end, or until q. Returns what was wrong with the file, if anything."""
        self._status.start(STATUS_SECONDS)
        previous = 0.0
        try:
            with self._projector:
                while frame := await self._next_frame():
                    await self._pass(max(0.0, frame.time - previous))
                    if self._quit:
                        break
                    previous = frame.time
                    await self._show(frame)
        finally:
            self._status.cancel()
        self._line.screen.virtual = self._picture()
        self._line.screen.endwin(keep=True)
        self._line.flush()
        return "" if self._quit else self._damage

    async def _next_frame(self) -> Frame | None:
        if not self._ahead:
            await asyncio.to_thread(self._read_ahead)
        return self._ahead.popleft() if self._ahead else None

    def _read_ahead(self) -> None:
        try:
            self._ahead.extend(islice(self._tape.frames, READ_AHEAD_FRAMES))
        except CutRecording as error:
            self._damage = str(error)

    async def _pass(self, gap: float) -> None:
        """Let `gap` seconds of the recording go by, obeying keys meanwhile."""
        while True:
            now = monotonic()
            self._lead += 0 if self._paused else (now - self._clock) * self._speed
            self._clock = now
            while key := take_keystroke(self._line.events):
                self._obey(key.lower())
            due = min(gap, self._idle_limit) if self._skipping else gap
            if self._quit or self._line.hung_up or (self._lead >= due and not self._paused):
                self._lead = min(self._lead - due, self._idle_limit)
                self._quit |= self._line.hung_up
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(
                    None if self._paused else (due - self._lead) / self._speed
                ):
                    await self._line.wait()
                    self._projector.request()

    def _obey(self, key: str) -> None:
        if key in ("q", INTERRUPT):
            self._quit = True
        elif key in (" ", "p"):
            self._paused = not self._paused
        elif key in ("+", "=", "up"):
            self._speed = min(self._speed * 2, MAX_SPEED)
        elif key in ("-", "down"):
            self._speed = max(self._speed / 2, MIN_SPEED)
        elif key == "i":
            self._skipping = not self._skipping
        self._status.cancel()
        self._status.start(STATUS_SECONDS)
        self._projector.request()

    async def _show(self, frame: Frame) -> None:
        if frame.size:
            self._emulator.resize(*frame.size)
        for piece in slices(frame.output):
            self._emulator.feed(piece)
            if monotonic() > self._turn_ends:
                await asyncio.sleep(0)
                self._turn_ends = monotonic() + TURN_SECONDS
        self._projector.request()

    def _picture(self) -> Window:
        window = self._viewport.show(self._emulator.window(), self._line.size)
        window.modes = Modes(window.modes.cursor_visible)
        return window

    def _compose(self) -> Window:
        if not (self._paused or self._status.running):
            return self._picture()
        state = "Paused" if self._paused else f"Speed {self._speed:g}"
        idle = "plays" if self._skipping else "skips"
        hint = f"{state}. Space pauses, + and - change speed, i {idle} idle time, q leaves."
        return with_status(self._picture(), self._line.size, hint)
