"""A command on a PTY: its output is journalled, and an emulator makes the virtual screen of it."""

from collections.abc import Callable, Iterable
from time import monotonic

from curterm import Event, Size, Window
from termhost.apps.supervisor import HeldApp
from termhost.config import Settings
from termhost.emulator import Effects
from termhost.sessions.program import Outputs, Program
from termhost.sessions.pty import Pty
from termhost.sessions.replies import Replies
from termhost.sessions.storage.checkpointer import Checkpointer
from termhost.sessions.storage.folder import Folder
from termhost.sessions.storage.recovery import Recovered
from termhost.sessions.transfer_filter import TransferFilter
from termhost.util.background import Timer

IDLE_SECONDS = 2
RESIZE_SECONDS = 0.03
"""The shortest time between two resizes."""
REPAINT_SECONDS = 0.2
MAX_FRAME_SECONDS = 0.1
"""How long an app may keep a half-drawn screen from being shown."""
DRAWING_SECONDS = 0.01
"""How long a frame waits for an app that has just hidden its cursor, or whose output is unread."""


class Command(Program):
    def __init__(
        self,
        folder: Folder,
        recovered: Recovered,
        outputs: Outputs,
        settings: Settings,
        release: Callable[[], None],
        may_copy: Callable[[], bool],
    ) -> None:
        """`release` has all of its processes ended. `may_copy` is whether it has a clipboard."""
        self.pid: int | None = None
        self.typed_at = self.changed_at = monotonic()
        self._checkpointer = Checkpointer(folder, recovered, self._on_saved)

        self._outputs, self._settings, self._release = outputs, settings, release
        self._processor = recovered.processor
        self._emulator = self.emulator = recovered.processor.emulator
        self._may_copy, self._replies = may_copy, Replies(outputs, may_copy, self._reply)
        self._app: HeldApp | None = None
        self._pty: Pty | None = None
        self._folder = folder
        self._filter: TransferFilter | None = None
        self._wanted_size = self._emulator.size
        self._idle = Timer(self._free_memory_if_idle)
        self._resize_pause = Timer(self._apply_size)
        self._repaint = Timer(self._restore_size)
        self._frame_deadline, self._drawing = Timer(self._show), Timer(self._show)

    @property
    def storage(self) -> Checkpointer:
        return self._checkpointer

    def connect(self, app: HeldApp, recovered: Recovered, transfers: bool) -> None:
        self._app, self.pid = app, app.pid
        self._pty = Pty(
            app.pty,
            read=self._read_around_transfers if transfers else self._checkpointer.read,
            interpret=self._interpret,
            on_turn_end=self._end_turn,
            on_input_drained=self._resume_input,
        )
        if transfers:
            self._filter = TransferFilter(
                self._pty, self._folder.path, self._outputs, self._settings
            )
        if recovered.exact:
            self._restore_size()
        else:
            # Programs ignore a SIGWINCH that changes nothing, so a repaint takes a real change.
            self._pty.set_size(self.size._replace(columns=self.size.columns + 1))
            self._repaint.start(REPAINT_SECONDS)
        self._outputs.recorder.start(self.size, recovered.replayed if recovered.exact else None)
        self._checkpointer.catch_up()

    @property
    def size(self) -> Size:
        return self._emulator.size

    def window(self) -> Window:
        self._idle.start(IDLE_SECONDS)
        return self._emulator.window()

    # For the player.

    def type(self, events: Iterable[Event]) -> None:
        """In one write: curses tells a click from a press by whether the release came with it."""
        data = self._processor.encode(events)
        if data and self._pty:
            self.typed_at = monotonic()
            self._pty.write(data)

    def resize(self, size: Size) -> None:
        self._wanted_size = size
        if not self._resize_pause.running:
            self._apply_size()

    @property
    def input_is_full(self) -> bool:
        limit = self._settings.config.limits.unread_input_bytes
        return self._pty is not None and self._pty.unread_input >= limit

    def may_have_read_input(self, seconds: float) -> bool:
        return self._pty is not None and self._pty.may_have_been_read(seconds)

    # For the session.

    def player_changed(self) -> None:
        if self._outputs.player:
            self.typed_at = monotonic()
            if self._pty:
                self._pty.restart_output()

    def checkpoint(self) -> None:
        self._idle.start(IDLE_SECONDS)
        self._checkpointer.checkpoint(settled=self._settled)

    def when_exited(self, on_exit: Callable[[int | None], None]) -> None:
        def read_to_end(status: int | None) -> None:
            if self._pty:
                self._pty.finish(lambda: on_exit(status))

        if self._app:
            self._app.exit.add_done_callback(lambda exited: read_to_end(exited.result()))

    def suspend(self) -> None:
        if self._pty:
            self._pty.stop_reading()

    def close(self) -> None:
        if self._filter:
            self._filter.close()
        if self._pty:
            self._pty.close()
        self._app = self._pty = self.pid = None
        self._replies.close()
        for timer in (self._resize_pause, self._repaint, self._frame_deadline, self._drawing):
            timer.cancel()

    def end(self) -> None:
        self.close()
        self._release()

    # From the app's output to a frame.

    @property
    def _settled(self) -> bool:
        """Whether all that was read has been interpreted."""
        return self._pty is None or self._pty.settled

    def _read_around_transfers(self, fd: int) -> bytes:
        assert self._filter
        if self._filter.transfer:
            self.typed_at = monotonic()
        if output := self._filter.read(fd):
            self._checkpointer.add(output)
        return output

    def _interpret(self, output: bytes, deadline: float) -> bool:
        print_limit = self._settings.config.limits.print_bytes
        shown, effects = self._processor.feed(output, print_limit, deadline)
        self._act_on(effects)
        self._outputs.recorder.output(shown)
        return not self._emulator.busy

    def _end_turn(self, seconds: float) -> None:
        self.changed_at = monotonic()
        self._idle.start(IDLE_SECONDS)
        if self._outputs.player or self._outputs.watchers:
            self._show_unless_half_drawn()
        self._checkpointer.interpreted(seconds, settled=self._settled)
        if self._pty:
            self._pty.wait_for_disk(self._checkpointer.overfull)

    def _show_unless_half_drawn(self) -> None:
        is_drawing = self._emulator.hid_cursor and not self._frame_deadline.running
        if self._emulator.status.mid_frame:
            self._drawing.cancel()
            self._frame_deadline.start(MAX_FRAME_SECONDS)
        elif is_drawing or (self._pty and self._pty.has_more):
            self._drawing.start(DRAWING_SECONDS)
        else:
            self._drawing.cancel()
            self._frame_deadline.cancel()
            self._show()

    def _show(self) -> None:
        if self._outputs.player:
            self._outputs.player.refresh()
        self._outputs.watchers.refresh()

    def _act_on(self, effects: Effects) -> None:
        if effects.replies:
            self._replies.add(effects.replies)
        if player := self._outputs.player:
            if effects.rang:
                player.ring()
            if effects.flashed:
                player.flash()
            if effects.copies and self._may_copy():
                for copy in effects.copies:
                    player.copy(*copy)

    def _reply(self, replies: bytes) -> None:
        if self._pty and not self.input_is_full:
            self._pty.write(replies)

    def _resume_input(self) -> None:
        if self._outputs.player:
            self._outputs.player.resume_input()

    def _apply_size(self) -> None:
        if self._pty is None or self._wanted_size == self.size:
            return
        self._resize_pause.start(RESIZE_SECONDS)
        # The journal can record a resize only between two reads.
        if self._settled and not self._checkpointer.overfull:
            self._act_on(self._emulator.resize(*self._wanted_size))
            self._checkpointer.resized()
            self._pty.set_size(self._wanted_size)
            self._outputs.recorder.resize(self._wanted_size)
            self._show()

    def _restore_size(self) -> None:
        if self._pty:
            self._pty.set_size(self.size)

    def _on_saved(self) -> None:
        if self._settled:
            self._checkpointer.catch_up()
        if self._pty:
            self._pty.wait_for_disk(self._checkpointer.overfull)

    def _free_memory_if_idle(self) -> None:
        if monotonic() - self.changed_at < IDLE_SECONDS:
            self._idle.start(IDLE_SECONDS)
        else:
            self._emulator.free_memory(keep_rows=self._outputs.player is not None)
            self._emulator.history.free_memory()
            self._checkpointer.free_memory()
