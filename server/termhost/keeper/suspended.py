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
from collections import OrderedDict

from termhost.keeper.process_tree import children_of, read_stat
from termhost.keeper.processes import session_leader

CHECK_SECONDS = 0.25
CALM_SECONDS = 1
"""Between checks that find nothing and finish: each costs as much as a keystroke."""
TURN_SECONDS = 0.003
MAX_PROCESSES = 64
"""Of one app, nearest to its first process first."""


class SuspendGuard:
    """Looks at the PTYs that were used lately, and at one other each time."""

    def __init__(self) -> None:
        self._traffic = select.epoll()
        self._ptys: OrderedDict[int, None] = OrderedDict()
        self._used_before: list[int] = []
        self._due: dict[int, None] = {}
        self._stopped_groups: dict[int, int] = {}

    def close(self) -> None:
        self._traffic.close()

    def watch(self, pty: int) -> None:
        self._ptys[pty] = None
        # With EPOLLOUT the edge is still reported after the server has read the output.
        with contextlib.suppress(OSError):
            self._traffic.register(pty, select.EPOLLIN | select.EPOLLOUT | select.EPOLLET)

    def forget(self, pty: int) -> None:
        self._ptys.pop(pty, None)
        with contextlib.suppress(OSError):
            self._traffic.unregister(pty)

    def check(self) -> float:
        """Returns the seconds until it should be called again."""
        used = [pty for pty, _ in self._traffic.poll(0)]
        # An app stops just after its last output, so each use earns two looks.
        self._due |= dict.fromkeys([*self._used_before, *used, *self._next_in_turn()])
        self._used_before = used
        earlier, self._stopped_groups = self._stopped_groups, {}
        for pty, group in earlier.items():
            self._due.pop(pty, None)
            if pty in self._ptys and _stopped_foreground(pty) == group:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(group, signal.SIGCONT)
        deadline = time.monotonic() + TURN_SECONDS
        for pty in list(self._due):
            del self._due[pty]
            if pty in self._ptys and (stopped := _stopped_foreground(pty)):
                self._stopped_groups[pty] = stopped
            if time.monotonic() > deadline:
                break
        return CHECK_SECONDS if self._due or self._stopped_groups else CALM_SECONDS

    def _next_in_turn(self) -> list[int]:
        found = list(itertools.islice(self._ptys, 1))
        for pty in found:
            self._ptys.move_to_end(pty)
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
