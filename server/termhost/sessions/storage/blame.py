"""What becomes of a session or a recording whose output has made the emulator abort.

Each abort leaves an empty file, which can be made on a full disk. The first takes the session back
to its screen dump, the second to a blank screen, and the third ends it.
"""

import contextlib
import time
from pathlib import Path

from termhost import log
from termhost.emulator import last_abort, watch_for_aborts
from termhost.errors import SnapshotError, reason
from termhost.sessions.storage.folder import Folder
from termhost.sessions.storage.journal import discard_output

MAX_ABORTS = 3
ABORT_MEMORY_SECONDS = 3600


def assign_blame(record: Path) -> None:
    """Act on what the last worker left in `record`, and then keep it for this one."""
    try:
        if source := last_abort(record):
            (_blame_session if source.is_dir() else _blame_recording)(source)
    except OSError as error:
        log.warning("aborts-not-recorded", cause=reason(error))
    try:
        watch_for_aborts(record)
    except OSError as error:
        log.warning("aborts-not-recorded", cause=reason(error))


def keeps_aborting(folder: Folder) -> bool:
    return _recent_aborts(folder) >= MAX_ABORTS


def has_aborted(recording: Path) -> bool:
    return recording.with_suffix(".aborted").exists()


def _blame_recording(path: Path) -> None:
    log.warning("emulator-aborted", recording=path.name)
    path.with_suffix(".aborted").touch(0o600)


def _blame_session(path: Path) -> None:
    folder = Folder(path)
    aborts = _recent_aborts(folder) + 1
    log.warning("emulator-aborted", session=path.name, aborts=aborts)
    discard_output(path)
    _discard_state(folder)
    if aborts > 1:
        folder.dump.unlink(missing_ok=True)
    (path / f"aborted.{time.time_ns()}").touch(0o600)


def _discard_state(folder: Folder) -> None:
    """The snapshot's header stays if it can, for the print jobs in it."""
    try:
        folder.write_snapshot(folder.read_snapshot()[0], b"")
    except (SnapshotError, OSError):
        folder.snapshot.unlink(missing_ok=True)


def _recent_aborts(folder: Folder) -> int:
    recent = 0
    for mark in folder.path.glob("aborted.*"):
        with contextlib.suppress(FileNotFoundError):
            if abs(time.time() - mark.stat().st_mtime) < ABORT_MEMORY_SECONDS:
                recent += 1
            else:
                mark.unlink()
    return recent
