"""Finding every process that came of an app, wherever it has gone.

A process belongs to a session if it is in the app's process session, bears its mark, was found by
an earlier search, or descends from one that belongs. A daemon may clear its environment or make it
unreadable, so the mark is a resource limit: one that Linux hands down and shows to all, but has not
enforced since 2.4.
"""

import contextlib
import os
import re
import resource
import time
import zlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

FOLLOW_SECONDS = 0.05
FORKS_IN_PROGRESS = 64
_RLIMIT_LOCKS = 10
_LIMIT = re.compile(rb"^Max file locks +([0-9]+)", re.MULTILINE)


class Process(NamedTuple):
    pid: int
    started: int
    """Tells it from a later process with the same pid."""


class Stat(NamedTuple):
    """What /proc/PID/stat says of a process."""

    process: Process
    parent: int
    group: int
    leader: int
    """Of its process session."""
    is_stopped: bool


@dataclass
class Family:
    """The processes of one session, and what to recognise them by."""

    mark: int
    leader: int | None = None
    members: set[Process] = field(default_factory=set)
    complete: bool = False
    """Whether the last search can have missed none."""


def mark_of(keeper: Path, session: str) -> int:
    """The keeper's socket is part of it, so that a copy of a state_dir ends none of these apps."""
    realm = zlib.crc32(os.fsencode(keeper)) % (1 << 20)
    return 1 << 60 | realm << 40 | int(session, 16)


def mark_this_process(mark: int) -> None:
    _, ceiling = resource.getrlimit(_RLIMIT_LOCKS)
    with contextlib.suppress(ValueError):
        resource.setrlimit(_RLIMIT_LOCKS, (mark, ceiling))


def find_members(families: Collection[Family]) -> Iterator[tuple[Process, Family]]:
    """Bring each family up to date, giving each member as soon as it is found."""
    by_leader = {family.leader: family for family in families}
    by_member = {member: family for family in families for member in family.members}
    by_mark = {family.mark: family for family in families}
    by_pid: dict[int, Family] = {}

    def family_of(stat: Stat) -> Family | None:
        known = by_member.get(stat.process) or by_leader.get(stat.leader) or by_pid.get(stat.parent)
        return known or by_mark.get(_mark(stat.process.pid))

    def enter(process: Process, family: Family) -> tuple[Process, Family]:
        family.members.add(process)
        by_pid[process.pid] = family
        return process, family

    for family in families:
        family.members, family.complete = set(), False
    # From a little way back, since a pid is given out before its process shows in /proc.
    newest = max(_newest_pid() - FORKS_IN_PROGRESS, 0)
    children: dict[int, list[Process]] = {}
    pending = []
    for stat in _running(int(path.name) for path in Path("/proc").iterdir() if path.name.isdigit()):
        children.setdefault(stat.parent, []).append(stat.process)
        if found := family_of(stat):
            pending.append((stat.process, found))
    while pending:
        process, family = pending.pop()
        yield enter(process, family)
        pending += ((child, family) for child in children.pop(process.pid, ()))

    # One that keeps forking and exiting has moved on by the time that the list reaches it. So
    # follow the pids that were given out meanwhile, until there is no newer one.
    deadline = time.monotonic() + FOLLOW_SECONDS
    while (seen := newest) < (newest := _newest_pid()) and time.monotonic() < deadline:
        for stat in _running(range(seen + 1, newest + 1)):
            if found := family_of(stat):
                yield enter(stat.process, found)
    for family in families:
        family.complete = seen == newest


def read_stat(pid: int) -> Stat | None:
    """None if it has ended, or is only a thread."""
    if not (fields := _read(f"{pid}/stat").rpartition(b")")[2].split()):
        return None
    state, threads, exit_signal = fields[0], int(fields[17]), int(fields[35])
    if exit_signal == -1 or (state in b"ZX" and threads <= 1):
        return None
    parent, group, leader = map(int, fields[1:4])
    return Stat(Process(pid, int(fields[19])), parent, group, leader, is_stopped=state == b"T")


def children_of(pid: int) -> list[int]:
    """Those of its first thread, as far as one page lists them."""
    return [int(child) for child in _read(f"{pid}/task/{pid}/children").split(b" ")[:-1]]


def _running(pids: Iterable[int]) -> Iterator[Stat]:
    return filter(None, map(read_stat, pids))


def _newest_pid() -> int:
    return int(_read("loadavg").rpartition(b" ")[2] or 0)


def _mark(pid: int) -> int:
    limit = _LIMIT.search(_read(f"{pid}/limits"))
    return int(limit[1]) if limit else 0


def _read(name: str) -> bytes:
    """The start of a file in /proc, or nothing. It is read often, so without a file object."""
    with contextlib.suppress(OSError):
        fd = os.open(f"/proc/{name}", os.O_RDONLY)
        try:
            return os.read(fd, 4096)
        finally:
            os.close(fd)
    return b""
