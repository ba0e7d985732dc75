"""A worker's recordings, kept within `recordings.total_bytes` and `keep_days`.

Every byte is asked for before it is written, and room is made by removing the recordings that
ended longest ago. Workers have equal shares of the total, and a session's id says whose it is,
so the bound holds without their having to talk.
"""

import asyncio
import contextlib
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from termhost import log
from termhost.config import Recordings, Settings
from termhost.errors import reason
from termhost.recordings.catalogue import recording_paths
from termhost.store.state_dir import StateDir
from termhost.util.background import on_disk


class Ended(NamedTuple):
    time: float
    length: int


class Archive:
    """Counts the bytes of one worker's recordings, and removes the oldest to make room."""

    def __init__(self, settings: Settings, is_mine: Callable[[str], bool]) -> None:
        self._settings, self._is_mine = settings, is_mine
        self._folder = StateDir(settings.config.state_dir).recordings
        self._live: dict[str, int] = {}
        """The length of each recording that is being written."""
        self._ended: OrderedDict[str, Ended] = OrderedDict()
        """Oldest first."""
        self._used = 0

    @property
    def limits(self) -> Recordings:
        return self._settings.config.recordings

    def path(self, session: str) -> Path:
        return self._folder / f"{session}.cast"

    def begin(self, session: str, length: int) -> None:
        self._forget(session)
        self._live[session] = length
        self._used += length

    def grant(self, session: str, count: int) -> bool:
        """Whether a live recording may grow by `count` bytes. If so, they are counted."""
        if not self._make_room(count):
            return False
        self._live[session] += count
        self._used += count
        return True

    def end(self, session: str) -> None:
        self._ended[session] = Ended(time.time(), self._live.pop(session))

    async def tidy(self) -> None:
        """Take stock of the folder, which people may change, and remove what is over a limit."""
        known = set(self._ended)
        try:
            found = await asyncio.to_thread(self._scan)
        except OSError as error:
            log.warning("recordings-not-pruned", cause=reason(error))
            return
        for session in known - found.keys():
            self._forget(session)
        if new := found.keys() - known - self._ended.keys() - self._live.keys():
            self._used += sum(found[session].length for session in new)
            everything = [*self._ended.items(), *((session, found[session]) for session in new)]
            self._ended = OrderedDict(sorted(everything, key=lambda item: item[1]))
        oldest_kept = time.time() - self.limits.keep_days * 86400
        while self._ended and next(iter(self._ended.values())).time < oldest_kept:
            self._remove_oldest("recordings.keep_days")
        self._make_room(0)

    def _make_room(self, count: int) -> bool:
        share = self.limits.total_bytes // self._settings.config.workers
        while self._ended and self._used + count > share:
            self._remove_oldest("recordings.total_bytes")
        return self._used + count <= share

    def _remove_oldest(self, limit: str) -> None:
        session = next(iter(self._ended))
        self._forget(session)
        log.info("recording-removed", session=session, limit=limit)
        on_disk(_remove, self.path(session))

    def _forget(self, session: str) -> None:
        if ended := self._ended.pop(session, None):
            self._used -= ended.length

    def _scan(self) -> dict[str, Ended]:
        found = {}
        for path in recording_paths(self._folder):
            if self._is_mine(path.stem):
                with contextlib.suppress(FileNotFoundError):
                    status = path.stat()
                    found[path.stem] = Ended(status.st_mtime, status.st_size)
        return found


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
        path.with_suffix(".aborted").unlink(missing_ok=True)
    except OSError as error:
        log.warning("recordings-not-pruned", file=path.name, cause=reason(error))
