"""Reading asciicast v1, v2 and v3 and ttyrec as one stream of frames, and writing ttyrec.

A file is read once from start to end, as its frames are asked for, so it may be a pipe.
"""

import codecs
import contextlib
import json
import math
import re
import struct
from collections.abc import Iterator
from io import BufferedReader
from itertools import chain
from typing import Any, BinaryIO

from curterm import Size
from termhost.config import MAX_SCREEN_SIDE
from termhost.errors import TermhostError
from termhost.recordings.chunks import Chunk, CutRecording, Recording, in_utf8
from termhost.recordings.compression import unpacked

__all__ = ["Chunk", "CutRecording", "Recording", "read_recording", "write_ttyrec"]

MAX_CHUNK_BYTES = 16 << 20
MAX_V1_BYTES = 32 << 20
"""Version 1 is one JSON document, which has to be read whole."""

_TTYREC_HEADER = struct.Struct("<III")  # seconds, microseconds, length
# ttyrec has no place for a size. By custom it is given as xterm's request to resize the window.
_WINDOW_SIZE = re.compile(rb"\x1b\[8;([0-9]{1,4});([0-9]{1,4})t")
_ASCIICAST = re.compile(rb"(\xef\xbb\xbf)?\s*\{")
_VERSION_1 = re.compile(rb'"version"\s*:\s*1\b')
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_WRAPPINGS = {
    rb"\x28\xb5\x2f\xfd": "it is compressed; unpack it with unzstd",
    rb'(\xff\xfe|\0?\0?\xfe\xff)?\0{0,3}\{\0{1,3}["\s]': "it is UTF-16 or 32; save it as UTF-8",
}


def read_recording(file: BufferedReader, encoding: str | None = None) -> Recording:
    """The format and any compression are told by content. `encoding` is for a ttyrec."""
    file, head = _opened(file)
    if _ASCIICAST.match(head) and not _is_ttyrec(head):
        return _asciicast(file)
    return _ttyrec(file, head, encoding, "not a recording in asciicast or ttyrec format")


def read_ttyrec(file: BufferedReader) -> Recording:
    """For a file that an app may have made. Unlike JSON, it takes little work for each chunk."""
    return _ttyrec(*_opened(file), None, "it is not a ttyrec")


def write_ttyrec(recording: Recording, out: BinaryIO) -> None:
    opening = [Chunk(0, size=recording.size)] if recording.size else []
    for time, output, size in chain(opening, recording.chunks):
        if data := size_request(size) + output if size else output:
            out.write(ttyrec_frame(recording.start + time, data))


def ttyrec_frame(time: float, data: bytes) -> bytes:
    seconds, microseconds = divmod(round(time * 1e6), 1_000_000)
    return _TTYREC_HEADER.pack(seconds % (1 << 32), microseconds, len(data)) + data


def size_request(size: Size) -> bytes:
    return b"\x1b[8;%d;%dt" % size


def _opened(packed: BufferedReader) -> tuple[BufferedReader, bytes]:
    file = unpacked(packed)
    if not (head := file.peek()):
        raise TermhostError("it is empty")
    for signature, advice in _WRAPPINGS.items():
        if re.match(signature, head):
            raise TermhostError(advice)
    return file, head


def _ttyrec(file: BinaryIO, head: bytes, encoding: str | None, otherwise: str) -> Recording:
    if not _is_ttyrec(head):
        raise TermhostError(otherwise)
    seconds, microseconds, _ = _TTYREC_HEADER.unpack_from(head)
    start = seconds + microseconds / 1e6
    return Recording(start, None, in_utf8(ttyrec_chunks(file, start), encoding))


def _is_ttyrec(head: bytes) -> bool:
    """ttyrec has no signature, but no text reads as two numbers this small."""
    if len(head) < _TTYREC_HEADER.size:
        return False
    _, microseconds, length = _TTYREC_HEADER.unpack_from(head)
    return bool(microseconds < 1_000_000 and 0 < length <= MAX_CHUNK_BYTES)


