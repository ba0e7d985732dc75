"""Moving lines that are already on the terminal to where they are wanted.

A hunk is a block of wanted lines that the terminal shows somewhere else. Each is weighed against
repainting, both as a scroll of just its own lines and as one that runs to the screen's edge,
which takes fewer controls and may leave a status line to redraw.
"""

from collections.abc import Iterator
from itertools import accumulate, compress, count, product
from operator import attrgetter, is_not, itemgetter, ne
from time import monotonic
from typing import NamedTuple

from curterm.screen.cells import PLAIN, Style
from curterm.screen.memo import Memo
from curterm.screen.paint.erasing import Eraser
from curterm.screen.paint.lines import Line, blank_line, estimate, unknown_line
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import OutputState

_MAX_HUNKS = 12
"""Bounds the work on a screen whose lines have been shuffled."""
_STATUS_LINES, _STATUS_CHARACTERS = 2, 12
"""Short of a full search, a scroll runs to the edge if that leaves no more than this to redraw."""
_FARTHEST = 4
"""And a hunk moves at most so many times its own height."""
_LEAST_EDIT = 4
"""Bytes to edit a line, at least. A scroll that pays even at that price need not be weighed."""
_RECENT_PLANS = 8
_text_of = attrgetter("text")


class Hunk(NamedTuple):
    """Consecutive wanted lines that the terminal shows at another height."""

    first: int
    last: int
    offset: int
    """The wanted line y is shown at y + offset, so a positive offset scrolls up."""


class Scroll(NamedTuple):
    """Of the lines from `top` to `bottom`, both included."""

    top: int
    bottom: int
    offset: int


class Step(NamedTuple):
    """A control, and the line to send it from; UNKNOWN if it goes anywhere and loses the cursor."""

    line: int
    control: bytes | None


Plan = list[Step]


def find_hunks(shown: list[str], wanted: list[str]) -> list[Hunk]:
    """The hunks among lines of text, in an order in which moving one does not destroy the next."""
    differing = list(compress(count(), map(ne, shown, wanted)))
    sources = set(map(shown.__getitem__, differing))
    hunks: list[Hunk] = []
    floor = 0
    for y in differing:
        if y >= floor and (text := wanted[y]) in sources and not text.isspace():
            places = [source for source in _places(shown, text) if wanted[source] != text]
            nearest = sorted(places, key=lambda source: abs(source - y))[:4]
            grown = (_grow(shown, wanted, y, source - y, floor) for source in nearest)
            hunks.append(max(grown, key=lambda hunk: hunk.last - hunk.first))
            floor = hunks[-1].last + 1
    if len(hunks) < 2:
        return hunks
    hunks = sorted(sorted(hunks, key=lambda hunk: hunk.first - hunk.last)[:_MAX_HUNKS])
    return [h for h in hunks if h.offset > 0] + [h for h in reversed(hunks) if h.offset < 0]


def _places(lines: list[str], text: str) -> Iterator[int]:
    y = -1
    for _ in range(lines.count(text)):
        yield (y := lines.index(text, y + 1))


def _grow(shown: list[str], wanted: list[str], y: int, offset: int, floor: int) -> Hunk:
    first = last = y
    floor, limit = max(floor, -offset), min(len(shown), len(shown) - offset)
    while first > floor and wanted[first - 1] == shown[first - 1 + offset]:
        first -= 1
    for y in range(last + 1, limit):
        # One edited line does not end a hunk.
        if wanted[y] == shown[y + offset] and (y == last + 1 or not wanted[y].isspace()):
            last = y
        elif y > last + 1:
            break
    return Hunk(first, last, offset)


def _is_slight(lines: list[Line]) -> bool:
    return len(lines) <= _STATUS_LINES and sum(line.tail for line in lines) <= _STATUS_CHARACTERS


