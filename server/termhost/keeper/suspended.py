"""Continuing apps that stop themselves, as top and nano do on Ctrl-Z, with no shell to say `fg`.

SIGCHLD would not do: an app in a sandbox, behind a script or adopted from an earlier keeper is not
the keeper's child. So the terminal's foreground process group is looked up in /proc. It has to be
found stopped twice running, which leaves a shell with job control time to take the terminal back.
"""

import contextlib
import itertools
import os
import select
import signal
import time
from collections.abc import Iterator, Mapping

from termhost.keeper.process_tree import children_of, read_stat
from termhost.keeper.processes import session_leader

CHECK_SECONDS = 0.25
TURN_SECONDS = 0.003
MAX_PROCESSES = 64
"""Of one app, nearest to its first process first."""


class SuspendGuard:
    """Looks at the PTYs that were used lately, and at one idle one each time."""

    def __init__(self) -> None:
        self._traffic = select.epoll()
        self._ptys: dict[str, int] = {}
        self._used_before: list[int] = []
        self._due: dict[int, None] = {}
        self._stopped_groups: dict[int, int] = {}
        self._idle: Iterator[int] = iter(())

    def check(self, ptys: Mapping[str, int]) -> None:
        """Call it every CHECK_SECONDS, with the PTY of each session."""
        self._follow(ptys)
        used = [pty for pty, _ in self._traffic.poll(0)]
        # An app stops just after its last output, so each use earns two looks.
        self._due |= dict.fromkeys([*self._used_before, *used, *self._next_idle()])
        self._used_before = used
        live, earlier, self._stopped_groups = set(ptys.values()), self._stopped_groups, {}
        for pty in earlier.keys() & live:
            self._due.pop(pty, None)
            if _stopped_foreground(pty) == earlier[pty]:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(earlier[pty], signal.SIGCONT)
        deadline = time.monotonic() + TURN_SECONDS
        for pty in list(self._due):
            del self._due[pty]
            if pty in live and (group := _stopped_foreground(pty)):
                self._stopped_groups[pty] = group
            if time.monotonic() > deadline:
                break

    def _follow(self, ptys: Mapping[str, int]) -> None:
        if ptys == self._ptys:
            return
        for _, pty in self._ptys.items() - ptys.items():
            with contextlib.suppress(OSError):
                self._traffic.unregister(pty)
        for _, pty in ptys.items() - self._ptys.items():
            # With EPOLLOUT the edge is still reported after the server has read the output.
            with contextlib.suppress(OSError):
                self._traffic.register(pty, select.EPOLLIN | select.EPOLLOUT | select.EPOLLET)
        self._ptys = dict(ptys)

    def _next_idle(self) -> list[int]:
        if not (found := list(itertools.islice(self._idle, 1))):
            self._idle = iter(self._ptys.values())
        return found


def _stopped_foreground(pty: int) -> int | None:
    """The foreground process group, if a process of it is stopped."""
    try:
        group, pids = os.tcgetpgrp(pty), [session_leader(pty)]
    except OSError:
        return None
    for pid in itertools.islice(pids, MAX_PROCESSES):
        if (stat := read_stat(pid)) and stat.is_stopped and stat.group == group:
            return group
        pids += children_of(pid)
    return None
