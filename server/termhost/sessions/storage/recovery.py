"""Rebuilding a session's screen from its folder: the last checkpoint, then the journal.

The snapshot gives everything back. Failing that, the dump gives the picture and the input modes,
and failing that the screen is blank; in both cases the app has to be asked to repaint.
"""

import asyncio
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from curterm import CurtermError, Size, Window, read_dump
from termhost import log
from termhost.emulator import SNAPSHOT_FORMAT, Emulator, History, redraw
from termhost.errors import SnapshotError, reason
from termhost.sessions.output import OutputProcessor
from termhost.sessions.storage.folder import Folder, SnapshotHeader
from termhost.sessions.storage.journal import READ_BYTES, JournalError, read_segment, segment_paths
from termhost.sessions.stored_output import catch_up
from termhost.util.turns import Turns

DEFAULT_SIZE = Size(24, 80)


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


def recover(folder: Folder, encoding: str, print_limit: int, history_limit: int = 0) -> Recovered:
    """For a process that has no event loop."""
    return asyncio.run(recover_in_turns(folder, encoding, print_limit, history_limit))


async def recover_in_turns(
    folder: Folder,
    encoding: str,
    print_limit: int,
    history_limit: int = 0,
    wanted: Callable[[], bool] = lambda: True,
) -> Recovered:
    """The journal is replayed for as long as it is `wanted`."""
    turns = Turns()
    recovered = await _last_checkpoint(folder, encoding, history_limit, turns)
    processor, replayed = recovered.processor, []
    recovered.next_segment = recovered.checkpointed
    for number, path in segment_paths(folder.path).items():
        if number < recovered.checkpointed:
            continue
        try:
            size, output, whole = read_segment(path)
            if size != processor.emulator.size:
                processor.emulator.resize(*size)
                await catch_up(processor.emulator, turns)
            for start in range(0, len(output), READ_BYTES):
                if not wanted():
                    recovered.exact = False
                    break
                read = output[start : start + READ_BYTES]
                replayed.append(processor.feed(read, print_limit, turns.deadline)[0])
                await catch_up(processor.emulator, turns)
            if not whole:
                raise JournalError("it is cut short")
            if number != recovered.next_segment:
                raise JournalError("the segment before it is missing")
        except (JournalError, OSError) as error:
            _complain("journal-damaged", path, error)
            recovered.exact = False
        recovered.next_segment = number + 1
    recovered.replayed = b"".join(replayed)
    # Every session begins with a segment, so one with no files at all has lost them.
    recovered.exact &= recovered.next_segment > 0
    return recovered


async def _last_checkpoint(
    folder: Folder, encoding: str, history_limit: int, turns: Turns
) -> Recovered:
    if not (folder.snapshot.exists() or folder.dump.exists()):
        blank = Emulator(*DEFAULT_SIZE, folder.path, History(history_limit))
        return Recovered(OutputProcessor(blank, encoding))
    header, emulator = _from_snapshot(folder, history_limit)
    if header and emulator:
        processor = OutputProcessor(emulator, encoding, header.spool, header.bookmark, header.ansi)
        intact = await _check_dump(folder, header)
        return Recovered(processor, checkpointed=header.journal, intact=intact)
    history = History(history_limit, header.history if header else None)
    oldest = min(segment_paths(folder.path), default=0)
    if dump := await asyncio.to_thread(_read_dump, folder):
        window, modes, first = dump
        emulator = Emulator(*window.size, folder.path, history)
        for output in redraw(window, modes):
            emulator.feed(output, turns.deadline)
            await catch_up(emulator, turns)
    else:
        emulator, first = Emulator(*DEFAULT_SIZE, folder.path, history), oldest
    processor = (
        OutputProcessor(emulator, encoding, header.spool, ansi=header.ansi)
        if header
        else OutputProcessor(emulator, encoding)
    )
    return Recovered(processor, exact=False, checkpointed=first)


def _from_snapshot(
    folder: Folder, history_limit: int
) -> tuple[SnapshotHeader | None, Emulator | None]:
    header = None
    try:
        header, state = folder.read_snapshot()
        if header.emulator != SNAPSHOT_FORMAT:
            raise SnapshotError(f"it was made by {header.emulator}")
        if not state:
            raise SnapshotError("it holds no state of the emulator")
        history = History(history_limit, header.history)
        return header, Emulator.from_snapshot(state, folder.path, history)
    except (SnapshotError, OSError) as error:
        _complain("snapshot-unusable", folder.snapshot, error)
        return header, None


def _read_dump(folder: Folder) -> tuple[Window, list[int], int] | None:
    """Its window, its modes, and the number of the journal segment that follows."""
    try:
        window, notes = read_dump(folder.dump)
        modes = [int(mode) for mode in notes.get("modes", "").split(",") if mode]
        return window, modes, int(notes.get("journal", 0))
    except (CurtermError, OSError, ValueError) as error:
        _complain("dump-damaged", folder.dump, error)
        return None


async def _check_dump(folder: Folder, header: SnapshotHeader) -> bool:
    """Whether the dump is the one saved with the snapshot. A kill may have come between the two."""
    try:
        if zlib.crc32(folder.dump.read_bytes()) == header.dump_crc:
            return True
    except FileNotFoundError:
        return False
    except OSError:
        pass
    await asyncio.to_thread(_read_dump, folder)  # For its complaint, if it is worse than old.
    return False


def _complain(event: str, path: Path, error: Exception) -> None:
    log.warning(event, session=path.parent.name, file=path.name, cause=reason(error))
