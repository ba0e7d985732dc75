"""The recordings in `state_dir`. The files are their own index. All of this blocks."""

import contextlib
import json
import os
import time
from collections.abc import Container
from pathlib import Path
from typing import BinaryIO, NamedTuple

from termhost import log
from termhost.config import Recordings
from termhost.store.state_dir import StateDir

VERSION = 1
"""Of the `termhost` object in a recording's header."""
TAIL_BYTES = 1 << 17
"""More than two of the longest lines that a recorder writes."""


class Recording(NamedTuple):
    id: str
    user: str
    app: str
    start: float
    duration: float
    path: Path


def recording_path(state: StateDir, session: str) -> Path:
    return state.recordings / f"{session}.cast"


def last_whole_line(file: BinaryIO) -> tuple[bytes, int]:
    """The last line that has its newline, and the offset at which it ends."""
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
    whole, newline, _ = file.read().rpartition(b"\n")
    return whole.rpartition(b"\n")[2], start + len(whole + newline)


def list_recordings(state: StateDir, user: str | None = None) -> list[Recording]:
    """Oldest first. Files that are not recordings of termhost's are passed over."""
    found = []
    for path in state.recordings.glob("*.cast"):
        with (
            contextlib.suppress(OSError, ValueError, LookupError, TypeError),
            path.open("rb") as file,
        ):
            header = json.loads(file.readline(TAIL_BYTES))
            about = header["termhost"]
            if user in (None, about["user"]):
                last, _ = last_whole_line(file)
                duration = float(json.loads(last)[0]) if last.startswith(b"[") else 0.0
                start = float(header["timestamp"])
                found.append(
                    Recording(path.stem, about["user"], about["app"], start, duration, path)
                )
    return sorted(found, key=lambda recording: recording.start)


def prune(state: StateDir, limits: Recordings, live: Container[str]) -> None:
    """Remove what is too old, and then the oldest until the rest fits. `live` ones are spared."""
    files = []
    for path in state.recordings.glob("*.cast"):
        with contextlib.suppress(FileNotFoundError):
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    total = sum(size for _, size, _ in files)
    oldest_kept = time.time() - limits.keep_days * 86400
    for modified, size, path in sorted(files):
        if path.stem not in live and (modified < oldest_kept or total > limits.total_bytes):
            path.unlink(missing_ok=True)
            total -= size
            log.info("recording-removed", session=path.stem)
