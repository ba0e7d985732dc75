"""The apps a keeper holds, from their start to the end of their last process."""

import contextlib
import os
import selectors
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

from termhost.keeper.process_tree import Family, Process, find_members
from termhost.keeper.suspended import SuspendGuard

SWEEP_SECONDS = 0.1
KILL_SECONDS = 5
"""How long SIGKILL is repeated before a process that will not die is left alone."""


@dataclass
class Held:
    """An app whose PTY the keeper holds open."""

    label: str
    """The server's own description of the session."""
    pid: int
    pty: int
    pidfd: int | None = None
    """Open while the app runs."""
    status: int | None = None
    is_child: bool = True


@dataclass
class Termination:
    """A session whose processes are being ended: by SIGHUP, and from `kill_at` by SIGKILL."""

    app: Held | None
    """None for what is left of a session that an earlier keeper held."""
    family: Family
    kill_at: float
    announce: bool
    """Whether the servers have yet to hear that the session is over."""
    hung_up: bool = False


class AppTable:
    def __init__(
        self, selector: selectors.BaseSelector, on_exit: Callable[[str, int | None], None]
    ) -> None:
        self.held: dict[str, Held] = {}
        self.ending: dict[str, Termination] = {}
        self._selector = selector
        self._on_exit = on_exit
        self._suspend_guard = SuspendGuard()
        self._next_sweep = self.next_check = 0.0

    def add(self, session: str, app: Held) -> None:
        self.held[session] = app
        self._suspend_guard.watch(app.pty)
        with contextlib.suppress(ProcessLookupError):
            app.pidfd = os.pidfd_open(app.pid)
            self._selector.register(
                app.pidfd, selectors.EVENT_READ, lambda: self._exited(session, app)
            )

    def end(self, session: str, mark: int, grace: float, announce: bool = False) -> None:
        if session not in self.ending:
            if app := self.held.pop(session, None):
                self._suspend_guard.forget(app.pty)
            self.ending[session] = Termination(
                app, Family(mark), time.monotonic() + grace, announce
            )

    def continue_suspended(self) -> None:
        if (now := time.monotonic()) >= self.next_check:
            self.next_check = now + self._suspend_guard.check()

    def sweep(self) -> None:
        """Hang up on the apps that are ending, kill the overdue, and forget those that are gone."""
        now = time.monotonic()
        if not self.ending or now < self._next_sweep:
            return
        for ending in self.ending.values():
            # A pid is safe from reuse only while its process runs, or is an unreaped child.
            app = ending.app
            ending.family.leader = app.pid if app and (app.is_child or app.pidfd) else None
        overdue = {
            each.family.mark
            for each in self.ending.values()
            if each.hung_up and now >= each.kill_at
        }
        for process, family in find_members([each.family for each in self.ending.values()]):
            # At once, before it can fork again.
            if family.mark in overdue:
                _signal(process, signal.SIGKILL)
        for session, ending in list(self.ending.items()):
            if not ending.hung_up:
                ending.hung_up = True
                for process in ending.family.members:
                    _signal(process, signal.SIGHUP, signal.SIGCONT)
                if ending.app:
                    os.close(ending.app.pty)
            is_gone = ending.family.complete and not ending.family.members
            if is_gone or now > ending.kill_at + KILL_SECONDS:
                self._forget(session)
        self._next_sweep = time.monotonic() + SWEEP_SECONDS

    def _exited(self, session: str, app: Held) -> None:
        self._stop_watching(app)
        app.status = _status(app, os.WNOWAIT)
        if session in self.held:
            self._on_exit(session, app.status)

    def _forget(self, session: str) -> None:
        ending = self.ending.pop(session)
        if app := ending.app:
            self._stop_watching(app)
            status = _status(app, os.WNOHANG)
            if ending.announce:
                self._on_exit(session, status)

    def _stop_watching(self, app: Held) -> None:
        if app.pidfd is not None:
            self._selector.unregister(app.pidfd)
            os.close(app.pidfd)
            app.pidfd = None


def _status(app: Held, options: int) -> int | None:
    """As a shell reports it."""
    if app.is_child and (end := os.waitid(os.P_PID, app.pid, os.WEXITED | options)):
        return end.si_status + (0 if end.si_code == os.CLD_EXITED else 128)
    return None


def _signal(process: Process, *numbers: signal.Signals) -> None:
    for number in numbers:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(process.pid, number)
