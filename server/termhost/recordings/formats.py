"""Reading asciicast v2 and v3 and ttyrec as one stream of frames, and writing ttyrec."""

import json
import math
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

from termhost.config import MAX_SCREEN_SIDE
from termhost.errors import TermhostError

MAX_FRAME_BYTES = 16 << 20

_TTYREC_HEADER = struct.Struct("<III")  # seconds, microseconds, length
# ttyrec has no place for a size. By custom it is given as xterm's request to resize the window.
_WINDOW_SIZE = re.compile(rb"\x1b\[8;([0-9]{1,4});([0-9]{1,4})t")
_BOM = b"\xef\xbb\xbf"


class Frame(NamedTuple):
    time: float
    """Seconds from the start."""
    output: bytes = b""
    size: tuple[int, int] | None = None


class CutRecording(TermhostError):
    """Raised after the last frame that could be read."""


@dataclass
class Tape:
    start: float
    size: tuple[int, int] | None
    frames: Iterator[Frame]


def read_recording(file: BinaryIO) -> Tape:
    """The format is told by content. Frames are read as they are asked for."""
    head = file.read(_TTYREC_HEADER.size)
    file.seek(0)
    if len(head) == _TTYREC_HEADER.size:
        seconds, microseconds, length = _TTYREC_HEADER.unpack(head)
        # No text, even in UTF-16, reads as two numbers this small.
        if microseconds < 1_000_000 and length < MAX_FRAME_BYTES:
            start = seconds + microseconds / 1e6
            return Tape(start, None, _ttyrec_frames(file, start))
    if head.removeprefix(_BOM).lstrip().startswith(b"{"):
        return _asciicast(file)
    raise TermhostError("not a recording in asciicast v2, asciicast v3 (as UTF-8) or ttyrec format")


def write_ttyrec(tape: Tape, out: BinaryIO) -> None:
    def write(frames: Iterable[Frame]) -> None:
        for time, output, size in frames:
            data = b"\x1b[8;%d;%dt" % size + output if size else output
            seconds, microseconds = divmod(round((tape.start + time) * 1e6), 1_000_000)
            out.write(_TTYREC_HEADER.pack(seconds % (1 << 32), microseconds, len(data)) + data)

    write([Frame(0, size=tape.size)] if tape.size else [])
    write(tape.frames)


def _ttyrec_frames(file: BinaryIO, start: float) -> Iterator[Frame]:
    while header := file.read(_TTYREC_HEADER.size):
        cut = CutRecording(f"it is cut or damaged at byte {file.tell() - len(header)}")
        if len(header) < _TTYREC_HEADER.size:
            raise cut
        seconds, microseconds, length = _TTYREC_HEADER.unpack(header)
        if microseconds >= 1_000_000 or length > MAX_FRAME_BYTES:
            raise cut
        output = file.read(length)
        asked = _WINDOW_SIZE.match(output)
        size = _size(int(asked[1]), int(asked[2])) if asked else None
        time = max(0.0, seconds + microseconds / 1e6 - start)
        yield Frame(time, output[asked.end() :] if asked and size else output, size)
        if len(output) < length:
            raise cut


def _asciicast(file: BinaryIO) -> Tape:
    try:
        header = json.loads(file.readline(MAX_FRAME_BYTES).removeprefix(_BOM))
        version = header["version"]
        if version not in (2, 3):
            raise TermhostError(f"asciicast version {version!r:.20} is not supported, only 2 and 3")
        if version == 2:
            size = _size(header["height"], header["width"])
        else:
            size = _size(header["term"]["rows"], header["term"]["cols"])
        start = _seconds(header.get("timestamp") or 0)
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise TermhostError("line 1 is not the header of an asciicast v2 or v3 file") from None
    return Tape(start, size, _asciicast_frames(file, intervals=version == 3))


def _asciicast_frames(file: BinaryIO, intervals: bool) -> Iterator[Frame]:
    time = 0.0
    for number, line in enumerate(iter(lambda: file.readline(MAX_FRAME_BYTES), b""), 2):
        if not line.strip() or line.startswith(b"#"):
            continue
        try:
            stamp, code, data = json.loads(line.decode(errors="replace"), strict=False)
            time = _seconds(stamp) + (time if intervals else 0)
            if code == "o":
                yield Frame(time, data.encode(errors="replace"))
            elif code == "r":
                columns, lines = data.split("x")
                yield Frame(time, size=_size(int(lines), int(columns)))
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise CutRecording(f"it is cut or damaged at line {number}") from None


def _seconds(value: Any) -> float:
    if not (math.isfinite(value) and 0 <= value < 1 << 40):
        raise ValueError(value)
    return float(value)


def _size(lines: int, columns: int) -> tuple[int, int] | None:
    if lines <= 0 or columns <= 0:
        return None
    return min(int(lines), MAX_SCREEN_SIDE) or 1, min(int(columns), MAX_SCREEN_SIDE) or 1
