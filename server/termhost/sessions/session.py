"""A session: one app on one PTY, its display, and whoever is looking at it."""

import time
from collections.abc import Callable, Iterable
from typing import Protocol

from curterm.keys import Event
from curterm.screen.window import Window
from termhost.config import App, Settings
from termhost.recordings.recorder import Recorder
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.pty import Pty
from termhost.sessions.storage.checkpointer import Safekeeping
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered
from termhost.util.background import Timer

IDLE_SECONDS = 2
RESIZE_SECONDS = 0.03
"""The shortest time between two resizes."""
REPAINT_SECONDS = 0.2
MAX_FRAME_SECONDS = 0.1
"""How long an app may keep a half-drawn screen from being shown."""
ECHO_CHECK_SECONDS = 0.002
"""How soon an early echo is checked against a frame, by a worker with time to spare."""


class Viewer(Protocol):
    def refresh(self) -> None: ...
    def dismiss(self, outcome: Outcome) -> None: ...


class Onlooker(Viewer, Protocol):
    user: str


class Controller(Viewer, Protocol):
    term: str | None

    def echo(self, output: bytes) -> bool: ...
    def ring(self) -> None: ...
    def resume_input(self) -> None: ...


class Session:
    _any_echo_at = 0.0

    def __init__(
        self, description: Description, folder: Folder, recovered: Recovered, settings: Settings
    ) -> None:
        self.description = description
        self.settings = settings
        self.display = recovered.display
        self.emulator = recovered.display.emulator
        self.safekeeping = Safekeeping(folder, recovered)
        self.recorder: Recorder | None = None
        self.pty: Pty | None = None
        self.pid: int | None = None
        self.player: Controller | None = None
        self.watchers: set[Onlooker] = set()
        self.since = description.detached_at or time.time()
        self.typed_at = self.changed_at = time.time()
        self.on_change: Callable[[Session], None] = lambda session: None

        self._echoed = b""
        """Journalled and sent to the player, but not yet interpreted. At most a line."""
        self._wanted_size = self.emulator.size
        self._idle = Timer(self._rest_if_idle)
        self._resize_pause = Timer(self._apply_size)
        self._repaint = Timer(self._restore_size)
        self._frame_deadline = Timer(self._show)
        self._echo_check = Timer(self._check_echo)
        self.emulator.on_reply = self._reply
        self.emulator.on_bell = self._ring
        self.safekeeping.on_saved = self._saved

    @property
    def id(self) -> str:
        return self.description.id

    @property
    def _app(self) -> App | None:
        """None once a reload has removed it."""
        return self.settings.config.apps.get(self.description.app)

    @property
    def watchable(self) -> bool:
        app = self._app
        return bool(app and app.watch and self.pty and not self.description.private)

    @property
    def input_is_full(self) -> bool:
        limit = self.settings.config.limits.unread_input_bytes
        return self.pty is not None and self.pty.unread_input >= limit

    def window(self) -> Window:
        self._idle.start(IDLE_SECONDS)
        self._interpret_echoed()
        return self.emulator.window()

    def connect(self, pty: int, pid: int, *, repaint: bool = False) -> None:
        self.pty, self.pid = Pty(pty, self.safekeeping, self), pid
        lines, columns = self.emulator.size
        # Programs ignore a SIGWINCH that changes nothing, so a repaint takes a real change.
        self.pty.set_size((lines, columns + repaint))
        if repaint:
            self._repaint.start(REPAINT_SECONDS)

    def disconnect(self) -> None:
        """Let go of the PTY, and of all that only a running app needs."""
        if self.pty:
            self.pty.close()
        if self.recorder:
            self.recorder.close()
        self.pty = self.pid = self.recorder = None
        for timer in (self._resize_pause, self._repaint, self._frame_deadline, self._echo_check):
            timer.cancel()

    def attach(self, player: Controller, token: str) -> None:
        if self.player:
            self.player.dismiss(Outcome(Ending.DISMISSED, "Another call has taken this session."))
        self.player = player
        self.since = self.typed_at = time.time()
        self.describe(detached_at=None, token=token)

    def detach(self, player: Controller) -> None:
        if self.player is player:
            self.player = None
            self.since = time.time()
            self.describe(detached_at=self.since)
            self.checkpoint()

    def describe(self, **changes: object) -> None:
        self.description = self.description.model_copy(update=changes)
        self.safekeeping.describe(self.description)
        self.on_change(self)

    def dismiss_all(self, outcome: Outcome) -> None:
        self.dismiss_watchers(Outcome(Ending.DISMISSED, "The session has ended."))
        if self.player:
            self.player.dismiss(outcome)

    def dismiss_watchers(self, outcome: Outcome) -> None:
        for watcher in list(self.watchers):
            watcher.dismiss(outcome)

    def dismiss_unwelcome_watchers(self) -> None:
        """Those whom the configuration no longer allows."""
        app = self._app if self.watchable else None
        for watcher in list(self.watchers):
            if not (app and app.admits(watcher.user)):
                watcher.dismiss(Outcome(Ending.DISMISSED, "You may no longer watch this session."))

    def type(self, events: Iterable[Event]) -> None:
        """In one write: curses tells a click from a press by whether the release came with it."""
        data = b"".join(map(self.emulator.encode, events))
        if self.display.encoding != "utf-8":
            data = data.decode(errors="replace").encode(self.display.encoding, "replace")
        if data and self.pty:
            self.typed_at = time.time()
            self.pty.write(data)

    def resize(self, size: tuple[int, int]) -> None:
        self._wanted_size = size
        if not self._resize_pause.running:
            self._apply_size()

    def checkpoint(self) -> None:
        self._idle.start(IDLE_SECONDS)
        self.safekeeping.checkpoint(settled=self._settle())

    def take_echo(self, output: bytes) -> bool:
        if not (self.player and self.player.echo(output)) or self.watchers or self.recorder:
            return False
        self._echoed += output
        self.changed_at = time.time()
        self.safekeeping.mark_unsaved()
        self._idle.start(IDLE_SECONDS)
        # A busy worker leaves it to the idle timer, and so checks several keys in one frame.
        before, Session._any_echo_at = Session._any_echo_at, time.monotonic()
        if Session._any_echo_at - before > ECHO_CHECK_SECONDS:
            self._echo_check.start(ECHO_CHECK_SECONDS)
        return True

    def interpret(self, output: bytes) -> None:
        output, self._echoed = self._echoed + output, b""
        shown = self.display.feed(output, self.settings.config.limits.print_bytes)
        if self.recorder:
            self.recorder.output(shown)

    def turn_ended(self) -> None:
        self.changed_at = time.time()
        self._idle.start(IDLE_SECONDS)
        if self.player or self.watchers:
            if self.emulator.mid_frame:
                self._frame_deadline.start(MAX_FRAME_SECONDS)
            else:
                self._frame_deadline.cancel()
                self._show()

    def input_drained(self) -> None:
        if self.player:
            self.player.resume_input()

    def _interpret_echoed(self) -> None:
        if self._echoed:
            self.interpret(b"")
            self._echo_check.start(ECHO_CHECK_SECONDS)

    def _check_echo(self) -> None:
        self.interpret(b"")
        self.turn_ended()

    def _settle(self) -> bool:
        """Whether all that was read has now been interpreted."""
        self._interpret_echoed()
        return self.pty is None or self.pty.settled

    def _show(self) -> None:
        if self.player:
            self.player.refresh()
        for watcher in self.watchers:
            watcher.refresh()

    def _apply_size(self) -> None:
        if self.pty is None or self._wanted_size == self.emulator.size:
            return
        self._resize_pause.start(RESIZE_SECONDS)
        # The journal can record a resize only between two reads.
        if self._settle() and not self.safekeeping.overfull:
            self.emulator.resize(*self._wanted_size)
            self.safekeeping.resized()
            self.pty.set_size(self._wanted_size)
            if self.recorder:
                self.recorder.resize(self._wanted_size)
            self._show()

    def _restore_size(self) -> None:
        if self.pty:
            self.pty.set_size(self.emulator.size)

    def _reply(self, reply: bytes) -> None:
        if self.pty and not self.input_is_full:
            self.pty.write(reply)

    def _ring(self) -> None:
        if self.player:
            self.player.ring()

    def _saved(self) -> None:
        if self._settle():
            self.safekeeping.catch_up()
        if self.pty:
            self.pty.follow_disk()

    def _rest_if_idle(self) -> None:
        if self._echoed:
            self._check_echo()
        elif time.time() - self.changed_at < IDLE_SECONDS:
            self._idle.start(IDLE_SECONDS)
        else:
            self.emulator.rest()
            self.safekeeping.rest()
