"""Replacing a line that is mostly new, which is quicker than to edit it and takes few more bytes.

The new text is sent from left to right. What is left of the old is erased at the first long gap in
it, or else at its end, so that the cursor can skip the gaps.
"""

import re
from bisect import bisect_right

from curterm.screen.cells import BLANK
from curterm.screen.paint.lines import Line, differences
from curterm.screen.paint.output_state import OutputState
from curterm.screen.paint.run_writer import RunWriter

_GAPS = re.compile(BLANK * 5 + "+")
_MOSTLY = 0.75
_EL = b"\x1b[K"


class LineReplacer:
    def __init__(self, state: OutputState, writer: RunWriter) -> None:
        self._state, self._writer = state, writer
        # An `el` that takes padding would cost more than the edits that it saves.
        self._is_usable = state.controls.get("el") == _EL and writer.can_retype

    def suits(self, y: int, old: Line, new: Line) -> bool:
        """Wide glyphs and the screen's last cell are left to the editor."""
        state, tail = self._state, new.tail
        ends_simply = (
            state.erases_in(new.looks[-1]) if tail < state.columns else y < state.lines - 1
        )
        if not (self._is_usable and ends_simply and new.cells is new.text):
            return False
        if old.tail == 0:
            return True
        changed = differences(old, new, looks=False).count(1, 0, tail)
        return changed > _MOSTLY * (tail - new.text.count(BLANK, 0, tail))

    def replace(self, y: int, old: Line, new: Line) -> None:
        state, draw, fill = self._state, self._writer.draw, new.looks[-1]
        stale_end = old.tail if old.looks[-1] == fill else state.columns
        start = 0
        for gap in _GAPS.finditer(new.text, 0, new.tail):
            first, end = gap.span()
            run = bisect_right(new.ends, end - 1)
            if new.looks[run] == fill and state.erases_in(fill):
                if run and new.ends[run - 1] > first:
                    first = new.ends[run - 1]
                draw(y, start, first, new)
                if first < stale_end:
                    state.erase(y, first, fill, _EL)
                    stale_end = first
                start = end
        draw(y, start, new.tail, new)
        if new.tail < stale_end:
            state.erase(y, new.tail, fill, _EL)
