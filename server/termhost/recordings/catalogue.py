"""The recordings in `state_dir`. The files are their own index. All of this blocks."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from termhost import names
from termhost.store.state_dir import StateDir

VERSION = 1
"""Of the `termhost` object in a recording's header."""
TAIL_BYTES = 1 << 17
"""More than two of the longest lines that a recorder writes."""


class RecordingInfo(NamedTuple):
    id: str
    user: str
    app: str
    start: float
    duration: float
    path: Path


def recording_paths(folder: Path) -> Iterator[Path]:
    """Only files named for a session, so that a copy under another name is left alone."""
    return folder.glob("[0-9a-f]" * 10 + ".cast")


def last_whole_line(file: BinaryIO) -> tuple[bytes, int]:
    """The last line that has its newline, and the offset at which it ends."""
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
    whole, newline, _ = file.read().rpartition(b"\n")
    return whole.rpartition(b"\n")[2], start + len(whole + newline)


def list_recordings(state: StateDir, owner: str | None = None) -> list[RecordingInfo]:
    """Oldest first. Files that are not recordings of termhost's are passed over."""
    found = []
    for path in recording_paths(state.recordings):
        with (
            contextlib.suppress(OSError, ValueError, LookupError, TypeError),
            path.open("rb") as file,
        ):
            header = json.loads(file.readline(TAIL_BYTES))
            about = header["termhost"]
            if owner in (None, about["user"]):
                last, _ = last_whole_line(file)
                duration = float(json.loads(last)[0]) if last.startswith(b"[") else 0.0
                start = float(header["timestamp"])
                user = names.name_of(str(about["user"]))
                found.append(RecordingInfo(path.stem, user, about["app"], start, duration, path))
    return sorted(found, key=lambda recording: recording.start)