def ttyrec_chunks(file: BinaryIO, start: float) -> Iterator[Chunk]:
    time, offset = 0.0, 0
    while header := file.read(_TTYREC_HEADER.size):
        cut = CutRecording(f"it is cut or damaged at byte {offset}")
        if len(header) < _TTYREC_HEADER.size:
            raise cut
        seconds, microseconds, length = _TTYREC_HEADER.unpack(header)
        if microseconds >= 1_000_000 or length > MAX_CHUNK_BYTES:
            raise cut
        output = file.read(length)
        asked = _WINDOW_SIZE.match(output)
        size = _size(int(asked[1]), int(asked[2])) if asked else None
        time = max(time, seconds + microseconds / 1e6 - start)
        yield Chunk(time, output[asked.end() :] if asked and size else output, size)
        if len(output) < length:
            raise cut
        offset += len(header) + length


def _asciicast(file: BinaryIO) -> Recording:
    numbered = enumerate(iter(lambda: file.readline(MAX_CHUNK_BYTES), b""), 1)
    lines = ((n, line) for n, line in numbered if line.strip() and not line.startswith(b"#"))
    number, line = next(lines)
    try:
        header = _header(line.removeprefix(codecs.BOM_UTF8), file)
        version = header["version"]
        if version not in (1, 2, 3):
            raise TermhostError(f"asciicast version {version!a:.20} is not supported, only 1 to 3")
        if version < 3:
            size = _size(header["height"], header["width"])
        else:
            size = _size(header["term"]["rows"], header["term"]["cols"])
        start = _seconds(header.get("timestamp") or 0)
        if version == 1:
            return Recording(start, size, _v1_chunks(list(header["stdout"])))
    except _MALFORMED:
        raise TermhostError(
            f"line {number} is not an asciicast header: JSON with a version, a size in whole "
            "numbers, and any timestamp in seconds"
        ) from None
    return Recording(start, size, _asciicast_chunks(lines, intervals=version == 3))


def _header(line: bytes, rest: BinaryIO) -> Any:
    """The first line, or else the whole of a file of version 1."""
    with contextlib.suppress(json.JSONDecodeError):
        return json.loads(line.decode(errors="replace"))
    whole = line + rest.read(MAX_V1_BYTES + 1 - len(line))
    if not _VERSION_1.search(whole):
        raise ValueError
    if len(whole) > MAX_V1_BYTES:
        raise TermhostError(f"an asciicast of version 1 can have {MAX_V1_BYTES} bytes at most")
    try:
        return json.loads(whole.decode(errors="replace"), strict=False)
    except json.JSONDecodeError as error:
        raise TermhostError(f"it is cut or damaged at line {error.lineno}") from None


def _v1_chunks(frames: list[Any]) -> Iterator[Chunk]:
    time = 0.0
    for number, frame in enumerate(frames, 1):
        try:
            delay, data = frame
            time += _seconds(delay)
            yield Chunk(time, data.encode(errors="replace"))
        except _MALFORMED:
            raise CutRecording(f"it is damaged at frame {number}") from None


def _asciicast_chunks(lines: Iterator[tuple[int, bytes]], intervals: bool) -> Iterator[Chunk]:
    time = 0.0
    for number, line in lines:
        try:
            stamp, code, data = json.loads(line.decode(), strict=False)
            time = time + _seconds(stamp) if intervals else max(time, _seconds(stamp))
            if code == "o":
                yield Chunk(time, data.encode(errors="replace"))
            elif code == "r":
                columns, rows = data.split("x")
                yield Chunk(time, size=_size(int(rows), int(columns)))
        except _MALFORMED as error:
            if isinstance(error, UnicodeDecodeError) and line.endswith(b"\n"):
                raise CutRecording(f"line {number} is not UTF-8 text") from None
            raise CutRecording(f"it is cut or damaged at line {number}") from None


def _seconds(value: Any) -> float:
    if not (math.isfinite(value) and 0 <= value < 1 << 40):
        raise ValueError(value)
    return float(value)


def _size(lines: float, columns: float) -> Size | None:
    """None for the 0x0 of a recording made without a terminal."""
    if lines < 1 or columns < 1:
        return None
    return Size(min(int(lines), MAX_SCREEN_SIDE), min(int(columns), MAX_SCREEN_SIDE))
