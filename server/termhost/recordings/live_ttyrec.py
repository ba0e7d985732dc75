"""Writing a session's output as a ttyrec that others read while it grows.

Each frame is one `write`. After a kill it is caught up from the journal, as an asciicast is. The
app may be able to change the file, so nothing in it is believed further than that takes.
"""

import os
import time
from collections.abc import Callable
from io import BytesIO

from curterm import Size
from termhost import log
from termhost.errors import TermhostError, reason
from termhost.recordings.archive import Archive
from termhost.recordings.formats import CutRecording, size_request, ttyrec_chunks, ttyrec_frame
from termhost.recordings.recorder import Bookmark, Recorder

MAX_FRAME_BYTES = 8192
"""Some players have a buffer of this size."""
MAX_FRAMES_COMPARED, MAX_BYTES_COMPARED = 50_000, 16 << 20

_TROUBLE = (OSError, TermhostError)


class LiveTtyrec:
    def __init__(
        self, archive: Archive, session: str, bookmark: Bookmark, open_file: Callable[[int], int]
    ) -> None:
        """`open_file` takes the flags of `os.open`."""
        self._archive, self._session, self._bookmark = archive, session, bookmark
        self._open_file = open_file
        self._fd: int | None = None

    @property
    def running(self) -> bool:
        return self._fd is not None

    def start(self, size: Size, journal: bytes | None) -> None:
        """Begin, or go on. `journal` is the output since the bookmark, if all of it is known."""
        if self._bookmark.ttyrec_length is None:
            return
        try:
            self._fd = self._open_file(os.O_RDWR | os.O_APPEND)
            recorded = self._recorded_since(
                self._fd, self._bookmark.ttyrec_length if journal else None
            )
        except _TROUBLE as error:
            self._stop(error)
            return
        self.resize(size)
        self.output((journal or b"").replace(b"\0", b"")[recorded:])

    def output(self, data: bytes) -> None:
        # NULs do nothing to a screen, and the journal does not keep them all.
        data = data.replace(b"\0", b"")
        for start in range(0, len(data), MAX_FRAME_BYTES):
            self._append(data[start : start + MAX_FRAME_BYTES])

    def resize(self, size: Size) -> None:
        self._append(size_request(size))

    def close(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None

    suspend = close

    def _recorded_since(self, fd: int, offset: int | None) -> int:
        """How much output the file has from `offset` on. Moves the bookmark to its end."""
        length = self._bookmark.ttyrec_length = os.fstat(fd).st_size
        if offset is None:
            return 0
        if not 0 <= length - offset <= MAX_BYTES_COMPARED:
            raise TermhostError("something else has changed its ttyrec")
        recorded = 0
        try:
            frames = ttyrec_chunks(BytesIO(os.pread(fd, length - offset, offset)), 0)
            for number, frame in enumerate(frames):
                if number > MAX_FRAMES_COMPARED:
                    return MAX_BYTES_COMPARED  # Better to lose a moment than to show it twice.
                recorded += len(frame.output)
        except CutRecording:
            raise TermhostError("its ttyrec is damaged") from None
        return recorded

    def _append(self, data: bytes) -> None:
        length = self._bookmark.ttyrec_length
        if self._fd is None or length is None:
            return
        frame, limit = ttyrec_frame(time.time(), data), self._archive.limits.file_bytes
        try:
            if length + len(frame) > limit:
                raise TermhostError(f"its ttyrec has reached recordings.file_bytes ({limit})")
            if os.write(self._fd, frame) < len(frame):
                os.ftruncate(self._fd, length)
                raise TermhostError("the disk of its ttyrec is full")
            self._bookmark.ttyrec_length = length + len(frame)
        except _TROUBLE as error:
            self._stop(error)

    def _stop(self, error: Exception) -> None:
        log.warning("recording-stopped", session=self._session, cause=reason(error))
        self._bookmark.ttyrec_length = None
        self.close()


class Recorders(list[Recorder | LiveTtyrec]):
    """All that record one session: none, its asciicast, its ttyrec, or both."""

    @property
    def running(self) -> bool:
        return any(recorder.running for recorder in self)

    def start(self, size: Size, journal: bytes | None) -> None:
        for recorder in self:
            recorder.start(size, journal)

    def output(self, data: bytes) -> None:
        for recorder in self:
            recorder.output(data)

    def resize(self, size: Size) -> None:
        for recorder in self:
            recorder.resize(size)

    def close(self) -> None:
        for recorder in self:
            recorder.close()

    def suspend(self) -> None:
        for recorder in self:
            recorder.suspend()
