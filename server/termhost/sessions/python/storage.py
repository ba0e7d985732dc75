"""A Python session's folder: session.json, and one screen dump whose notes hold all the rest.

One file is replaced at once, so the window, the state and the print jobs always belong together.
"""

import asyncio
import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from curterm import CurtermError, Size, Window, read_dump
from termhost import log
from termhost.errors import reason
from termhost.sessions.program import Storage
from termhost.sessions.spool import Spool
from termhost.sessions.storage.checkpointer import FIRST_RETRY_SECONDS, MAX_RETRY_SECONDS
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import DEFAULT_SIZE
from termhost.util.background import Backoff, Timer, on_disk

MAX_STATE_BYTES = 256 << 10

Write = Callable[[], None]


@dataclass
class Saved:
    """What a session is run with."""

    window: Window
    state: dict[str, Any] = field(default_factory=dict)
    spool: Spool = field(default_factory=Spool)

    @classmethod
    def blank(cls, size: Size) -> "Saved":
        return cls(Window.blank(*size))

    @classmethod
    def read(cls, folder: Folder) -> "Saved":
        """It blocks. A dump that cannot be used is kept under another name."""
        try:
            window, notes = read_dump(folder.dump)
            jobs = [b64decode(job) for job in notes.get("jobs", "").split()]
            return cls(window, dict(json.loads(notes["state"])), Spool(jobs))
        except FileNotFoundError:
            pass
        except (CurtermError, KeyError, TypeError, ValueError) as error:
            name, cause = folder.dump.name, reason(error)
            log.warning("dump-damaged", session=folder.path.name, file=name, cause=cause)
            folder.dump.replace(folder.dump.with_suffix(".damaged"))
        return cls.blank(DEFAULT_SIZE)


class DumpStorage(Storage):
    """Writes on the disk thread, and tries again for as long as the disk fails."""

    def __init__(self, folder: Folder, saved: Saved) -> None:
        self._folder, self._spool = folder, saved.spool
        self._state = json.dumps(saved.state)
        """The last one that could be saved."""
        self._window: Window | None = None
        """That of the last dump, while nothing else has changed."""
        self._unwritten: dict[str, Write] = {}
        self._writing: asyncio.Future[None] | None = None
        self._retry = Timer(self._try_again)
        self._backoff = Backoff(FIRST_RETRY_SECONDS, MAX_RETRY_SECONDS)
        self._disk_failing = self._state_failing = self._closed = False

    def describe(self, description: Description) -> None:
        self._write("description", partial(self._folder.describe, description.model_dump_json()))

    def save(self, window: Window, state: object) -> None:
        """`window` must not change afterwards."""
        text = self._encode(state)
        if window != self._window or text != self._state:
            self._window, self._state = window, text
            jobs = b" ".join(map(b64encode, self._spool.jobs)).decode()
            notes = {"state": text, "jobs": jobs}
            self._write("dump", partial(self._folder.save_dump, window, notes))

    def mark_unsaved(self) -> None:
        self._window = None

    async def saved(self) -> None:
        if self._writing:
            await asyncio.wait([self._writing])

    def close(self) -> None:
        self._closed = True
        self._retry.cancel()

    def remove(self) -> None:
        self.close()
        on_disk(self._folder.remove)

    def _encode(self, state: object) -> str:
        try:
            if not isinstance(state, dict):
                raise TypeError(f"it is a {type(state).__name__}, not a dict")
            text = json.dumps(state)
            if len(text) > MAX_STATE_BYTES:
                raise ValueError(f"as JSON it is larger than {MAX_STATE_BYTES} bytes")
        except (TypeError, ValueError, RuntimeError) as error:
            if not self._state_failing:
                log.warning("state-not-saved", session=self._folder.path.name, cause=error)
            self._state_failing = True
            return self._state
        self._state_failing = False
        return text

    def _write(self, file: str, write: Write) -> None:
        if not self._closed:
            self._unwritten[file] = write
            self._writing = on_disk(write)
            self._writing.add_done_callback(partial(self._written, file, write))

    def _written(self, file: str, write: Write, writing: asyncio.Future[None]) -> None:
        if self._writing is writing:
            self._writing = None
        if self._closed or self._unwritten.get(file) is not write:
            writing.exception()
        elif error := writing.exception():
            if not self._retry.running:
                self._retry.start(self._backoff.next())
            if not self._disk_failing:
                self._disk_failing = True
                log.warning(
                    "session-not-saved", session=self._folder.path.name, cause=reason(error)
                )
        else:
            del self._unwritten[file]
            if self._disk_failing and not self._unwritten:
                self._disk_failing = False
                self._backoff.reset()
                log.info("session-saved-again", session=self._folder.path.name)

    def _try_again(self) -> None:
        for file, write in list(self._unwritten.items()):
            self._write(file, write)