class Scroller:
    """Scrolls regions of the terminal where that is cheaper than repainting them."""

    def __init__(self, state: OutputState) -> None:
        self._state = state
        self._controls = state.controls
        self._best_plans = Memo(self._best_plan, _RECENT_PLANS)

    def scroll(self, shown: list[Line], wanted: list[Line], deadline: float, search: bool) -> None:
        """Scroll wherever that saves bytes, and change `shown` to match."""
        hunks = find_hunks(list(map(_text_of, shown)), list(map(_text_of, wanted)))
        for hunk in hunks:
            # To weigh a scroll takes as long as to repaint the lines that it exposes.
            if search or abs(hunk.offset) <= _FARTHEST * (hunk.last + 1 - hunk.first):
                self._move(hunk, shown, wanted, search)
            if monotonic() > deadline:
                return

    def _move(self, hunk: Hunk, shown: list[Line], wanted: list[Line], search: bool) -> None:
        last_line = self._state.lines - 1
        own = Scroll(hunk.first + min(0, hunk.offset), hunk.last + max(0, hunk.offset), hunk.offset)
        if search:
            edges = product({own.top, 0}, {own.bottom, last_line})
            choices = [Scroll(top, bottom, own.offset) for top, bottom in edges]
        else:
            top = 0 if _is_slight(wanted[: own.top]) else own.top
            bottom = last_line if _is_slight(wanted[own.bottom + 1 :]) else own.bottom
            choices = [Scroll(top, bottom, own.offset)]
        if not search and self._plainly_pays(choices[0], own, shown, wanted):
            self._send(choices[0], shown, wanted)
        elif best := self._weigh(choices, own, shown, wanted):
            self._send(best, shown, wanted)

    def _plainly_pays(
        self, scroll: Scroll, own: Scroll, shown: list[Line], wanted: list[Line]
    ) -> bool:
        cost, plan = self._priced(scroll)
        lines, region = slice(own.top, own.bottom + 1), wanted[scroll.top : scroll.bottom + 1]
        exposed = region[-scroll.offset :] if scroll.offset > 0 else region[: -scroll.offset]
        cost += 2 * sum(line.tail for line in exposed)
        return bool(plan) and cost < _LEAST_EDIT * sum(map(is_not, shown[lines], wanted[lines]))

    def _weigh(
        self, choices: list[Scroll], own: Scroll, shown: list[Line], wanted: list[Line]
    ) -> Scroll | None:
        """The cheapest, unless it is cheaper to repaint the lines of `own`."""
        first, last, _ = own
        costs: Memo[tuple[Line, Line], int] = Memo(lambda pair: estimate(*pair))

        def repainting(lines: list[Line], top: int) -> Iterator[int]:
            targets = wanted[top : top + len(lines)]
            pairs = compress(zip(lines, targets, strict=True), map(is_not, lines, targets))
            return map(costs.__getitem__, pairs)

        options = []
        for scroll in choices:
            cost, plan = self._priced(scroll)
            if plan:
                cost += sum(repainting(self._scrolled(scroll, shown, wanted), scroll.top))
                # The lines beyond the hunk's may have needed repainting anyway.
                cost -= sum(repainting(shown[scroll.top : first], scroll.top))
                cost -= sum(repainting(shown[last + 1 : scroll.bottom + 1], last + 1))
                options.append((cost, scroll))
        if not options:
            return None
        cost, best = min(options, key=itemgetter(0))
        unscrolled = accumulate(repainting(shown[first : last + 1], first))
        return best if any(so_far > cost for so_far in unscrolled) else None

    def _send(self, scroll: Scroll, shown: list[Line], wanted: list[Line]) -> None:
        state = self._state
        if scroll.offset > 0 and not state.scrolls_up(scroll.offset):
            Eraser(state).erase_from(0, PLAIN, shown)  # Nothing else parts the lines.
            return
        look = self._fill(scroll, wanted)
        for line, control in self._priced(scroll)[1]:
            if line == UNKNOWN:
                state.output += control or b""
                state.place(UNKNOWN, UNKNOWN)
            else:
                state.erase(line, 0, look, control or b"")
        shown[scroll.top : scroll.bottom + 1] = self._scrolled(scroll, shown, wanted)

    def _fill(self, scroll: Scroll, wanted: list[Line]) -> Style:
        look = wanted[scroll.bottom if scroll.offset > 0 else scroll.top].looks[-1]
        return look if self._state.erases_in(look) else PLAIN

    def _scrolled(self, scroll: Scroll, shown: list[Line], wanted: list[Line]) -> list[Line]:
        state, flags, (top, bottom, offset) = self._state, self._controls.flags, scroll
        if offset > 0:
            remembers = "db" in flags and bottom == state.lines - 1
        else:
            remembers = "da" in flags and top == 0
        exposed = blank_line(state.columns, self._fill(scroll, wanted))
        if remembers or "ndscr" in flags:
            exposed = unknown_line(state.columns)
        if offset > 0:
            return shown[top + offset : bottom + 1] + [exposed] * offset
        return [exposed] * -offset + shown[top : bottom + 1 + offset]

    def _plans(self, top: int, bottom: int, offset: int) -> list[Plan]:
        controls, count, lines = self._controls, abs(offset), self._state.lines
        height, last = bottom - top + 1, lines - 1
        if offset > 0:
            index = Step(bottom, controls.repeated("ind", "indn", count, height))
        else:
            index = Step(top, controls.repeated("ri", "rin", count, height))
        edits = self._edits(top, bottom, offset)
        plans = [[index], edits]
        if height < lines and not self._state.can_find_cursor:
            del plans[0]
        elif height < lines:
            narrow, widen = controls.get("csr", top, bottom), controls.get("csr", 0, last)
            plans[0] = [Step(UNKNOWN, narrow), index, Step(UNKNOWN, widen)]
        if offset > 0 and top == 0 and bottom < last:
            plans.append([index._replace(line=last), edits[-1]])
        return [plan for plan in plans if all(step.control for step in plan)]

    def _priced(self, scroll: Scroll) -> tuple[int, Plan]:
        """The lowest cost from where the cursor is, and its plan: empty if there is none."""
        return self._best_plans[scroll, self._state.line, self._state.column]

    def _best_plan(self, key: tuple[Scroll, int, int]) -> tuple[int, Plan]:
        scroll, line, column = key
        priced = ((self._cost(plan, line, column), plan) for plan in self._plans(*scroll))
        return min(priced, key=itemgetter(0), default=(0, []))

    def _edits(self, top: int, bottom: int, offset: int) -> Plan:
        """A scroll made by deleting and inserting lines."""
        controls, count, lines = self._controls, abs(offset), self._state.lines

        def delete(y: int) -> Step:
            return Step(y, controls.repeated("dl1", "dl", count, lines - y))

        def insert(y: int) -> Step:
            return Step(y, controls.repeated("il1", "il", count, lines - y))

        if offset > 0:
            return [delete(top)] + [insert(bottom + 1 - count)] * (bottom < lines - 1)
        return [delete(bottom + 1 - count)] * (bottom < lines - 1) + [insert(top)]

    def _cost(self, plan: Plan, line: int, column: int) -> int:
        state, cost = self._state, 0
        for step in plan:
            if step.line != UNKNOWN:
                cost += len(state.between(line, column, step.line, 0))
            cost += len(step.control or b"")
            line, column = step.line, min(step.line, 0)
        # A single step ends where the drawing starts; several end somewhere to come back from.
        if len(plan) == 1:
            return cost - 2
        return cost + len(state.between(line, column, max(0, line - 1), 1))
