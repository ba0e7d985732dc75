"""How many links, styles and combining marks the screens hold, and whether more may be added.

libghostty keeps each in tables that it copies whole to grow, and aborts if a row that it is moving
does not fit. Only a snapshot tells how full they are, so additions are estimated from the output,
and a snapshot is counted when the estimate reaches a limit.
"""

from collections import Counter
from collections.abc import Callable
from enum import IntEnum, auto
from time import monotonic

from termhost.emulator.snapshot_format import PAGE_TAG, read_page, records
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
    for page in (read_page(record) for tag, record in records(snapshot) if tag == PAGE_TAG):
        found[Kind.LINKS] += sum(1 + length // LINK_UNIT for length in page.link_lengths)
        found[Kind.LINKED_CELLS] += page.linked_cells
        found[Kind.STYLES] = max(found[Kind.STYLES], page.styles)
        found[Kind.MARKS] += page.marks
    return found
