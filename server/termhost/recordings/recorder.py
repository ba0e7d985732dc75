"""Writing a session's output as asciicast v2.

A session has one file, named by its id, which a later server appends to. Each event is one
`write` to the page cache, so a kill loses nothing but, at worst, half of the last line.
"""

import codecs
import contextlib
import json
import os
import time

from termhost import log
from termhost.config import Settings
from termhost.errors import reason
from termhost.recordings.catalogue import VERSION, last_whole_line, recording_path
from termhost.store.state_dir import StateDir


class Recorder:
    def __init__(
        self, settings: Settings, session: str, user: str, app: str, size: tuple[int, int]
    ) -> None:
        self._settings, self._session = settings, session
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._fd: int | None = None
        self._length = 0
        self._started = int(time.time())
        self._latest = 0.0
        try:
            self._open(user, app, size)
        except (OSError, ValueError, LookupError, TypeError) as error:
            self._stop(reason(error))

    @property
    def running(self) -> bool:
        return self._fd is not None

    def output(self, data: bytes) -> None:
        if self._fd is not None and (text := self._decoder.decode(data)):
            self._event("o", text)

    def resize(self, size: tuple[int, int]) -> None:
        self._event("r", f"{size[1]}x{size[0]}")

    def close(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None

    def _open(self, user: str, app: str, size: tuple[int, int]) -> None:
        path = recording_path(StateDir(self._settings.config.state_dir), self._session)
        path.parent.mkdir(mode=0o700, exist_ok=True)
        self._fd = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        with open(self._fd, "rb", closefd=False) as file:
            last_line, self._length = last_whole_line(file)
            file.truncate(self._length)
            if self._length:
                file.seek(0)
                header = json.loads(file.readline())
                self._started = header["timestamp"]
                self._latest = json.loads(last_line)[0] if last_line.startswith(b"[") else 0.0
                return
        self._append(
            {
                "version": 2,
                "width": size[1],
                "height": size[0],
                "timestamp": self._started,
                "title": f"{user} in {app}",
                "env": {"TERM": "xterm-256color"},
                "termhost": {"version": VERSION, "user": user, "app": app},
            }
        )

    def _event(self, code: str, data: str) -> None:
        # Times must not fall, even if the clock does.
        self._latest = max(self._latest, round(time.time() - self._started, 4))
        self._append([self._latest, code, data])

    def _append(self, value: object) -> None:
        if self._fd is None:
            return
        line = json.dumps(value, ensure_ascii=False).encode() + b"\n"
        limit = self._settings.config.recordings.file_bytes
        if self._length + len(line) > limit:
            self._stop(f"it has reached recordings.file_bytes ({limit})")
            return
        try:
            written = os.write(self._fd, line)
            while written < len(line):
                written += os.write(self._fd, line[written:])
            self._length += written
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._fd, self._length)
            self._stop(reason(error))

    def _stop(self, cause: str) -> None:
        log.warning("recording-stopped", session=self._session, cause=cause)
        self.close()
