"""Writing a session's output as asciicast v2.

A session has one file, named by its id, and each event is one `write` to the page cache. A killed
server may have read output that it had not yet recorded. The journal has it, so the next server
compares the two from the last checkpoint's bookmark on, and adds what is missing.

A recording that is over is made read-only. That takes no room on a full disk, and keeps a later
server from going on with it after a gap.
"""

import codecs
import contextlib
import json
import os
import stat
import time
from dataclasses import dataclass
from typing import BinaryIO, Protocol

from curterm import Size
from termhost import log, names
from termhost.errors import TermhostError, reason
from termhost.recordings.archive import Archive
from termhost.recordings.catalogue import VERSION, last_whole_line

MAX_EVENT_CHARACTERS = 8192
DOUBT = "The server was restarted. Some output may be missing here."

_TROUBLE = (OSError, TermhostError)


@dataclass(slots=True)
class Bookmark:
    length: int | None = None
    """Of the file. None until the recording has been begun."""
    unfinished: bytes = b""
    """The start of a character whose rest the app had yet to write."""
    ttyrec_length: int | None = 0
    """Of the live ttyrec. None once that has stopped."""


class Subject(Protocol):
    id: str
    owner: str
    app: str
    started: float


class Recorder:
    def __init__(self, archive: Archive, about: Subject, bookmark: Bookmark) -> None:
        """`bookmark` is the last checkpoint's, and is kept up to date for the next."""
        self._archive, self._about, self._bookmark = archive, about, bookmark
        self._path = archive.path(about.id)
        self._fd: int | None = None
        self._length = 0
        self._latest = 0.0

    @property
    def running(self) -> bool:
        return self._fd is not None

    def start(self, size: Size, journal: bytes | None) -> None:
        """Begin, or go on. `journal` is the output since the bookmark, if all of it is known."""
        since, self._bookmark.length = self._bookmark.length, self._bookmark.length or 0
        try:
            if self._open(may_create=since is None and journal == b""):
                self._catch_up(since or 0, size, journal)
        except _TROUBLE as error:
            self._stop(error)

    def output(self, data: bytes) -> None:
        if self.running and (text := self._decode(data)):
            self._record("o", text)

    def resize(self, size: Size) -> None:
        self._record("r", f"{size.columns}x{size.lines}")

    def close(self) -> None:
        """End the recording for good."""
        if self._fd is None:
            return
        with contextlib.suppress(OSError):
            os.fchmod(self._fd, 0o400)
        with contextlib.suppress(OSError):
            if self._length:
                os.ftruncate(self._fd, self._length)
            else:
                self._path.unlink()
        self.suspend()
        self._archive.end(self._about.id)

    def suspend(self) -> None:
        """Leave the recording for the next server to go on with."""
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None

    def _open(self, may_create: bool) -> bool:
        """False if the recording is over."""
        try:
            status = self._path.stat()
        except FileNotFoundError:
            if not may_create:
                return False
            self._path.parent.mkdir(mode=0o700, exist_ok=True)
        else:
            if not status.st_mode & stat.S_IWUSR:
                return False
            self._length = status.st_size
        self._fd = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        self._archive.begin(self._about.id, self._length)
        return True

    def _catch_up(self, since: int, size: Size, journal: bytes | None) -> None:
        with self._path.open("r+b") as file:
            last_line, length = last_whole_line(file)
            self._length = file.truncate(length)
            try:
                recorded = _characters_from(file, since) if journal else 0
                self._latest = float(json.loads(last_line)[0]) if last_line[:1] == b"[" else 0.0
            except (ValueError, LookupError, TypeError):
                raise TermhostError("its file is damaged") from None
        if not length:
            self._append(self._header(size))
        missing = self._decode(journal or b"")[recorded:]
        for start in range(0, len(missing), MAX_EVENT_CHARACTERS):
            self._record("o", missing[start : start + MAX_EVENT_CHARACTERS])
        if journal is None or length < since:
            log.warning("recording-in-doubt", session=self._about.id)
            self._record("m", DOUBT)
        if length:
            self.resize(size)

    def _header(self, size: Size) -> dict[str, object]:
        about = self._about
        return {
            "version": 2,
            "width": size.columns,
            "height": size.lines,
            "timestamp": int(about.started),
            "title": f"{names.name_of(about.owner)} in {about.app}",
            "env": {"TERM": "xterm-256color"},
            "termhost": {"version": VERSION, "user": about.owner, "app": about.app},
        }

    def _decode(self, data: bytes) -> str:
        # NULs do nothing to a screen, and the journal does not keep them all.
        data = self._bookmark.unfinished + data.replace(b"\0", b"")
        text, used = codecs.utf_8_decode(data, "replace", False)
        self._bookmark.unfinished = data[used:]
        return text

    def _record(self, code: str, data: str) -> None:
        # Times must not fall, even if the clock does.
        self._latest = max(self._latest, round(time.time() - self._about.started, 4))
        try:
            self._append([self._latest, code, data])
        except _TROUBLE as error:
            self._stop(error)

    def _append(self, value: object) -> None:
        if self._fd is None:
            return
        line = json.dumps(value, ensure_ascii=False).encode() + b"\n"
        limits = self._archive.limits
        if self._length + len(line) > limits.file_bytes:
            raise TermhostError(f"it has reached recordings.file_bytes ({limits.file_bytes})")
        if not self._archive.grant(self._about.id, len(line)):
            raise TermhostError(f"live ones fill recordings.total_bytes ({limits.total_bytes})")
        written = 0
        while written < len(line):
            written += os.write(self._fd, line[written:])
        self._bookmark.length = self._length = self._length + written

    def _stop(self, error: Exception) -> None:
        log.warning("recording-stopped", session=self._about.id, cause=reason(error))
        self.close()


def _characters_from(file: BinaryIO, offset: int) -> int:
    """How much output the file has from `offset` on."""
    file.seek(offset)
    events = (json.loads(line) for line in file if line.startswith(b"["))
    return sum(len(data) for _, code, data in events if code == "o")
