"""The journal: an app's output since the last checkpoint, in numbered segment files.

A segment is a header and then zeros, mapped into memory, and the PTY is read straight into the
mapping. The one system call that takes output from the app therefore also records it, and no
moment is left in which a kill could lose it. Nor is there a length to update: output ends where
the zeros begin, and zeros at its end mean nothing to a terminal.
"""

import contextlib
import errno
import mmap
import os
import re
import struct
from pathlib import Path
from typing import NamedTuple

from curterm import Size
from termhost.config import MAX_SCREEN_SIDE
from termhost.errors import reason

VERSION = 1
MIN_SEGMENT_BYTES = 32 << 10
MAX_SEGMENT_BYTES = 1 << 20
READ_BYTES = 4096

_MADV_POPULATE_WRITE = 23
_SEGMENT_NAME = re.compile(r"journal\.([0-9]+)")
_MAGIC = b"termhost journal"
_HEADER = struct.Struct("<16sIIHH")  # magic, version, file size, lines, columns


class JournalError(Exception):
    pass


class Segment(NamedTuple):
    size: Size
    """The screen's size while this output was written."""
    output: bytes
    whole: bool


def segment_paths(folder: Path) -> dict[int, Path]:
    try:
        names = os.listdir(folder)  # noqa: PTH208 - A fraction of the cost of `glob`.
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return {}
    found = filter(None, map(_SEGMENT_NAME.fullmatch, names))
    return dict(sorted((int(name[1]), folder / name[0]) for name in found))


def read_segment(path: Path) -> Segment:
    with path.open("rb") as file:
        data = file.read(MAX_SEGMENT_BYTES + 1)
    if len(data) < _HEADER.size:
        raise JournalError("it is cut inside its header")
    magic, version, length, lines, columns = _HEADER.unpack_from(data)
    if magic != _MAGIC or not (0 < lines <= MAX_SCREEN_SIDE and 0 < columns <= MAX_SCREEN_SIDE):
        raise JournalError("its header is damaged")
    if version != VERSION:
        raise JournalError(f"it is of version {version}")
    return Segment(Size(lines, columns), data[_HEADER.size :].rstrip(b"\0"), len(data) == length)


def discard_output(folder: Path) -> None:
    """Leave only the last header: it gives the screen's size, and shows that output is missing."""
    paths = list(segment_paths(folder).values())
    for path in paths[:-1]:
        path.unlink()
    if paths:
        os.truncate(paths[-1], _HEADER.size)


class Journal:
    def __init__(self, folder: Path, next_number: int) -> None:
        self.next_number = next_number
        self._folder = folder
        self._map: mmap.mmap | None = None
        self._end = 0
        self._length = MIN_SEGMENT_BYTES

    @property
    def is_full(self) -> bool:
        return self._map is not None and self._end + READ_BYTES > len(self._map)

    def read(self, pty: int, size: Size) -> bytes:
        """Read from `pty`, as `os.read` would, through the journal."""
        mapping = self.begin(size) if self._map is None or self.is_full else self._map
        start = self._end
        with memoryview(mapping)[start : start + READ_BYTES] as room:
            try:
                _fault_in(mapping, start)
                self._end += os.readv(pty, [room])
            except OSError as error:
                if error.errno == errno.EFAULT:
                    raise JournalError("its journal was cut while in use") from None
                raise
        return mapping[start : self._end]

    def add(self, output: bytes, size: Size) -> None:
        """For up to `READ_BYTES` that have been read elsewhere."""
        mapping = self.begin(size) if self._map is None or self.is_full else self._map
        try:
            _fault_in(mapping, self._end)
        except OSError:
            raise JournalError("its journal was cut while in use") from None
        mapping[self._end : self._end + len(output)] = output
        self._end += len(output)

    def begin(self, size: Size) -> mmap.mmap:
        """Start a new segment, for a screen of `size`."""
        self.seal()
        draft, path = self._folder / ".journal", self._folder / f"journal.{self.next_number}"
        self.next_number += 1
        try:
            fd = os.open(draft, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o600)
            try:
                # With its blocks reserved, writing to the mapping cannot meet a full disk.
                os.posix_fallocate(fd, 0, self._length)
                os.write(fd, _HEADER.pack(_MAGIC, VERSION, self._length, *size))
                draft.replace(path)
                self._map = mmap.mmap(fd, self._length)
            finally:
                os.close(fd)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise JournalError(reason(error)) from None
        self._end = _HEADER.size
        return self._map

    def seal(self) -> None:
        """Finish the present segment. The next is larger if this one was filled."""
        if self._map is not None:
            if self.is_full:
                self._length = min(8 * self._length, MAX_SEGMENT_BYTES)
            self._map.close()
            self._map = None

    def free_memory(self) -> None:
        """Leave the written pages to the page cache, and expect no more of a flood."""
        self._length = MIN_SEGMENT_BYTES
        if self._map is not None:
            self._map.madvise(mmap.MADV_DONTNEED)


def _fault_in(mapping: mmap.mmap, start: int) -> None:
    """SIGKILL can abort a page fault, and one inside `read` would drop the bytes being copied."""
    page = start - start % mmap.PAGESIZE
    # Pages come cheaper by the run, which only the large segments of a flood have.
    run, end = len(mapping) // 8, start + READ_BYTES
    if end % run < READ_BYTES:
        end += -end % run
    try:
        mapping.madvise(_MADV_POPULATE_WRITE, page, end - page)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Linux before 5.14.
            raise
