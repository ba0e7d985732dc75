"""Playing a recording on any terminal: through an emulator of its own, like a live session."""

import asyncio
import contextlib
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from curterm import Size, Window
from termhost.attach.viewport import Viewport, first_keystrokes, with_hint
from termhost.calls.keystrokes import INTERRUPT
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import Emulator
from termhost.recordings.formats import Chunk, CutRecording, Recording
from termhost.sessions.storage.blame import has_aborted
from termhost.sessions.stored_output import catch_up, decode
from termhost.util.background import Timer
from termhost.util.turns import Turns

MIN_SPEED, MAX_SPEED = 1 / 16, 64
DEFAULT_IDLE_SECONDS = 2.0
HINT_SECONDS = 2
READ_AHEAD_CHUNKS, READ_AHEAD_BYTES = 64, 1 << 20
PIECE_BYTES = 4096
CUSTOMARY_SIZE = Size(24, 80)
ABORTS = "its output makes the emulator abort"


@dataclass
class Pace:
    """How the recording's time goes by, and the keys that change it."""

    speed: float
    idle_limit: float
    skipping: bool
    paused: bool = False
    lead: float = 0.0
    """Seconds of the recording that have passed since its last frame."""

    def elapse(self, seconds: float) -> None:
        self.lead += 0 if self.paused else seconds * self.speed

    def seconds_until(self, gap: float) -> float | None:
        """How long until a frame that comes `gap` after the last is due. None while paused."""
        return None if self.paused else max(0.0, self._shortened(gap) - self.lead) / self.speed

    def reach(self, gap: float) -> None:
        # Lateness is made up for, but a long stall is not followed by a rush.
        self.lead = min(self.lead - self._shortened(gap), self.speed)

    def obey(self, key: str) -> None:
        if key in (" ", "p"):
            self.paused = not self.paused
        elif key in ("+", "=", "up"):
            self.speed = min(self.speed * 2, MAX_SPEED)
        elif key in ("-", "down"):
            self.speed = max(self.speed / 2, MIN_SPEED)
        elif key == "i":
            self.skipping = not self.skipping
            self.lead = min(self.lead, self.idle_limit)

    def __str__(self) -> str:
        state = "Paused" if self.paused else f"Speed {self.speed:g}"
        idle = "plays" if self.skipping else "skips"
        return f"{state}. Space pauses, + and - change speed, i {idle} idle time, q leaves."

    def _shortened(self, gap: float) -> float:
        return min(gap, self.idle_limit) if self.skipping else gap


class Replay:
    """Shows a recording on one caller's terminal, and obeys their keys."""

    def __init__(
        self,
        terminal: CallerTerminal,
        recording: Recording,
        speed: float = 1,
        idle_limit: float = DEFAULT_IDLE_SECONDS,
        path: Path | None = None,
    ) -> None:
        """`path` is the file to blame if the emulator aborts. It is then never played again."""
        self._terminal, self._recording, self._path = terminal, recording, path
        self._pace = Pace(speed, idle_limit or DEFAULT_IDLE_SECONDS, skipping=idle_limit > 0)
        lines, columns = recording.size or map(max, terminal.size, CUSTOMARY_SIZE)
        self._emulator = Emulator(lines, columns, path)
        self._viewport = Viewport()
        self._scheduler = FrameScheduler(terminal, self._compose)
        self._hint = Timer(self._scheduler.request)
        self._ahead: deque[Chunk] = deque()
        self._damage = ""
        self._quit = False
        self._clock = monotonic()
        self._turns = Turns()

    async def run(self) -> str:
        """Play to the end, or until q. Returns what was wrong with the file, if anything."""
        if self._path and has_aborted(self._path):
            return ABORTS
        self._hint.start(HINT_SECONDS)
        previous = 0.0
        try:
            with self._scheduler:
                while chunk := await self._next_chunk():
                    await self._pass(chunk.time - previous)
                    if self._quit:
                        break
                    previous = chunk.time
                    await self._show(chunk)
        finally:
            self._hint.cancel()
        picture = self._picture()
        await decode(picture, self._turns)
        self._terminal.screen.virtual = picture
        self._terminal.screen.endwin(keep=True)
        self._terminal.cur_term.flush()
        return "" if self._quit else self._damage

    async def _next_chunk(self) -> Chunk | None:
        if not self._ahead:
            await asyncio.to_thread(self._read_ahead)
        return self._ahead.popleft() if self._ahead else None

    def _read_ahead(self) -> None:
        length = 0
        try:
            for chunk in self._recording.chunks:
                self._ahead.append(chunk)
                length += len(chunk.output)
                if len(self._ahead) >= READ_AHEAD_CHUNKS or length >= READ_AHEAD_BYTES:
                    break
        except CutRecording as error:
            self._damage = str(error)

    async def _pass(self, gap: float) -> None:
        """Let `gap` seconds of the recording go by, obeying keys meanwhile."""
        while True:
            now = monotonic()
            self._pace.elapse(now - self._clock)
            self._clock = now
            self._read_keys()
            seconds = self._pace.seconds_until(gap)
            if self._quit or seconds == 0:
                self._pace.reach(gap)
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._terminal.wait()
                    self._scheduler.request()

    def _read_keys(self) -> None:
        self._quit |= self._terminal.hung_up
        for key in first_keystrokes(self._terminal.events):
            if key.lower() in ("q", INTERRUPT):
                self._quit = True
                return
            self._pace.obey(key.lower())
            self._hint.cancel()
            self._hint.start(HINT_SECONDS)
            self._scheduler.request()

    async def _show(self, chunk: Chunk) -> None:
        if chunk.size and chunk.size != self._emulator.size:
            self._emulator.resize(*chunk.size)
        # A frame may be megabytes long, and q must work meanwhile.
        for start in range(0, len(chunk.output) or 1, PIECE_BYTES):
            self._emulator.feed(chunk.output[start : start + PIECE_BYTES], self._turns.deadline)
            await catch_up(self._emulator, self._turns)
            self._read_keys()
            if self._quit:
                return
        self._scheduler.request()

    def _picture(self) -> Window:
        return self._viewport.show(self._emulator.window(), self._terminal.size)

    def _compose(self) -> Window:
        if self._pace.paused or self._hint.running:
            return with_hint(self._picture(), str(self._pace))
        return self._picture()
