"""Giving libghostty its scrollback back before a resize, which may move some of it to the screen.

The library cannot add to a scrollback, but a snapshot holds one as pages of its own. So the newest
lines of the history are written to a spare terminal, and its pages are put into a snapshot.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any

from curterm import Size
from termhost.emulator import scrollback, snapshots, usage
from termhost.emulator._native import create, ffi, mode_is_on, resize, write
from termhost.emulator.guard import Guard
from termhost.emulator.history import NEWLINE, History
from termhost.errors import SnapshotError

MAX_REFILL_BYTES = 128 << 10

_WRAP_MODE = 7
# The format is described in libghostty's src/terminal/snapshot/.
_ENVELOPE_BYTES = 10
_HEADER, _CRC = struct.Struct("<HI"), struct.Struct("<I")  # tag, length
_HISTORY = struct.Struct("<HI")  # screen, pages
_PAGE_TAG, _HISTORY_TAG, _MAIN_SCREEN = 3, 4, 0
_CRC32C_POLYNOMIAL, _ALL_BITS = 0x82F63B78, 0xFFFFFFFF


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
    records = list(_records(snapshots.encode(spare)))
    ffi.release(spare)
    older = [tag for tag, _ in records].index(_HISTORY_TAG)
    newest_first = [*reversed(records[:older]), *records[older:]]
    return [record for tag, record in newest_first if tag == _PAGE_TAG]


def _with_scrollback(snapshot: bytes, pages: list[bytes]) -> bytes:
    empty, full = _history_record(0), _history_record(len(pages)) + b"".join(pages)
    records = [record for _, record in _records(snapshot)]
    if empty not in records:
        raise SnapshotError("it has scrollback already")
    records[records.index(empty)] = full
    return snapshot[:_ENVELOPE_BYTES] + b"".join(records)


def _records(snapshot: bytes) -> Iterator[tuple[int, bytes]]:
    at = _ENVELOPE_BYTES
    while at < len(snapshot):
        tag, length = _HEADER.unpack_from(snapshot, at)
        start, at = at, at + _HEADER.size + _CRC.size + length
        yield tag, snapshot[start:at]


def _history_record(pages: int) -> bytes:
    header, payload = _HEADER.pack(_HISTORY_TAG, _HISTORY.size), _HISTORY.pack(_MAIN_SCREEN, pages)
    crc = _ALL_BITS
    for byte in header + payload:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ _CRC32C_POLYNOMIAL * (crc & 1)
    return header + _CRC.pack(crc ^ _ALL_BITS) + payload
