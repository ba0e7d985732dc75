"""Erasing from some line to the end of the screen, where that beats editing each line."""

from curterm.screen.cells import PLAIN, Style
from curterm.screen.paint.lines import Line, blank_line, estimate
from curterm.screen.paint.output_state import OutputState

_SAMPLES = 4
_STATUS_LINES = 2
"""So many unchanged lines of text do not stop a new page from being erased as a whole."""


class Eraser:
    """Each method changes `shown` to match what it has erased."""

    def __init__(self, state: OutputState) -> None:
        self._state = state
        self._controls = controls = state.controls
        # One string cannot be both, and only from the top left corner are the two alike.
        ed_is_clear = controls.get("ed") == controls.get("clear")
        self._only_from_home = ed_is_clear and state.can_find_cursor

    def erase_if_cheaper(self, shown: list[Line], wanted: list[Line], budget: int | None) -> int:
        """Weighs every line. Returns the estimated work left."""
        blank = self._blank(wanted)
        costs = list(map(estimate, shown, wanted))
        total = sum(costs)
        best, best_gain, gain, repainting = None, 0, 0, 0
        for y in reversed(range(len(wanted))):
            cost = estimate(blank, wanted[y])
            gain += costs[y] - cost
            repainting += cost
            # What is erased and not repainted at once would flicker.
            if repainting > total or (budget is not None and 2 * repainting > budget):
                break
            erase = self._control(y) if gain > best_gain else None
            if erase and gain - len(erase) > best_gain:
                best, best_gain = y, gain - len(erase)
        if best is not None:
            self.erase_from(best, blank.looks[0], shown)
        return total - best_gain

    def erase_if_likely_cheaper(self, shown: list[Line], wanted: list[Line]) -> None:
        """Considers the changed lines at the bottom of the screen, and weighs a few of them."""
        changed: list[int] = []
        kept: list[int] = []
        for y in reversed(range(len(wanted))):
            if shown[y] is not wanted[y] and not shown[y].matches(wanted[y]):
                changed.append(y)
            elif wanted[y].tail or wanted[y].looks[0] != wanted[-1].looks[-1]:
                kept.append(y)
                if len(kept) > _STATUS_LINES:
                    break
        if len(changed) <= _STATUS_LINES:
            return
        blank, top = self._blank(wanted), changed[-1]
        step = -(-len(changed) // _SAMPLES)
        samples = changed[step // 2 :: step]
        gain = sum(estimate(shown[y], wanted[y]) - estimate(blank, wanted[y]) for y in samples)
        gain = gain * len(changed) // len(samples)
        gain -= sum(estimate(blank, wanted[y]) for y in kept if y > top)
        if gain > len(self._control(top) or b""):
            self.erase_from(top, blank.looks[0], shown)

    def erase_from(self, y: int, look: Style, shown: list[Line]) -> None:
        state = self._state
        erase = self._control(y)
        if erase is None:
            return
        if y == 0 and "clear" in self._controls and not self._only_from_home:
            state.cleared()
        state.erase(y, 0, look, erase)
        shown[y:] = [blank_line(state.columns, look)] * (state.lines - y)

    def _blank(self, wanted: list[Line]) -> Line:
        look = wanted[-1].looks[-1]
        return blank_line(self._state.columns, look if self._state.erases_in(look) else PLAIN)

    def _control(self, y: int) -> bytes | None:
        lines = self._state.lines
        ed = self._controls.get("ed", affected=lines - y)
        if y and self._only_from_home:
            return None
        return (self._controls.get("clear", affected=lines) if y == 0 else None) or ed
