"""A row as one terminal shows it, in forms that compare at C speed.

Rows are compared after they are degraded, so a change the terminal cannot show costs no bytes.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import ne

from curterm.screen.cells import (
    BLANK,
    PLAIN,
    WIDE_TAIL,
    Row,
    Runs,
    Style,
    blanks,
    concatenated,
    cut,
)
from curterm.screen.widths import REPLACEMENT

COMPLEX = "\1"
"""In a line's text, a cell that is not one character."""
_UNKNOWN = "\2"
_STEP = 3
"""The rough cost of a motion, an erasure or a change of look."""
_MANY_RUNS = 32
"""An estimate does not compare the looks of more runs than this."""
_NONZERO = bytes([0, *[1] * 255])


class Line:
    """A row after its text and styles have been fitted to one kind of terminal."""

    __slots__ = (
        "ascii",
        "cells",
        "disputed",
        "ends",
        "high",
        "looks",
        "low",
        "row",
        "tail",
        "text",
    )

    def __init__(
        self,
        row: Row,
        text: str,
        ends: list[int],
        looks: list[Style],
        cells: Sequence[str] | None = None,
        disputed: dict[int, int] | None = None,
    ) -> None:
        self.row = row
        """The virtual cells that it shows."""
        self.text = text
        """A character for each column."""
        self.cells = cells or text
        """What to send for each column. For most lines this is `text` itself."""
        self.ends, self.looks = ends, looks
        """For each run, the column at which it ends, and its look."""
        self.disputed = disputed
        """For each glyph of disputed width, its column and reach."""
        self.low: int | None = None
        """The low byte of every character as one integer, to compare by exclusive or."""
        self.high = 0
        """Their high bytes likewise. Neither is set unless two bytes tell all cells apart."""
        self.ascii = text.encode() if cells is None and text.isascii() else None
        if self.ascii:
            self.low = int.from_bytes(self.ascii)
        elif cells is None and len(units := text.encode("utf-16-le")) == 2 * len(text):
            self.low, self.high = int.from_bytes(units[::2]), int.from_bytes(units[1::2])
        inked, last_run = len(text.rstrip(BLANK)), ends[-2] if len(ends) > 1 else 0
        self.tail = inked if inked > last_run else last_run
        """Where the blanks of the last run start."""

    def matches(self, other: "Line") -> bool:
        return self.cells == other.cells and self.ends == other.ends and self.looks == other.looks

    def look_at(self, column: int) -> Style:
        return self.looks[bisect_right(self.ends, column)]

    def glyph_start(self, column: int) -> int:
        while self.cells[column] == WIDE_TAIL:
            column -= 1
        return column

    def glyph_end(self, column: int) -> int:
        column += 1
        while column < len(self.cells) and self.cells[column] == WIDE_TAIL:
            column += 1
        return column

    def runs(self, start: int, end: int) -> Iterator[tuple[int, int, Style]]:
        """The start, end and look of each run, as far as it lies between two columns."""
        run = bisect_right(self.ends, start)
        while start < end:
            stop = min(self.ends[run], end)
            yield start, stop, self.looks[run]
            start, run = stop, run + 1

    def part(self, start: int, end: int) -> Runs:
        return cut((self.text, self.ends, self.looks), start, end)

    def spliced(self, start: int, end: int, inserted: Runs, fill: Style = PLAIN) -> "Line":
        """With simple cells in place of those from `start` to `end`, and the rest moved to suit."""
        width, added = len(self.text), inserted[0]
        rest = self.part(end, end + width - start - len(added))
        padding = blanks(width - start - len(added) - len(rest[0]), fill)
        text, ends, looks = concatenated(self.part(0, start), inserted, rest, padding)
        assert isinstance(text, str)
        cells = None
        if self.cells is not self.text:
            cells = (*self.cells[:start], *added, *self.cells[end:], *padding[0])[:width]
        disputed = {at: reach for at, reach in (self.disputed or {}).items() if at < start}
        return Line(self.row, text, ends, looks, cells, disputed or None)

    def erased(self, start: int) -> "Line":
        return self.spliced(start, len(self.text), blanks(0))


@lru_cache(maxsize=256)
def blank_line(columns: int, look: Style = PLAIN) -> Line:
    return Line(Row.from_runs(columns, blanks(columns, look)), BLANK * columns, [columns], [look])


@lru_cache(maxsize=64)
def unknown_line(columns: int) -> Line:
    """A line that differs from every other in every column."""
    row = Row((REPLACEMENT,) * columns, (PLAIN,) * columns)
    return Line(row, _UNKNOWN * columns, [columns], [PLAIN])


def differences(old: Line, new: Line, *, looks: bool = True) -> bytearray:
    """A byte for each column: 1 where the lines differ, else 0."""
    if old.low is None or new.low is None:
        changes = bytearray(map(ne, old.cells, new.cells))
    else:
        bits = old.low ^ new.low
        if old.high != new.high:
            bits |= old.high ^ new.high
        changes = bytearray(bits.to_bytes(len(new.text)).translate(_NONZERO))
    if looks and (old.ends != new.ends or old.looks != new.looks):
        _mark_other_looks(changes, old, new)
    return changes


def _mark_other_looks(changes: bytearray, old: Line, new: Line) -> None:
    old_ends, old_looks, looks = old.ends, old.looks, new.looks
    start = since = old_run = 0
    differing = False
    for run, end in enumerate(new.ends):
        while start < end:
            stop = old_ends[old_run]
            if (old_looks[old_run] != looks[run]) is not differing:
                if differing:
                    changes[since:start] = b"\1" * (start - since)
                differing, since = not differing, start
            if stop <= end:
                old_run += 1
                start = stop
            else:
                start = end
    if differing:
        changes[since:] = b"\1" * (start - since)


def estimate(old: Line, new: Line) -> int:
    """Roughly how many bytes it takes to turn one line into the other."""
    same_looks = old.ends == new.ends and old.looks == new.looks
    if same_looks and old.cells == new.cells:
        return 0
    changes, tail = differences(old, new, looks=False), new.tail
    # Where most of the text is new, looks add little but the time to compare them.
    if not same_looks and (2 * changes.count(1, 0, tail) <= tail or old.looks[-1] != new.looks[-1]):
        if len(old.ends) + len(new.ends) > 2 * _MANY_RUNS:
            return tail + _STEP * len(new.ends)
        _mark_other_looks(changes, old, new)
    cost = _STEP * (1 + (changes.find(1, tail) >= 0))
    first = changes.find(1, 0, tail)
    if first >= 0:
        span = changes.rfind(1, 0, tail) + 1 - first
        skipping = changes.count(1, 0, tail) + _STEP * changes.count(b"\0\1", first, tail)
        cost += min(span, skipping) + _STEP * (len(new.ends) - 1) * span // tail
    return cost
