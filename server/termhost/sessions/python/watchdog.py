"""Naming an app that keeps the event loop to itself.

A step is what a task does between two waits. One that was long is logged when it ends. One that
does not end is logged by a thread, which also marks the session's folder: if the worker is killed
for its silence, its successor must not run that session again.
"""

import contextlib
import sys
import threading
import types
from collections.abc import Callable, Coroutine, Generator
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from termhost import log

T = TypeVar("T")

MAX_STEP_SECONDS = 0.1
QUIET_SECONDS = 60
"""The long steps of one session are logged no more often than this."""
CHECK_SECONDS = 1
CHECKS_TO_MARK = 5


class Subject(NamedTuple):
    app: str
    session: str
    mark: Path


class _Step(NamedTuple):
    subject: Subject
    started: float


class Watchdog:
    def __init__(self) -> None:
        self._step: _Step | None = None
        self._marked: Path | None = None
        self._logged_at: dict[str, float] = {}
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def close(self) -> None:
        self._closed.set()

    @types.coroutine
    def timed(
        self, work: Coroutine[Any, Any, T], subject: Subject, on_step: Callable[[], None]
    ) -> Generator[Any, Any, T]:
        """`await work`, with each of its steps timed."""
        self._thread = self._thread or self._start_thread()
        error: BaseException | None = None
        while True:
            step = self._step = _Step(subject, monotonic())
            try:
                awaited = work.send(None) if error is None else work.throw(error)
            except StopIteration as end:
                result: T = end.value
                return result
            finally:
                self._step = error = None
                if (seconds := monotonic() - step.started) > MAX_STEP_SECONDS:
                    self._note_long_step(subject, seconds)
            on_step()
            try:
                yield awaited
            except BaseException as thrown:
                error = thrown

    def _note_long_step(self, subject: Subject, seconds: float) -> None:
        self._unmark()
        now = monotonic()
        self._logged_at = {id: at for id, at in self._logged_at.items() if now - at < QUIET_SECONDS}
        if subject.session not in self._logged_at:
            self._logged_at[subject.session] = now
            _log(subject, seconds)

    def _start_thread(self) -> threading.Thread:
        watched = threading.get_ident()
        thread = threading.Thread(target=self._watch, args=[watched], name="watchdog", daemon=True)
        thread.start()
        return thread

    def _watch(self, loop_thread: int) -> None:
        # Checks are counted rather than timed, since the whole process may have been stopped.
        last, checks = None, 0
        while not self._closed.wait(CHECK_SECONDS):
            step = self._step
            last, checks = step, checks + 1 if step is last else 0
            if step and checks == 1 and (frame := sys._current_frames().get(loop_thread)):
                place = f"{frame.f_code.co_filename}:{frame.f_lineno}"
                _log(step.subject, monotonic() - step.started, place)
            elif step and checks == CHECKS_TO_MARK:
                with contextlib.suppress(OSError):
                    step.subject.mark.touch(0o600)
                self._marked = step.subject.mark
                if self._step is not step:
                    self._unmark()

    def _unmark(self) -> None:
        mark, self._marked = self._marked, None
        if mark:
            with contextlib.suppress(OSError):
                mark.unlink()


def _log(subject: Subject, seconds: float, place: str | None = None) -> None:
    app, session, _ = subject
    log.warning("app-blocking", app=app, session=session, seconds=round(seconds, 2), at=place)
