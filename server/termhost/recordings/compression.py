"""Unpacking a recording as it is read, in bounded memory."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from termhost.recordings.chunks import CutRecording

MAX_UNPACKED_BYTES = 1 << 30
MAX_XZ_MEMORY_BYTES = 80 << 20
"""Enough for `xz -9`."""


def unpacked(file: io.BufferedReader) -> io.BufferedReader:
    """`file` itself, unless it begins as gzip, bzip2 or xz does."""
    head = file.peek()
    if head.startswith(b"\x1f\x8b\x08"):
        read = gzip.GzipFile(fileobj=file).read1
    elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", head):
        read = bz2.BZ2File(file).read1
    elif head.startswith(b"\xfd7zXZ"):
        read = _Xz(file).read1
    else:
        return file
    return io.BufferedReader(_Bounded(read))


class _Xz:
    """`lzma.open` takes no limit, and a file can ask for gigabytes."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file = file
        self._stream = lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY_BYTES)

    def read1(self, size: int = -1) -> bytes:
        while True:
            data = b""
            if self._stream.eof:
                if not (data := (self._stream.unused_data or self._file.read1()).lstrip(b"\0")):
                    return b""
                self._stream = lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY_BYTES)
            elif self._stream.needs_input and not (data := self._file.read1()):
                raise EOFError("it ends too soon")
            if output := self._stream.decompress(data, size):
                return output


class _Bounded(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._count = read, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._read(len(buffer))
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise CutRecording(f"it cannot be unpacked past byte {self._count}: {error}") from None
        self._count += len(data)
        if self._count > MAX_UNPACKED_BYTES:
            raise CutRecording(f"it unpacks to more than {MAX_UNPACKED_BYTES} bytes")
        buffer[: len(data)] = data
        return len(data)
