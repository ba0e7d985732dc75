"""What becomes of a session or a recording whose output has made the emulator abort.

Each abort leaves an empty file, which can be made on a full disk. The first takes the session back
to its screen dump, the second to a blank screen, and the third ends it. So does any abort once its
user, address or app has had too many.
"""

from pathlib import Path

from termhost import log
from termhost.emulator import last_abort, watch_for_aborts
from termhost.errors import SnapshotError, TermhostError, reason
from termhost.sessions.storage.abort_counts import RECORDINGS, AbortCounts, add_mark, recent_marks
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.journal import discard_output
from termhost.sessions.storage.recovery_queue import read_description

MAX_ABORTS = 3
_MARK = "aborted"


def assign_blame(record: Path, counts: AbortCounts) -> None:
    """Act on what the last worker left in `record`, and then keep it for this one."""
    try:
        if source := last_abort(record):
            (_blame_session if source.is_dir() else _blame_recording)(source, counts)
    except (OSError, TermhostError) as error:
        log.warning("aborts-not-recorded", cause=reason(error))
    try:
        watch_for_aborts(record)
    except OSError as error:
        log.warning("aborts-not-recorded", cause=reason(error))


def keeps_aborting(folder: Folder, about: Description, counts: AbortCounts) -> bool:
    aborts = len(recent_marks(folder.path, _MARK))
    return aborts >= MAX_ABORTS or bool(aborts and counts.refusal(*counts.behind(about)))


def has_aborted(recording: Path) -> bool:
    return recording.with_suffix(".aborted").exists()


def _blame_recording(path: Path, counts: AbortCounts) -> None:
    log.warning("emulator-aborted", recording=path.name)
    path.with_suffix(".aborted").touch(0o600)
    counts.add(RECORDINGS)


def _blame_session(path: Path, counts: AbortCounts) -> None:
    folder = Folder(path)
    aborts = len(recent_marks(path, _MARK)) + 1
    log.warning("emulator-aborted", session=path.name, aborts=aborts)
    discard_output(path)
    _discard_state(folder)
    if aborts > 1:
        folder.dump.unlink(missing_ok=True)
    add_mark(path, _MARK)
    counts.add(*counts.behind(read_description(folder)))


def _discard_state(folder: Folder) -> None:
    """The snapshot's header stays if it can, for the print jobs in it."""
    try:
        folder.write_snapshot(folder.read_snapshot()[0], b"")
    except (SnapshotError, OSError):
        folder.snapshot.unlink(missing_ok=True)
