"""How many links, styles and combining marks the screens hold, and whether more may be added.

libghostty keeps each in tables that it copies whole to grow, and aborts if a row that it is moving
does not fit. Only a snapshot tells how full they are, so additions are estimated from the output,
and a snapshot is counted when the estimate reaches a limit.
"""

import struct
from collections import Counter
from collections.abc import Callable
from enum import IntEnum, auto
from time import monotonic

from termhost.errors import SnapshotError

# A table holds some 1,300 links and 21,000 linked cells.
MAX_LINKS = 1024
"""A link counts once more for every `LINK_UNIT` bytes of its address."""
MAX_LINKED_CELLS = 16_384
MAX_STYLES = 32_768
"""In any one of the library's pages, since each has its own copy of the styles that it uses."""
MAX_COMBINING_MARKS = 32_768
LINK_UNIT = 256
RECOUNT_SECONDS = 0.1


class Kind(IntEnum):
    LINKS = auto()
    LINKED_CELLS = auto()
    STYLES = auto()
    MARKS = auto()


LIMITS = {
    Kind.LINKS: MAX_LINKS,
    Kind.LINKED_CELLS: MAX_LINKED_CELLS,
    Kind.STYLES: MAX_STYLES,
    Kind.MARKS: MAX_COMBINING_MARKS,
}

# The format is described in libghostty's src/terminal/snapshot/.
_ENVELOPE_BYTES, _STYLE_BYTES, _CLUSTER_BYTES, _MARK_BYTES = 10, 18, 6, 4
_RECORD = struct.Struct("<HI4x")  # tag, length
_PAGE_TAG = 3
_PAGE = struct.Struct("<2xHHH12x")  # rows, styles, links
_ROW = struct.Struct("<BH")  # flags, cells
_LENGTH = struct.Struct("<I")
_EXPLICIT_ID = 2
_FULL_CELL_BYTES, _LINK_FLAG_BYTE = 8, 5
_UNLINKED = bytes(byte for byte in range(256) if not byte & 0x20)


class Allowance:
    """What may still be added to one emulator's screens."""

    __slots__ = ("_full_until", "_snapshot", "_used")

    def __init__(self, snapshot: Callable[[], bytes], *, blank: bool) -> None:
        self._snapshot = snapshot
        self._used = Counter(() if blank else LIMITS)
        self._full_until: dict[Kind, float] = {}

    def take(self, kind: Kind, amount: int) -> bool:
        """Whether `amount` more fit. If so, they are counted."""
        limit = LIMITS[kind]
        if self._used[kind] + amount > limit:
            if monotonic() < self._full_until.get(kind, 0):
                return False
            try:
                self._used = count(self._snapshot())
            except SnapshotError:
                self._used[kind] = limit
            # A screen that is nearly full would otherwise be counted for every addition.
            if self._used[kind] + max(amount, limit // 8) > limit:
                self._used[kind] = limit
                self._full_until[kind] = monotonic() + RECOUNT_SECONDS
                return False
        self._used[kind] += amount
        return True


def count(snapshot: bytes) -> Counter[Kind]:
    found: Counter[Kind] = Counter()
    at = _ENVELOPE_BYTES
    while at < len(snapshot):
        tag, length = _RECORD.unpack_from(snapshot, at)
        start = at + _RECORD.size
        at = start + length
        if tag == _PAGE_TAG:
            page = _count_page(snapshot, start, at)
            found[Kind.STYLES] = max(found[Kind.STYLES], page.pop(Kind.STYLES))
            found.update(page)
    return found


def _count_page(data: bytes, at: int, end: int) -> dict[Kind, int]:
    rows, styles, links = _PAGE.unpack_from(data, at)
    at += _PAGE.size + styles * _STYLE_BYTES
    units = linked_cells = 0
    for _ in range(links):
        # Its number, the kind of its id, its id, and its address.
        id_length = _LENGTH.unpack_from(data, at + 3)[0] if data[at + 2] == _EXPLICIT_ID else 0
        length = id_length + _LENGTH.unpack_from(data, at + 7 + id_length)[0]
        units += 1 + length // LINK_UNIT
        at += 11 + length
    for _ in range(rows):
        flags, cells = _ROW.unpack_from(data, at)
        start, cell_bytes = at + _ROW.size, 1 << (flags >> 4 & 3)
        at = start + cells * cell_bytes
        if links and cell_bytes == _FULL_CELL_BYTES:
            cell_flags = data[start + _LINK_FLAG_BYTE : at : cell_bytes]
            linked_cells += len(cell_flags.translate(None, _UNLINKED))
    (clusters,) = _LENGTH.unpack_from(data, at)
    marks = (end - at - _LENGTH.size - clusters * _CLUSTER_BYTES) // _MARK_BYTES
    return {
        Kind.LINKS: units,
        Kind.LINKED_CELLS: linked_cells,
        Kind.STYLES: styles,
        Kind.MARKS: marks,
    }
