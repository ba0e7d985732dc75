"""Rebuilding a session's screen from its folder: the last checkpoint, then the journal.

The snapshot gives everything back. Failing that, the dump gives the picture and the input modes,
and failing that the screen is blank; in both cases the app has to be asked to repaint.
"""

import zlib
from dataclasses import dataclass
from pathlib import Path

from curterm import CurtermError, read_dump
from termhost import log
from termhost.emulator import SNAPSHOT_FORMAT, Emulator
from termhost.errors import SnapshotError, reason
from termhost.sessions.output import OutputProcessor
from termhost.sessions.storage.folder import Folder, SnapshotHeader
from termhost.sessions.storage.journal import JournalError, read_segment, segment_paths

DEFAULT_SIZE = 24, 80


@dataclass
class Recovered:
    """A session's state as its folder gave it, and how far that can be trusted."""

    processor: OutputProcessor
    exact: bool = True
    checkpointed: int = 0
    """The number of the first journal segment that no checkpoint covers."""
    next_segment: int = 0
    intact: bool = True
    """False if a file needs writing anew, even though the others made up for it."""
    replayed: bytes = b""
    """What the journal held for the screen."""


def recover(folder: Folder, encoding: str, print_limit: int) -> Recovered:
    recovered = _last_checkpoint(folder, encoding)
    processor = recovered.processor
    recovered.next_segment = recovered.checkpointed
    for number, path in segment_paths(folder.path).items():
        if number < recovered.checkpointed:
            continue
        try:
            size, output, whole = read_segment(path)
            if size != processor.emulator.size:
                processor.emulator.resize(*size)
            recovered.replayed += processor.feed(output, print_limit)[0]
            if not whole:
                raise JournalError("it is cut short")
            if number != recovered.next_segment:
                raise JournalError("the segment before it is missing")
        except (JournalError, OSError) as error:
            _complain("journal-damaged", path, error)
            recovered.exact = False
        recovered.next_segment = number + 1
    # Every session begins with a segment, so one with no files at all has lost them.
    recovered.exact &= recovered.next_segment > 0
    return recovered


def _last_checkpoint(folder: Folder, encoding: str) -> Recovered:
    if not (folder.snapshot.exists() or folder.dump.exists()):
        return Recovered(OutputProcessor(Emulator(*DEFAULT_SIZE), encoding))
    header, emulator = _from_snapshot(folder)
    if header and emulator:
        processor = OutputProcessor(emulator, encoding, header.spool, header.bookmark)
        return Recovered(processor, checkpointed=header.journal, intact=_check_dump(folder, header))
    oldest = min(segment_paths(folder.path), default=0)
    emulator, first = _from_dump(folder) or (Emulator(*DEFAULT_SIZE), oldest)
    processor = (
        OutputProcessor(emulator, encoding, header.spool)
        if header
        else OutputProcessor(emulator, encoding)
    )
    return Recovered(processor, exact=False, checkpointed=first)


def _from_snapshot(folder: Folder) -> tuple[SnapshotHeader | None, Emulator | None]:
    header = None
    try:
        header, state = folder.read_snapshot()
        if header.emulator != SNAPSHOT_FORMAT:
            raise SnapshotError(f"it was made by {header.emulator}")
        return header, Emulator.from_snapshot(state)
    except (SnapshotError, OSError) as error:
        _complain("snapshot-unusable", folder.snapshot, error)
        return header, None


def _from_dump(folder: Folder) -> tuple[Emulator, int] | None:
    """With the number of the journal segment that follows."""
    try:
        window, notes = read_dump(folder.dump)
        modes = [int(mode) for mode in notes.get("modes", "").split(",") if mode]
        return Emulator.from_window(window, modes), int(notes.get("journal", 0))
    except (CurtermError, OSError, ValueError) as error:
        _complain("dump-damaged", folder.dump, error)
        return None


def _check_dump(folder: Folder, header: SnapshotHeader) -> bool:
    """Whether the dump is the one saved with the snapshot. A kill may have come between the two."""
    try:
        if zlib.crc32(folder.dump.read_bytes()) == header.dump_crc:
            return True
    except FileNotFoundError:
        return False
    except OSError:
        pass
    _from_dump(folder)  # For its complaint, if the dump is worse than old.
    return False


def _complain(event: str, path: Path, error: Exception) -> None:
    log.warning(event, session=path.parent.name, file=path.name, cause=reason(error))
