"""A coroutine as a session's program. Its window is the virtual screen, once it is refreshed."""

import asyncio
import inspect
import os
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from functools import cache
from time import monotonic
from typing import Any

from curterm import (
    Attr,
    Entry,
    Event,
    Paste,
    Reply,
    Screen,
    Size,
    Style,
    Terminal,
    Text,
    Window,
    load_entry,
    set_curterm,
)
from termhost import log
from termhost.apps.launch import APP_TERM
from termhost.apps.python import AppEvent, AppFunction, AppSession, Attach, Backend, Detach, Resize
from termhost.config import Settings
from termhost.sessions.program import Outputs, Program
from termhost.sessions.python.events import EventQueue
from termhost.sessions.python.runner import Runner
from termhost.sessions.python.storage import DumpStorage, Saved
from termhost.sessions.python.watchdog import Subject
from termhost.sessions.storage.folder import Description, Folder

FAILED = "The app has failed. The server's log says why."


class PythonProgram(Program, Backend):
    def __init__(
        self,
        about: Description,
        folder: Folder,
        saved: Saved,
        outputs: Outputs,
        settings: Settings,
        runner: Runner,
    ) -> None:
        self.pid: int | None = None
        self.typed_at = self.changed_at = monotonic()
        self._storage = DumpStorage(folder, saved)

        self._outputs, self._settings, self._runner = outputs, settings, runner
        self._fixed_size = about.fixed_size
        self._subject = Subject(about.app, about.id, folder.blocked)
        self._session = AppSession(self, about.id, about.user, about.app, saved.window, saved.state)
        self._shown = saved.window.copy()
        """The window at the last refresh. It is replaced, never changed."""
        self._events = EventQueue(self._resume_input)
        self._unstarted: AppFunction | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._exit: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._recorded_screen: Screen | None = None
        self._running = self._answering = False

    @property
    def storage(self) -> DumpStorage:
        return self._storage

    def connect(self, function: AppFunction, *, wait_for_player: bool) -> None:
        """A new session waits for its player, so that the app begins with a terminal."""
        self.pid, self._running, self._unstarted = os.getpid(), True, function
        self._outputs.recorder.start(self.size, b"")
        if self._outputs.recorder.running:
            xterm = Terminal(_recorded_entry(), -1, size=self.size, baud=0, output=self._record)
            self._recorded_screen = Screen(xterm, colors=1 << 24)
        if not wait_for_player:
            self._start()

    @property
    def size(self) -> Size:
        return self._shown.size

    def window(self) -> Window:
        return self._shown

    # For the player.

    def type(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Paste) and not self._shown.modes.bracketed_paste:
                event = Text(event.text)
            if self._running and not isinstance(event, Reply) and event != Text(""):
                self.typed_at, self._answering = monotonic(), True
                self._events.put(event)

    def resize(self, size: Size) -> None:
        if self._running and size != self.size:
            self._session.window.resize(*size)
            self._outputs.recorder.resize(size)
            if self._recorded_screen:
                self._recorded_screen.resize(*size)
            self._events.put(Resize(size))
            self._show_soon(self._shown.fitted(*size))

    @property
    def input_is_full(self) -> bool:
        return self._events.unread_bytes >= self._settings.config.limits.unread_input_bytes

    def may_have_read_input(self, seconds: float) -> bool:
        return monotonic() - self._events.read_at < seconds

    # For the session.

    def player_changed(self) -> None:
        if terminal := self.terminal:
            self.typed_at = monotonic()
            self.resize(self._fixed_size or terminal.size)
            self._events.put(Attach(terminal.name))
            self._start()
        else:
            self._events.put(Detach())

    def checkpoint(self) -> None:
        self._storage.save(self._shown, self._session.state)

    def when_exited(self, on_exit: Callable[[int | None], None]) -> None:
        def tell(exited: asyncio.Future[int]) -> None:
            if self.pid and not exited.cancelled():
                on_exit(exited.result())

        self._exit.add_done_callback(tell)

    def suspend(self) -> None:
        """What the app does as it is cancelled, such as saying that its user left, is not kept."""
        self._stop()

    def close(self) -> None:
        self._exit.cancel()
        self._stop()
        self.pid = self._recorded_screen = None

    def end(self) -> None:
        self.close()

    # For the app.

    @property
    def terminal(self) -> Terminal | None:
        return self._outputs.player.cur_term if self._outputs.player else None

    def refresh(self) -> None:
        if self._running:
            self._show_soon(self._session.window.fitted(*self.size))

    def beep(self) -> None:
        if self._outputs.player:
            self._outputs.player.ring()
            self._runner.frames.add(self._show)

    def print(self, text: str) -> None:
        job = text.replace("\r\n", "\n").replace("\n", "\r\n").encode(errors="replace")
        if self._running:
            self._outputs.spool.add(job, self._settings.config.limits.print_bytes)
            self._storage.mark_unsaved()
            self._show_soon(self._shown)

    def create_task(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[None]:
        task = self._spawn(lambda: work, is_main=False)
        task.add_done_callback(lambda _: work.close())  # It may be cancelled before it begins.
        return task

    async def next_event(self) -> AppEvent:
        if not self._running:
            await asyncio.sleep(0)
            raise asyncio.CancelledError  # Again: the app has swallowed the first.
        event = await self._events.get()
        set_curterm(self.terminal)
        return event

    # From the start to the end.

    def _start(self) -> None:
        if function := self._unstarted:
            self._unstarted = None
            self._spawn(lambda: function(self._session), is_main=True)

    def _spawn(self, begin: Callable[[], Awaitable[object]], is_main: bool) -> asyncio.Task[None]:
        task = self._runner.spawn(self._run(begin, is_main))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        if not self._running:
            task.cancel()
        return task

    async def _run(self, begin: Callable[[], Awaitable[object]], is_main: bool) -> None:
        set_curterm(self.terminal)
        try:
            result = await self._runner.watchdog.timed(_call(begin), self._subject, self._stepped)
        except SystemExit as error:
            self._finish(error.code if isinstance(error.code, int) else int(error.code is not None))
        except BaseException as error:
            if self._was_told_to_end(error):
                raise
            self._fail(error)
        else:
            if is_main:
                self._finish(result if isinstance(result, int) else 0)

    def _was_told_to_end(self, error: BaseException) -> bool:
        """A host program that cancels all of its tasks is stopping: the session is to be kept."""
        if not isinstance(error, asyncio.CancelledError):
            return isinstance(error, GeneratorExit)
        task = asyncio.current_task()
        return not self._running or (task is not None and task.cancelling() > 0)

    def _stepped(self) -> None:
        """Nothing tells when `state` changes, but that the app has run."""
        self._runner.saves.add(self._save)

    async def _save(self) -> None:
        if self._running:
            self.checkpoint()
            await self._storage.saved()

    def _fail(self, error: BaseException) -> None:
        session = self._session
        log.failure("app-failed", error, user=session.user, app=session.app, session=session.id)
        if self._running:
            session.window = self._shown.copy()
            session.window.addstr(self.size.lines - 1, 0, FAILED, Style(Attr.REVERSE))
            self._finish(1)

    def _finish(self, status: int) -> None:
        if self._running:
            self.refresh()
            self._stop()
            self._exit.set_result(status & 0xFF)
            self._show()

    def _stop(self) -> None:
        if self._running:
            self._running, self._unstarted = False, None
            for task in self._tasks:
                task.cancel()

    # From a refresh to a frame.

    def _show_soon(self, window: Window) -> None:
        self._shown, self.changed_at = window, monotonic()
        self._runner.frames.add(self._show, first=self._answering)
        self._runner.saves.add(self._save)
        self._answering = False

    def _show(self) -> None:
        if self._outputs.player:
            self._outputs.player.refresh()
        self._outputs.watchers.refresh()
        if (screen := self._recorded_screen) and self._outputs.recorder.running:
            screen.virtual = self._shown
            screen.doupdate()
            screen.terminal.flush()

    def _record(self, pieces: list[bytes | float]) -> None:
        self._outputs.recorder.output(b"".join(each for each in pieces if isinstance(each, bytes)))

    def _resume_input(self) -> None:
        if self._outputs.player:
            self._outputs.player.resume_input()


async def _call(begin: Callable[[], Awaitable[object]]) -> object:
    work = begin()
    if not inspect.isawaitable(work):
        raise TypeError("an app is a function that is defined with `async def`")
    return await work


@cache
def _recorded_entry() -> Entry:
    return load_entry(APP_TERM)
