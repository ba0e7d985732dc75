"""Giving libghostty its scrollback back before a resize, which may move some of it to the screen.

The library cannot add to a scrollback, but a snapshot holds one as pages of its own. So the newest
lines of the history are written to a spare terminal, and its pages are put into a snapshot.
"""

import math
import struct
from typing import Any

from curterm import Size
from termhost.emulator import scrollback, snapshots, usage
from termhost.emulator._native import create, ffi, mode_is_on, resize, write
from termhost.emulator.guard import Guard
from termhost.emulator.history import NEWLINE, History
from termhost.emulator.snapshot_format import ENVELOPE_BYTES, PAGE_TAG, make_record, records
from termhost.errors import SnapshotError

MAX_REFILL_BYTES = 128 << 10

_WRAP_MODE = 7
_HISTORY = struct.Struct("<HI")  # screen, pages
_HISTORY_TAG, _MAIN_SCREEN = 4, 0


def refilled(terminal: Any, size: Size, lines: int, history: History) -> Any:
    """A copy of `terminal` that has taken up to `lines` lines from `history`. None if none can."""
    excerpt = history.since(max(history.start, history.end.line - lines))
    newest = list(excerpt.lines())
    first, excess = 0, sum(map(len, newest)) - MAX_REFILL_BYTES
    while excess > 0:
        first, excess = first + 1, excess - len(newest[first])
    # With wrapping off, a resize cuts rows short.
    if first == len(newest) or not mode_is_on(terminal, _WRAP_MODE):
        return None
    try:
        pages = _pages_of(b"".join(newest[first:]), size.columns)
        snapshot = _with_scrollback(snapshots.encode(terminal), pages)
        if any(used > usage.LIMITS[kind] for kind, used in usage.count(snapshot).items()):
            return None
        twin = snapshots.decode(snapshot)
    except SnapshotError:
        return None
    history.remove_from(excerpt.start + first)
    return twin


def _pages_of(text: bytes, columns: int) -> list[bytes]:
    """The records of the pages that hold `text`, the newest first."""
    spare = create("Terminal", "terminal", columns, 2)
    scrollback.allow(spare, True)
    Guard(spare, Size(2, columns), History(), blank=True).feed(text, math.inf)
    if not text.endswith(NEWLINE):
        # Only a character that does not fit makes a row count as wrapped.
        write(spare, b"\x1b[m" + "\u3000".encode() + b"\r\x1b[J")
    # A resize drops a blank last row that the cursor is not on.
    write(spare, b"\x1b[A")
    resize(spare, 1, columns)
    parts = list(records(snapshots.encode(spare)))
    ffi.release(spare)
    older = [tag for tag, _ in parts].index(_HISTORY_TAG)
    newest_first = [*reversed(parts[:older]), *parts[older:]]
    return [record for tag, record in newest_first if tag == PAGE_TAG]


def _with_scrollback(snapshot: bytes, pages: list[bytes]) -> bytes:
    empty, full = _history_record(0), _history_record(len(pages)) + b"".join(pages)
    parts = [record for _, record in records(snapshot)]
    if empty not in parts:
        raise SnapshotError("it has scrollback already")
    parts[parts.index(empty)] = full
    return snapshot[:ENVELOPE_BYTES] + b"".join(parts)


def _history_record(pages: int) -> bytes:
    return make_record(_HISTORY_TAG, _HISTORY.pack(_MAIN_SCREEN, pages))
