"""Keeping a wrapped line one line on the terminal, so that it is copied and reflowed as one.

No control joins two rows: a terminal does so when text runs over its margin, and parts them again
when either is erased or they are scrolled apart. So the text at a join is retyped when in doubt.
"""

from itertools import pairwise

from curterm.screen.cells import BLANK, PLAIN, WIDE_TAIL
from curterm.screen.paint.line_editor import LineEditor
from curterm.screen.paint.lines import Line, blank_line
from curterm.screen.paint.output_state import OutputState

_FEWEST_COLUMNS = 16
"""On a narrower screen, a row's first glyph could reach its last."""


class Wraps:
    """Joins and parts the terminal's rows, as their `wrapped` flags say."""

    def __init__(self, state: OutputState, editor: LineEditor) -> None:
        self._state, self._editor = state, editor
        controls = state.controls
        self._el = controls.optional("el")
        self.are_kept = (
            controls.is_ecma48
            and controls.flags >= {"am", "xenl"}
            and bool(self._el)
            and state.columns >= _FEWEST_COLUMNS
        )
        self.unjoined: set[int] = set()
        """The lines that have yet to be joined to the one above."""

    def prepare(
        self, before: list[Line], shown: list[Line], wanted: list[Line], stale: list[int]
    ) -> None:
        """Part what is no longer one line. `before` is `shown` ahead of scrolling and erasing.

        `shown` and `stale` are changed to match.
        """
        doubtful = self.unjoined
        if shown[0].row.wrapped and not wanted[0].row.wrapped and len(shown) > 1:
            self._part_first(shown)
            if 1 not in stale:
                stale.insert(stale.index(0) + 1, 1)
        for y in stale:
            if y and shown[y].row.wrapped and not wanted[y].row.wrapped:
                self._state.erase(y, 0, PLAIN, self._el)
                shown[y] = blank_line(self._state.columns)
            old, new = shown[y], wanted[y]
            if not (old.row.wrapped and old.matches(new)):
                doubtful.add(y + 1)
            # From a blank in the first column on, the whole row may be erased.
            if old.text[0] == BLANK or old.text[0] != new.text[0]:
                doubtful.add(y)
        lines = range(1, len(shown))
        if shown != before:
            neighbours = set(pairwise(before))
            doubtful.update(y for y in lines if (shown[y - 1], shown[y]) not in neighbours)
        self.unjoined = {y for y in doubtful if y in lines and _can_run_on(wanted[y - 1])}

    def _part_first(self, shown: list[Line]) -> None:
        """In tmux, erasing a whole row parts it from the one above, here in the scrollback."""
        start = shown[0].glyph_end(0)
        self._state.erase(0, start, PLAIN, self._el)
        self._state.erase(1, 0, PLAIN, self._el)
        shown[:2] = shown[0].erased(start), blank_line(self._state.columns)

    def join(self, y: int, above: Line, old: Line, new: Line) -> None:
        """Make line `y` show `new` in place of `old`, by running on from `above`."""
        state, writer = self._state, self._editor.writer
        self.unjoined.discard(y)
        last = state.columns - 1
        if state.next_line != y:
            if _ends_in_gap(above, new):
                state.move(y - 1, last)  # A wide glyph wraps from here, and adds no blank.
            else:
                writer.draw(y - 1, above.glyph_start(last), state.columns, above)
        state.place(y, 0)
        end = new.glyph_end(0)
        writer.draw(y, 0, end, new)
        self._editor.update_from(y, end, old, new)

    def join_rest(self, shown: list[Line]) -> None:
        """Once every line has its text."""
        for y in sorted(self.unjoined):
            self.join(y, shown[y - 1], shown[y], shown[y])


def _ends_in_gap(above: Line, new: Line) -> bool:
    """Whether its last cell may be where a wide glyph did not fit. That takes the glyph's look."""
    is_alike = above.looks[-1]._replace(fg=new.looks[0].fg) == new.looks[0]
    is_wide = new.cells[1] == WIDE_TAIL and not new.disputed
    return is_wide and above.text[-1] == BLANK and is_alike and not new.looks[0].attrs


def _can_run_on(line: Line) -> bool:
    """Only after a simple glyph of settled width is the cursor sure to be at the margin."""
    if not line.row.wrapped:
        return False
    columns = len(line.text)
    settled = all(at + reach < columns for at, reach in (line.disputed or {}).items())
    return settled and len(line.cells[line.glyph_start(columns - 1)]) == 1
