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
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_RLIMIT_LOCKS = 10
_LIMIT = re.compile(rb"^Max file locks +([0-9]+)", re.MULTILINE)


class Process(NamedTuple):
    pid: int
    started: int
    """Tells it from a later process with the same pid."""


@dataclass
class Family:
    """The processes of one session, and what to recognise them by."""

    mark: int
    leader: int | None = None
    members: set[Process] = field(default_factory=set)


def mark_of(keeper: Path, session: str) -> int:
    """The keeper's socket is part of it, so that a copy of a state_dir ends none of these apps."""
    realm = zlib.crc32(os.fsencode(keeper)) % (1 << 20)
    return 1 << 60 | realm << 40 | int(session, 16)


def mark_this_process(mark: int) -> None:
    _, ceiling = resource.getrlimit(_RLIMIT_LOCKS)
    with contextlib.suppress(ValueError):
        resource.setrlimit(_RLIMIT_LOCKS, (mark, ceiling))


def find_members(families: Collection[Family]) -> None:
    """Bring the members of each family up to date."""
    by_leader = {family.leader: family for family in families}
    by_member = {member: family for family in families for member in family.members}
    by_mark = {family.mark: family for family in families}
    children: dict[int, list[Process]] = {}
    pending = []
    for process, parent, leader in _live_processes():
        children.setdefault(parent, []).append(process)
        if found := by_member.get(process) or by_leader.get(leader) or by_mark.get(_mark(process)):
            pending.append((process, found))
    for family in families:
        family.members = set()
    while pending:
        process, family = pending.pop()
        family.members.add(process)
        pending += ((child, family) for child in children.pop(process.pid, ()))


def _live_processes() -> Iterator[tuple[Process, int, int]]:
    """Each with its parent, and the leader of its process session."""
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            fields = (folder / "stat").read_bytes().rpartition(b")")[2].split()
            state, threads = fields[0], int(fields[17])
            if state != b"Z" or threads > 1:
                yield Process(int(folder.name), int(fields[19])), int(fields[1]), int(fields[3])


def _mark(process: Process) -> int:
    with contextlib.suppress(OSError):
        if limit := _LIMIT.search(Path(f"/proc/{process.pid}/limits").read_bytes()):
            return int(limit[1])
    return 0
