"""Keeping a running session's folder up to date: when to checkpoint, and what if the disk fails.

A checkpoint is captured on the event loop, where that is quick, and written by the disk thread.
With no disk the session carries on without a journal, and tries again from time to time.
"""

import asyncio
import os
from collections.abc import Callable
from dataclasses import replace
from time import thread_time

from termhost import log
from termhost.emulator import SNAPSHOT_FORMAT
from termhost.errors import SnapshotError, reason
from termhost.sessions.storage.folder import Checkpoint, Description, Folder
from termhost.sessions.storage.journal import READ_BYTES, Journal, JournalError
from termhost.sessions.storage.recovery import Recovered
from termhost.util.background import Backoff, Timer, on_disk, spawn

MAX_SEGMENTS = 8
"""With this many waiting for a checkpoint, the app has to wait too."""
MAX_REPLAY_SECONDS = 0.05
"""A checkpoint is due once the journal has taken this long to interpret."""
COSTLY_BYTES, COSTLY_SHARE, MAX_REST_SECONDS = 128 << 10, 0.05, 10
"""After a checkpoint with a snapshot this large, output causes no other for a while."""
FIRST_RETRY_SECONDS, MAX_RETRY_SECONDS = 1.0, 30.0


class Checkpointer:
    def __init__(self, folder: Folder, recovered: Recovered, on_saved: Callable[[], None]) -> None:
        """`on_saved` is called whenever the disk is free for a checkpoint that may be wanted."""
        self._folder, self._on_saved = folder, on_saved
        self._processor = recovered.processor
        self._journal = Journal(folder.path, recovered.next_segment)
        self._checkpointed = self._captured = recovered.checkpointed
        """The first segment after the last checkpoint that is on the disk, and that was begun."""
        self._wanted = not (recovered.exact and recovered.intact)
        self._unsaved = self._wanted or recovered.next_segment > recovered.checkpointed
        self._description: Description | None = None
        """Set while it is not known to be on the disk."""
        self._replay_seconds = 0.0
        self._saving: asyncio.Task[None] | None = None
        self._rest = Timer(on_saved)
        self._retry = Timer(self._try_again)
        self._backoff = Backoff(FIRST_RETRY_SECONDS, MAX_RETRY_SECONDS)
        self._journaling = True
        self._complained = self._closed = False

    @property
    def overfull(self) -> bool:
        waiting = self._journal.next_number - self._checkpointed
        return waiting >= MAX_SEGMENTS and (self._saving is not None or self._rest.running)

    async def begin(self, description: Description) -> None:
        """Make the folder of a new session, so that its app is journalled from the first byte."""
        await self._write_description(description)
        self._begin_segment()

    def read(self, pty: int) -> bytes:
        if self._journaling:
            try:
                return self._journal.read(pty, self._processor.emulator.size)
            except JournalError as error:
                self._fail(error)
        return os.read(pty, READ_BYTES)

    def add(self, output: bytes) -> None:
        if self._journaling:
            try:
                self._journal.add(output, self._processor.emulator.size)
            except JournalError as error:
                self._fail(error)

    def interpreted(self, seconds: float, *, settled: bool = True) -> None:
        """Note that output took `seconds` to interpret. Unless `settled`, more is pending."""
        self._unsaved = True
        self._replay_seconds += seconds
        segments = self._journal.next_number - self._captured
        due = segments > 1 or self._journal.is_full or self._replay_seconds > MAX_REPLAY_SECONDS
        self._wanted |= due and self._journaling
        if settled:
            self.catch_up()

    def resized(self) -> None:
        self._begin_segment()
        self.interpreted(0)

    def mark_unsaved(self) -> None:
        self._unsaved = True

    def checkpoint(self, *, settled: bool = True) -> None:
        """Save now if possible, else as soon as may be. Unless `settled`, output is pending."""
        self._wanted = self._unsaved and not self._closed
        if self._wanted and settled and self._saving is None:
            started = thread_time()
            checkpoint = self._capture()
            writing = on_disk(self._save, checkpoint, thread_time() - started)
            self._saving = spawn(self._await_save(writing, checkpoint))

    def catch_up(self) -> None:
        if self._wanted and not self._rest.running:
            self.checkpoint()

    async def saved(self) -> None:
        while self._saving is not None:
            await asyncio.shield(self._saving)

    def describe(self, description: Description) -> None:
        if not self._closed:
            self._write_description(description)

    def free_memory(self) -> None:
        self._journal.free_memory()

    def close(self) -> None:
        self._closed = True
        self._retry.cancel()
        self._rest.cancel()
        self._journal.seal()

    def remove(self) -> None:
        self.close()
        on_disk(self._folder.remove)

    def _begin_segment(self) -> None:
        if self._journaling:
            try:
                self._journal.begin(self._processor.emulator.size)
            except JournalError as error:
                self._fail(error)

    def _capture(self) -> Checkpoint:
        emulator, spool = self._processor.emulator, self._processor.spool
        try:
            snapshot = emulator.snapshot()
        except SnapshotError:
            snapshot = b""
        self._journal.seal()
        self._captured = self._journal.next_number
        self._wanted = self._unsaved = False
        self._replay_seconds, self._journaling = 0.0, True
        return Checkpoint(
            emulator.window(),
            sorted(emulator.modes),
            SNAPSHOT_FORMAT,
            snapshot,
            replace(spool, jobs=spool.jobs.copy()),
            replace(self._processor.bookmark),
            self._journal.next_number,
            emulator.history.since(emulator.history.start),
            self._processor.ansi and replace(self._processor.ansi),
        )

    def _save(self, checkpoint: Checkpoint, capture_seconds: float) -> float:
        """On the disk thread. Returns the CPU time of the whole checkpoint."""
        started = thread_time()
        self._folder.save(checkpoint)
        return capture_seconds + thread_time() - started

    async def _await_save(self, writing: asyncio.Future[float], checkpoint: Checkpoint) -> None:
        try:
            cost = await writing
        except OSError as error:
            self._fail(error)
        else:
            self._checkpointed = checkpoint.journal
            if len(checkpoint.snapshot) > COSTLY_BYTES and not self._closed:
                self._rest.start(min(cost / COSTLY_SHARE, MAX_REST_SECONDS))
            if self._complained and self._journaling and self._description is None:
                self._complained = False
                self._backoff.reset()
                log.info("session-saved-again", session=self._folder.path.name)
        finally:
            self._saving = None
        self._on_saved()

    def _write_description(self, description: Description) -> asyncio.Task[None]:
        self._description = description
        writing = on_disk(self._folder.describe, description.model_dump_json())
        return spawn(self._await_description(writing, description))

    async def _await_description(self, writing: asyncio.Future[None], written: Description) -> None:
        try:
            await writing
        except OSError as error:
            self._complain(error)
        else:
            if self._description is written:
                self._description = None

    def _fail(self, error: Exception) -> None:
        self._journaling = False
        self._unsaved, self._wanted = True, False
        self._journal.seal()
        on_disk(self._folder.keep_only_dump)
        self._complain(error)

    def _complain(self, error: Exception) -> None:
        if self._closed:
            return
        if not self._retry.running:
            self._retry.start(self._backoff.next())
        if not self._complained:
            self._complained = True
            log.warning("session-not-saved", session=self._folder.path.name, cause=reason(error))

    def _try_again(self) -> None:
        if self._description:
            self.describe(self._description)
        self._wanted = self._unsaved = True
        self._on_saved()
