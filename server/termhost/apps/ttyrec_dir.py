"""A user's `ttyrec_dir`: a file for each session, named for its start in UTC. This all blocks."""

import contextlib
import heapq
import os
import re
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from termhost.apps.files import AppFiles
from termhost.errors import TermhostError

MAX_NAMES_TRIED = 100
MAX_NAMES_READ, MAX_LISTED = 100_000, 500

_NAME = "%Y-%m-%d.%H:%M:%S.ttyrec"
_LISTED = re.compile(r"(\d{4}-\d\d-\d\d\.\d\d:\d\d:\d\d\.ttyrec)(\.gz|\.bz2|\.xz)?", re.ASCII)


def create(files: AppFiles, template: Path, started: float) -> Path:
    """An empty file. If another session has had this second's name, it gets a later second's."""
    folder = files.path(template)
    for second in range(MAX_NAMES_TRIED):
        path = folder / datetime.fromtimestamp(started + second, UTC).strftime(_NAME)
        # `after` may have compressed that one already.
        if not any(os.path.lexists(f"{path}{suffix}") for suffix in (".gz", ".bz2", ".xz")):
            with contextlib.suppress(FileExistsError):
                os.close(files.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL))
                return path
    raise TermhostError(f"{folder} has no free name")


def newest(files: AppFiles, template: Path) -> list[tuple[float, Path]]:
    """When each began, and its path."""
    folder, found = files.path(template), []
    with contextlib.suppress(OSError, TermhostError):
        matches = map(_LISTED.fullmatch, islice(files.names_in(folder), MAX_NAMES_READ))
        for match in heapq.nlargest(MAX_LISTED, filter(None, matches), lambda match: match[0]):
            with contextlib.suppress(ValueError):
                start = datetime.strptime(match[1], _NAME).replace(tzinfo=UTC)
                found.append((start.timestamp(), folder / match[0]))
    return found
