"""A row as one terminal shows it, in forms that compare at C speed.

Rows are compared after they are degraded, so a change the terminal cannot show costs no bytes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import ne

from curterm.screen.cells import BLANK, PLAIN, Row, Style
from curterm.screen.widths import REPLACEMENT

Run = tuple[int, int, Style]

COMPLEX = "\1"
"""In a line's text, a cell that is not one character."""
_UNKNOWN = "\2"
_STEP = 3
"""The rough cost of a motion, an erasure or a change of look."""
_NONZERO = bytes([0, *[1] * 255])


@dataclass(slots=True, eq=False)
class Line:
    """A row after its text and styles have been fitted to one kind of terminal."""

    row: Row
    """The virtual cells that it shows."""
    text: str
    """A character for each column."""
    cells: Sequence[str]
    """What to send for each column. For most lines this is `text` itself."""
    looks: tuple[Style, ...]
    runs: list[Run]
    """The start, end and look of each stretch of one look."""
    disputed: dict[int, int] | None
    """For each glyph of disputed width, its column and reach."""
    number: int | None
    """An ASCII line's text as one integer, to be compared by exclusive or."""
    tail: int
    """Where the blanks of the last run start."""

    def spliced(self, start: int, end: int, blanks: int, look: Style = PLAIN) -> "Line":
        """With blanks in place of the columns from `start` to `end`, and the rest moved to suit."""
        width = len(self.text)
        text = (self.text[:start] + BLANK * blanks + self.text[end:]).ljust(width)[:width]
        cells: Sequence[str] = text
        if self.cells is not self.text:
            cells = (*self.cells[:start], *BLANK * blanks, *self.cells[end:], *BLANK * width)[
                :width
            ]
        looks = (self.looks[:start] + (look,) * blanks + self.looks[end:] + (look,) * width)[:width]
        disputed = {at: reach for at, reach in (self.disputed or {}).items() if at < start}
        return make_line(self.row, text, cells, looks, runs_of(looks), disputed or None)

    def patched(self, start: int, end: int, source: "Line") -> "Line":
        """With the columns from `start` to `end` as in `source`. Both have only simple cells."""
        text = self.text[:start] + source.text[start:end] + self.text[end:]
        looks = self.looks[:start] + source.looks[start:end] + self.looks[end:]
        return make_line(self.row, text, text, looks, runs_of(looks))


def make_line(
    row: Row,
    text: str,
    cells: Sequence[str],
    looks: tuple[Style, ...],
    runs: list[Run],
    disputed: dict[int, int] | None = None,
) -> Line:
    number = int.from_bytes(text.encode()) if cells is text and text.isascii() else None
    inked, last_run = len(text.rstrip(BLANK)), runs[-1][0]
    tail = inked if inked > last_run else last_run
    return Line(row, text, cells, looks, runs, disputed, number, tail)


def runs_of(looks: tuple[Style, ...]) -> list[Run]:
    runs, start = [], 0
    for look, run in groupby(looks):
        end = start + len(list(run))
        runs.append((start, end, look))
        start = end
    return runs


@lru_cache(maxsize=256)
def blank_line(columns: int, look: Style = PLAIN) -> Line:
    text, looks = BLANK * columns, (look,) * columns
    return make_line(Row(tuple(text), looks), text, text, looks, runs_of(looks))


@lru_cache(maxsize=64)
def unknown_line(columns: int) -> Line:
    """A line that differs from every other in every column."""
    blank, text = blank_line(columns), _UNKNOWN * columns
    return make_line(
        Row((REPLACEMENT,) * columns, blank.looks), text, text, blank.looks, blank.runs
    )


def differences(old: Line, new: Line, *, looks: bool = True) -> bytes:
    """A byte for each column: 1 where the lines differ, else 0."""
    if old.number is not None and new.number is not None:
        changes = old.number ^ new.number
    else:
        changes = int.from_bytes(bytes(map(ne, old.cells, new.cells)))
    if looks and old.runs != new.runs:
        changes |= _look_changes(old.runs, new.runs)
    return changes.to_bytes(len(new.text)).translate(_NONZERO)


def _look_changes(old: list[Run], new: list[Run]) -> int:
    mask = bytearray()
    remaining = iter(old)
    old_end, old_look = 0, PLAIN
    for start, end, look in new:
        while start < end:
            if old_end == start:
                _, old_end, old_look = next(remaining)
            stop = end if end < old_end else old_end
            mask += (b"\0" if look == old_look else b"\1") * (stop - start)
            start = stop
    return int.from_bytes(mask)


def estimate(old: Line, new: Line) -> int:
    """Roughly how many bytes it takes to turn one line into the other."""
    if old is new or (old.cells == new.cells and old.runs == new.runs):
        return 0
    changes, tail = differences(old, new, looks=False), new.tail
    # Where most of the text is new, looks add little but the time to compare them.
    if 2 * changes.count(1, 0, tail) <= tail or old.looks[-1] != new.looks[-1]:
        changes = differences(old, new) if old.runs != new.runs else changes
    cost = _STEP * (1 + (changes.find(1, tail) >= 0))
    first = changes.find(1, 0, tail)
    if first >= 0:
        span = changes.rfind(1, 0, tail) + 1 - first
        skipping = changes.count(1, 0, tail) + _STEP * changes.count(b"\0\1", first, tail)
        cost += min(span, skipping) + _STEP * (len(new.runs) - 1) * span // tail
    return cost
