"""Keeping a running session's folder up to date: when to checkpoint, and what if the disk fails.

A checkpoint is captured on the event loop, where that is quick, and written by the disk thread.
With no disk the session carries on unrecorded, and tries again from time to time.
"""

import asyncio
import os
from collections.abc import Callable
from dataclasses import replace
from time import monotonic

from termhost import log
from termhost.background import on_disk, spawn
from termhost.errors import reason
from termhost.sessions.emulator import SnapshotError
from termhost.sessions.folder import Checkpoint, Description, Folder
from termhost.sessions.journal import READ_BYTES, Journal, JournalError
from termhost.sessions.recovery import Recovered

MAX_SEGMENTS = 8
"""With this many waiting for a checkpoint, the app has to wait too."""
MAX_REPLAY_SECONDS = 0.05
"""A checkpoint is due once the journal has taken this long to interpret."""
RETRY_SECONDS = 10


class Safekeeping:
    def __init__(self, folder: Folder, recovered: Recovered) -> None:
        self.folder = folder
        self.on_saved: Callable[[], None] = lambda: None
        self._display = recovered.display
        self._journal = Journal(folder.path, recovered.next_segment)
        self._checkpointed = recovered.checkpointed
        self._unsaved = recovered.next_segment > recovered.checkpointed or not recovered.exact
        self._wanted = not recovered.exact
        self._replay_seconds = 0.0
        self._saving: asyncio.Task[None] | None = None
        self._failed_at: float | None = None
        self._complained = self._closed = False

    @property
    def overfull(self) -> bool:
        waiting = self._journal.next_number - self._checkpointed
        return self._saving is not None and waiting >= MAX_SEGMENTS

    def read(self, pty: int) -> bytes:
        if self._failed_at is None:
            try:
                return self._journal.read(pty, self._display.emulator.size)
            except JournalError as error:
                self._fail(error)
        return os.read(pty, READ_BYTES)

    def interpreted(self, seconds: float) -> None:
        """Note that all that was read has been interpreted, which took `seconds`."""
        self._unsaved = True
        self._replay_seconds += seconds
        if self._failed_at is not None:
            due = monotonic() - self._failed_at > RETRY_SECONDS
        else:
            segments = self._journal.next_number - self._checkpointed
            due = segments > 1 or self._journal.is_full or self._replay_seconds > MAX_REPLAY_SECONDS
        if due or self._wanted:
            self.checkpoint()

    def resized(self) -> None:
        if self._failed_at is None:
            try:
                self._journal.begin(self._display.emulator.size)
            except JournalError as error:
                self._fail(error)
        self.interpreted(0)

    def spool_changed(self) -> None:
        self._unsaved = True

    def checkpoint(self, *, settled: bool = True) -> None:
        """Save now if possible, else as soon as may be. Unless `settled`, output is pending."""
        self._wanted = self._unsaved and not self._closed
        if self._wanted and settled and self._saving is None:
            checkpoint = self._capture()
            writing = on_disk(self.folder.save, checkpoint)
            self._saving = spawn(self._await_save(writing, checkpoint.journal))

    def catch_up(self) -> None:
        if self._wanted:
            self.checkpoint()

    async def saved(self) -> None:
        while self._saving is not None:
            await asyncio.shield(self._saving)

    def describe(self, description: Description) -> None:
        if not self._closed:
            writing = on_disk(self.folder.describe, description.model_dump_json())
            spawn(self._await_description(writing))

    def rest(self) -> None:
        self._journal.rest()

    def remove(self) -> None:
        self._closed = True
        self._journal.seal()
        on_disk(self.folder.remove)

    def _capture(self) -> Checkpoint:
        emulator, spool = self._display.emulator, self._display.spool
        try:
            snapshot = emulator.snapshot()
        except SnapshotError:
            snapshot = b""
        self._journal.seal()
        self._wanted = self._unsaved = False
        self._replay_seconds, self._failed_at = 0.0, None
        return Checkpoint(
            emulator.window(),
            sorted(emulator.modes),
            snapshot,
            replace(spool, jobs=spool.jobs.copy()),
            self._journal.next_number,
        )

    async def _await_save(self, writing: asyncio.Future[None], covered: int) -> None:
        try:
            await writing
        except OSError as error:
            self._fail(error)
        else:
            self._checkpointed = covered
            if self._complained and self._failed_at is None:
                self._complained = False
                log.info("session-saved-again", session=self.folder.path.name)
        finally:
            self._saving = None
        self.on_saved()

    async def _await_description(self, writing: asyncio.Future[None]) -> None:
        try:
            await writing
        except OSError as error:
            self._complain(error)

    def _fail(self, error: Exception) -> None:
        self._failed_at = monotonic()
        self._unsaved, self._wanted = True, False
        self._journal.seal()
        on_disk(self.folder.keep_only_dump)
        self._complain(error)

    def _complain(self, error: Exception) -> None:
        if not (self._complained or self._closed):
            self._complained = True
            log.warning("session-not-saved", session=self.folder.path.name, cause=reason(error))
