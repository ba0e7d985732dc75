"""Moving lines that are already on the terminal to where they are wanted.

A hunk is a block of wanted lines that the terminal shows somewhere else. Each is weighed against
repainting, both as a scroll of just its own lines and as one that runs to the screen's edge,
which takes fewer controls and may leave a status line to redraw.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from curterm.screen.cells import PLAIN, Style
from curterm.screen.memo import Memo
from curterm.screen.paint.lines import Line, blank_line, estimate, unknown_line
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import OutputState

_MAX_HUNKS = 12
"""Bounds the work on a screen whose lines have been shuffled."""


class Hunk(NamedTuple):
    """Consecutive wanted lines that the terminal shows at another height."""

    first: int
    last: int
    offset: int
    """The wanted line y is shown at y + offset, so a positive offset scrolls up."""


class _Step(NamedTuple):
    """A control, and the line to send it from; UNKNOWN if it goes anywhere and loses the cursor."""

    line: int
    control: bytes | None


def find_hunks(shown: Sequence[Line], wanted: Sequence[Line]) -> list[Hunk]:
    """The hunks, in an order in which moving one does not destroy the next."""
    places: dict[str, list[int]] = {}
    for y, line in enumerate(shown):
        if line.text != wanted[y].text and not line.text.isspace():
            places.setdefault(line.text, []).append(y)
    hunks: list[Hunk] = []
    y, floor, size = 0, 0, len(shown)
    while y < size:
        sources = places.get(wanted[y].text) if wanted[y].text != shown[y].text else None
        if sources:
            nearest = sorted(sources, key=lambda source: abs(source - y))[:4]
            grown = (_grow(shown, wanted, y, source - y, floor) for source in nearest)
            hunks.append(max(grown, key=lambda hunk: hunk.last - hunk.first))
            y = floor = hunks[-1].last + 1
        else:
            y += 1
    hunks = sorted(sorted(hunks, key=lambda hunk: hunk.first - hunk.last)[:_MAX_HUNKS])
    return [h for h in hunks if h.offset > 0] + [h for h in reversed(hunks) if h.offset < 0]


def _grow(shown: Sequence[Line], wanted: Sequence[Line], y: int, offset: int, floor: int) -> Hunk:
    def matches(y: int) -> bool:
        inside = floor <= y < len(shown) and 0 <= y + offset < len(shown)
        return inside and wanted[y].text == shown[y + offset].text

    first = last = y
    while matches(first - 1):
        first -= 1
    # One edited line does not end a hunk.
    while matches(last + 1) or (matches(last + 2) and not wanted[last + 2].text.isspace()):
        last += 1
    return Hunk(first, last, offset)


class Scroller:
    """Scrolls regions of the terminal where that is cheaper than repainting them."""

    def __init__(self, state: OutputState) -> None:
        self._state = state
        self._controls = state.controls

    def scroll(self, shown: list[Line], wanted: Sequence[Line]) -> None:
        """Scroll wherever that saves bytes, and change `shown` to match."""
        costs: Memo[tuple[Line, Line], int] = Memo(lambda pair: estimate(*pair))
        for hunk in find_hunks(shown, wanted):
            best, best_gain = None, 0
            for top, bottom in self._regions(hunk):
                look = self._fill(wanted[bottom if hunk.offset > 0 else top])
                plans = list(self._plans(top, bottom, hunk.offset))
                if not plans:
                    continue
                plan = min(plans, key=self._cost)
                after = self._scrolled(shown, top, bottom, hunk.offset, look)
                targets = wanted[top : bottom + 1]
                gain = sum(map(costs.__getitem__, zip(shown[top:], targets, strict=False)))
                gain -= sum(map(costs.__getitem__, zip(after, targets, strict=True)))
                gain -= self._cost(plan)
                if gain > best_gain:
                    best, best_gain = (top, after, plan, look), gain
            if best:
                top, after, plan, look = best
                self._send(plan, look)
                shown[top : top + len(after)] = after

    def _regions(self, hunk: Hunk) -> Iterator[tuple[int, int]]:
        top = hunk.first + min(0, hunk.offset)
        bottom = hunk.last + max(0, hunk.offset)
        return product({top, 0}, {bottom, self._state.lines - 1})

    def _fill(self, exposed: Line) -> Style:
        return exposed.looks[-1] if self._state.erases_in(exposed.looks[-1]) else PLAIN

    def _scrolled(
        self, shown: list[Line], top: int, bottom: int, offset: int, look: Style
    ) -> list[Line]:
        state, flags = self._state, self._controls.flags
        if offset > 0:
            remembers = "db" in flags and bottom == state.lines - 1
        else:
            remembers = "da" in flags and top == 0
        exposed = blank_line(state.columns, look)
        if remembers or "ndscr" in flags:
            exposed = unknown_line(state.columns)
        if offset > 0:
            return shown[top + offset : bottom + 1] + [exposed] * offset
        return [exposed] * -offset + shown[top : bottom + 1 + offset]

    def _plans(self, top: int, bottom: int, offset: int) -> Iterator[list[_Step]]:
        controls, count, lines = self._controls, abs(offset), self._state.lines
        height, last = bottom - top + 1, lines - 1

        def delete(y: int) -> _Step:
            return _Step(y, controls.repeated("dl1", "dl", count, lines - y))

        def insert(y: int) -> _Step:
            return _Step(y, controls.repeated("il1", "il", count, lines - y))

        if offset > 0:
            index = _Step(bottom, controls.repeated("ind", "indn", count, height))
            edits = [delete(top)] + [insert(bottom + 1 - count)] * (bottom < last)
        else:
            index = _Step(top, controls.repeated("ri", "rin", count, height))
            edits = [delete(bottom + 1 - count)] * (bottom < last) + [insert(top)]
        plans = [[index], edits]
        if height < lines and not self._state.can_find_cursor:
            del plans[0]
        elif height < lines:
            narrow, widen = controls.get("csr", top, bottom), controls.get("csr", 0, last)
            plans[0] = [_Step(UNKNOWN, narrow), index, _Step(UNKNOWN, widen)]
        if offset > 0 and top == 0 and bottom < last:
            plans.append([index._replace(line=last), insert(bottom + 1 - count)])
        return (plan for plan in plans if all(step.control for step in plan))

    def _cost(self, plan: list[_Step]) -> int:
        state = self._state
        cost, line, column = 0, state.line, state.column
        for step in plan:
            if step.line != UNKNOWN:
                cost += len(state.between(line, column, step.line, 0))
            cost += len(step.control or b"")
            line, column = step.line, min(step.line, 0)
        # A single step ends where the drawing starts; several end somewhere to come back from.
        if len(plan) == 1:
            return cost - 2
        return cost + len(state.between(line, column, max(0, line - 1), 1))

    def _send(self, plan: list[_Step], look: Style) -> None:
        state = self._state
        for line, control in plan:
            if line == UNKNOWN:
                state.output += control or b""
                state.place(UNKNOWN, UNKNOWN)
            else:
                state.erase(line, 0, look, control or b"")
