"""The apps a keeper holds, from their start to the end of their last process."""

import contextlib
import os
import selectors
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

from termhost.sessions.keeper import processes

SWEEP_SECONDS = 0.1
KILL_SECONDS = 5
"""How long SIGKILL is repeated before a process that will not die is left alone."""


@dataclass
class Held:
    label: str
    """The server's own description of the session."""
    pid: int
    pty: int
    pidfd: int | None = None
    """Open while the app runs."""
    status: int | None = None
    kill_at: float | None = None
    hung_up: bool = False
    is_child: bool = True


class Holdings:
    def __init__(self, selector: selectors.BaseSelector, on_exit: Callable[[str], None]) -> None:
        self.held: dict[str, Held] = {}
        self.ending: dict[str, Held] = {}
        self._selector = selector
        self._on_exit = on_exit
        self._next_sweep = 0.0

    def add(self, session: str, app: Held) -> None:
        self.held[session] = app
        with contextlib.suppress(ProcessLookupError):
            app.pidfd = os.pidfd_open(app.pid)
            self._selector.register(
                app.pidfd, selectors.EVENT_READ, lambda: self._exited(session, app)
            )

    def end(self, session: str, grace: float) -> None:
        if app := self.held.pop(session, None):
            app.kill_at = time.monotonic() + grace
            self.ending[session] = app

    def sweep(self) -> None:
        """Hang up on the apps that are ending, kill the overdue, and forget those that are gone."""
        now = time.monotonic()
        if not self.ending or now < self._next_sweep:
            return
        # Only an unreaped child is sure to keep its pid from being reused.
        leaders = {
            session: app.pid if app.is_child or app.pidfd is not None else None
            for session, app in self.ending.items()
        }
        for session, pids in processes.members(leaders).items():
            app = self.ending[session]
            assert app.kill_at is not None
            if not app.hung_up:
                app.hung_up = True
                processes.signal_all(pids, signal.SIGHUP, signal.SIGCONT)
                os.close(app.pty)
            elif now >= app.kill_at:
                processes.signal_all(pids, signal.SIGKILL)
            if not pids or now > app.kill_at + KILL_SECONDS:
                self._forget(self.ending.pop(session))
        self._next_sweep = time.monotonic() + SWEEP_SECONDS

    def _exited(self, session: str, app: Held) -> None:
        self._stop_watching(app)
        if app.is_child and (end := os.waitid(os.P_PID, app.pid, os.WEXITED | os.WNOWAIT)):
            app.status = end.si_status + (0 if end.si_code == os.CLD_EXITED else 128)
        if session in self.held:
            self._on_exit(session)

    def _forget(self, app: Held) -> None:
        self._stop_watching(app)
        if app.is_child:
            os.waitpid(app.pid, os.WNOHANG)

    def _stop_watching(self, app: Held) -> None:
        if app.pidfd is not None:
            self._selector.unregister(app.pidfd)
            os.close(app.pidfd)
            app.pidfd = None
