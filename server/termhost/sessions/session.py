"""A session: one app on one PTY, its virtual screen, and whoever is looking at it."""

from collections.abc import Callable, Iterable
from pathlib import Path
from time import monotonic

from curterm import Event, Size, Window, transcript
from termhost.config import App, Settings
from termhost.emulator import Effects
from termhost.recordings.archive import Archive
from termhost.recordings.recorder import Recorder
from termhost.sessions.outcome import TAKEN_OVER, Ending, Outcome
from termhost.sessions.pty import Pty
from termhost.sessions.storage.checkpointer import Checkpointer
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered
from termhost.sessions.viewers import Typist, Viewer, Watchers
from termhost.util.background import Timer
from termhost.util.clock import Moment

IDLE_SECONDS = 2
RESIZE_SECONDS = 0.03
"""The shortest time between two resizes."""
REPAINT_SECONDS = 0.2
MAX_FRAME_SECONDS = 0.1
"""How long an app may keep a half-drawn screen from being shown."""


class Session:
    def __init__(
        self,
        description: Description,
        folder: Folder,
        recovered: Recovered,
        settings: Settings,
        on_change: Callable[["Session"], None],
    ) -> None:
        """`on_change` is called when something that the directory lists has changed."""
        self.description = description
        self.spool = recovered.processor.spool
        self.pid: int | None = None
        """None unless the app is running."""
        self.player: Typist | None = None
        self.since = description.detached or Moment.now()
        """When it was last attached or detached."""
        self.typed_at = self.changed_at = monotonic()

        self._folder, self._settings, self._on_change = folder, settings, on_change
        self._processor = recovered.processor
        self._emulator = recovered.processor.emulator
        self._checkpointer = Checkpointer(folder, recovered, self._on_saved)
        self._recorder: Recorder | None = None
        self._pty: Pty | None = None
        self._watchers = Watchers()
        self._wanted_size = self._emulator.size
        self._idle = Timer(self._rest_if_idle)
        self._resize_pause = Timer(self._apply_size)
        self._repaint = Timer(self._restore_size)
        self._frame_deadline = Timer(self._show)

    @property
    def id(self) -> str:
        return self.description.id

    @property
    def size(self) -> Size:
        return self._emulator.size

    @property
    def delivered_dump(self) -> Path:
        return self._folder.delivered

    @property
    def is_recording(self) -> bool:
        return self._recorder is not None and self._recorder.running

    @property
    def watchable(self) -> bool:
        app = self._app
        return bool(app and app.watch and self._pty and not self.description.private)

    @property
    def watcher_count(self) -> int:
        return len(self._watchers)

    @property
    def watcher_limit(self) -> int:
        return self._settings.config.limits.watchers_per_session

    @property
    def input_is_full(self) -> bool:
        limit = self._settings.config.limits.unread_input_bytes
        return self._pty is not None and self._pty.unread_input >= limit

    @property
    def _app(self) -> App | None:
        """None once a reload has removed it."""
        return self._settings.config.apps.get(self.description.app)

    @property
    def _settled(self) -> bool:
        """Whether all that was read has been interpreted."""
        return self._pty is None or self._pty.settled

    def window(self) -> Window:
        self._idle.start(IDLE_SECONDS)
        return self._emulator.window()

    # For the manager.

    async def create(self) -> None:
        """Make the folder of a new session, before its app starts."""
        await self._checkpointer.begin(self.description)

    def connect(self, pty: int, pid: int, recovered: Recovered, archive: Archive) -> None:
        self.pid = pid
        self._pty = Pty(
            pty,
            read=self._checkpointer.read,
            interpret=self._interpret,
            on_turn_end=self._end_turn,
            on_input_drained=self._resume_input,
        )
        if recovered.exact:
            self._restore_size()
        else:
            # Programs ignore a SIGWINCH that changes nothing, so a repaint takes a real change.
            self._pty.set_size(self.size._replace(columns=self.size.columns + 1))
            self._repaint.start(REPAINT_SECONDS)
        if self.description.recorded:
            self._recorder = Recorder(archive, self.description, self._processor.bookmark)
            self._recorder.start(self.size, recovered.replayed if recovered.exact else None)
        self._checkpointer.catch_up()

    def read_to_end(self, then: Callable[[], None]) -> None:
        """The app has exited: take in what it left."""
        if self._pty:
            self._pty.finish(then)

    def finish(self, outcome: Outcome) -> None:
        """Send everyone away, and let go of all that only a running app needs."""
        self._watchers.dismiss("The session has ended.")
        if self.player:
            self.player.dismiss(outcome)
        if self._pty:
            self._pty.close()
        if self._recorder:
            self._recorder.close()
        self._pty = self.pid = self._recorder = None
        for timer in (self._resize_pause, self._repaint, self._frame_deadline):
            timer.cancel()

    def remove(self) -> None:
        self._checkpointer.remove()

    def stop_reading(self) -> None:
        """Leave the app's further output to the next server."""
        if self._pty:
            self._pty.stop_reading()

    def checkpoint(self) -> None:
        self._idle.start(IDLE_SECONDS)
        self._checkpointer.checkpoint(settled=self._settled)

    async def saved(self) -> None:
        await self._checkpointer.saved()

    def describe(self, **changes: object) -> None:
        self.description = self.description.model_copy(update=changes)
        self._checkpointer.describe(self.description)
        self._on_change(self)

    def dismiss_watchers(self, message: str) -> None:
        """Those whom the configuration, or the player, no longer allows."""
        app = self._app if self.watchable else None
        self._watchers.dismiss(message, unless=app.admits if app else None)

    # For calls.

    def attach(self, player: Typist, token: str) -> None:
        if self.player:
            self.player.dismiss(Outcome(Ending.DISMISSED, TAKEN_OVER))
        self.player = player
        self.since, self.typed_at = Moment.now(), monotonic()
        self.describe(detached_at=None, token=token)
        if self._pty:
            self._pty.restart_output()

    def detach(self, player: Typist) -> None:
        if self.player is player:
            self.player = None
            self.since = Moment.now()
            self.describe(detached_at=self.since.time, detached_on=self.since[1:])
            self.checkpoint()

    def add_watcher(self, watcher: Viewer) -> None:
        self._watchers.add(watcher)
        self._refresh_player()

    def remove_watcher(self, watcher: Viewer) -> None:
        self._watchers.discard(watcher)
        self._refresh_player()

    def type(self, events: Iterable[Event]) -> None:
        """In one write: curses tells a click from a press by whether the release came with it."""
        data = b"".join(map(self._emulator.encode, events))
        if self._processor.encoding != "utf-8":
            data = data.decode(errors="replace").encode(self._processor.encoding, "replace")
        if data and self._pty:
            self.typed_at = monotonic()
            self._pty.write(data)

    def may_have_read_input(self, seconds: float) -> bool:
        return self._pty is not None and self._pty.may_have_been_read(seconds)

    def resize(self, size: Size) -> None:
        self._wanted_size = size
        if not self._resize_pause.running:
            self._apply_size()

    def print_screen(self) -> None:
        page = transcript(self.window()).rstrip().replace("\n", "\r\n") + "\r\n"
        self.spool.add(page.encode(), self._settings.config.limits.print_bytes)

    def save_spool(self) -> None:
        """Jobs have been printed, and a restart must not bring them back."""
        self._checkpointer.mark_unsaved()
        self.checkpoint()

    # From the app's output to a frame.

    def _interpret(self, output: bytes, deadline: float) -> bool:
        print_limit = self._settings.config.limits.print_bytes
        shown, effects = self._processor.feed(output, print_limit, deadline)
        self._act_on(effects)
        if self._recorder:
            self._recorder.output(shown)
        return not self._emulator.busy

    def _end_turn(self, seconds: float) -> None:
        self.changed_at = monotonic()
        self._idle.start(IDLE_SECONDS)
        if self.player or self._watchers:
            if self._emulator.mid_frame:
                self._frame_deadline.start(MAX_FRAME_SECONDS)
            else:
                self._frame_deadline.cancel()
                self._show()
        self._checkpointer.interpreted(seconds, settled=self._settled)
        if self._pty:
            self._pty.wait_for_disk(self._checkpointer.overfull)

    def _show(self) -> None:
        self._refresh_player()
        self._watchers.refresh()

    def _act_on(self, effects: Effects) -> None:
        if effects.replies and self._pty and not self.input_is_full:
            self._pty.write(effects.replies)
        if effects.rang and self.player:
            self.player.ring()

    def _refresh_player(self) -> None:
        if self.player:
            self.player.refresh()

    def _resume_input(self) -> None:
        if self.player:
            self.player.resume_input()

    def _apply_size(self) -> None:
        if self._pty is None or self._wanted_size == self.size:
            return
        self._resize_pause.start(RESIZE_SECONDS)
        # The journal can record a resize only between two reads.
        if self._settled and not self._checkpointer.overfull:
            self._act_on(self._emulator.resize(*self._wanted_size))
            self._checkpointer.resized()
            self._pty.set_size(self._wanted_size)
            if self._recorder:
                self._recorder.resize(self._wanted_size)
            self._show()

    def _restore_size(self) -> None:
        if self._pty:
            self._pty.set_size(self.size)

    def _on_saved(self) -> None:
        if self._settled:
            self._checkpointer.catch_up()
        if self._pty:
            self._pty.wait_for_disk(self._checkpointer.overfull)

    def _rest_if_idle(self) -> None:
        if monotonic() - self.changed_at < IDLE_SECONDS:
            self._idle.start(IDLE_SECONDS)
        else:
            self._emulator.rest()
            self._checkpointer.rest()
