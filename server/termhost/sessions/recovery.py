"""Rebuilding a session's display from its folder: the last checkpoint, then the journal.

The snapshot gives everything back. Failing that, the dump gives the picture and the input modes,
and failing that the screen is blank; in both cases the app has to be asked to repaint.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from curterm.errors import CurtermError
from curterm.screen.dump import read_dump
from termhost import log
from termhost.errors import reason
from termhost.sessions.display import Display
from termhost.sessions.emulator import SNAPSHOT_FORMAT, Emulator, SnapshotError
from termhost.sessions.folder import Folder, SnapshotHeader
from termhost.sessions.journal import JournalError, read_segment, segment_paths
from termhost.sessions.printer import Spool

DEFAULT_SIZE = 24, 80


@dataclass
class Recovered:
    display: Display
    exact: bool
    checkpointed: int
    """The number of the first journal segment that no checkpoint covers."""
    next_segment: int


def recover(folder: Folder, encoding: str, print_limit: int) -> Recovered:
    def complain(event: str, path: Path, cause: str) -> None:
        log.warning(event, session=folder.path.name, file=path.name, cause=cause)

    emulator, spool, first, exact = _last_checkpoint(folder, complain)
    display = Display(emulator, encoding, spool)
    expected = first
    for number, path in segment_paths(folder.path).items():
        if number < first:
            continue
        try:
            size, output, whole = read_segment(path)
            if size and size != emulator.size:
                emulator.resize(*size)
            display.feed(output, print_limit)
            if not whole:
                raise JournalError("it is cut short")
            if number != expected:
                raise JournalError("the segment before it is missing")
        except (JournalError, OSError) as error:
            complain("journal-damaged", path, reason(error))
            exact = False
        expected = number + 1
    return Recovered(display, exact and expected > 0, first, expected)


def _last_checkpoint(
    folder: Folder, complain: Callable[[str, Path, str], None]
) -> tuple[Emulator, Spool, int, bool]:
    header = emulator = None
    if folder.snapshot.exists():
        try:
            first_line, _, snapshot = folder.snapshot.read_bytes().partition(b"\n")
            header = SnapshotHeader.model_validate_json(first_line)
            if header.emulator != SNAPSHOT_FORMAT:
                raise SnapshotError(f"it was made by {header.emulator}")
            emulator = Emulator.from_snapshot(snapshot)
        except ValidationError:
            complain("snapshot-unusable", folder.snapshot, "its header is damaged")
        except (SnapshotError, OSError) as error:
            complain("snapshot-unusable", folder.snapshot, reason(error))

    spool = header.spool if header else Spool()
    if folder.dump.exists():
        try:
            # Decoding is slow, and needless if the dump is the one the snapshot was saved with.
            if not (
                emulator and header and header.dump_crc == zlib.crc32(folder.dump.read_bytes())
            ):
                window, notes = read_dump(folder.dump)
                if emulator is None:
                    modes = [int(mode) for mode in notes.get("modes", "").split(",") if mode]
                    first = int(notes.get("journal", 0))
                    return Emulator.from_window(window, modes), spool, first, False
        except (CurtermError, OSError, ValueError) as error:
            complain("dump-damaged", folder.dump, reason(error))

    if emulator and header:
        return emulator, spool, header.journal, True
    never_saved = not (folder.snapshot.exists() or folder.dump.exists())
    first = 0 if never_saved else min(segment_paths(folder.path), default=0)
    return Emulator(*DEFAULT_SIZE), spool, first, never_saved
