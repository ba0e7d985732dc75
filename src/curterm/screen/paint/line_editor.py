"""Turning one line of the terminal into another.

The columns that differ are drawn left to right, with `el` and `el1` for the blanks at the ends.
Where text seems to have slid sideways, inserting or deleting characters is tried as well, and the
shorter output stays. Changes are a byte for each column, 1 where it must be drawn.
"""

import re
from bisect import bisect_right
from itertools import chain

from curterm.screen.cells import BLANK, PLAIN, WIDE_TAIL
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import shortest
from curterm.screen.paint.lines import Line, blank_line, differences
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import OutputState
from curterm.screen.paint.run_writer import RunWriter
from curterm.screen.paint.sliding import Slider, likely_slides

_SPANS = [re.compile(rb"\x01+(?:\0{0,%d}\x01+)*" % gap) for gap in range(8)]
"""Runs of changes, by the longest gap that is cheaper to retype than to skip."""
_SKIP = 4
"""The rough cost of moving over a stretch of a line."""


class LineEditor:
    """Sends what turns a line that is shown into the one that is wanted."""

    def __init__(self, state: OutputState, charset: Charset) -> None:
        self._state = state
        self._controls = controls = state.controls
        self.writer = RunWriter(state, charset)
        self._slider = Slider(state, self.writer)
        flags = controls.flags
        self._el, self._el1 = controls.optional("el"), controls.optional("el1")
        gap = max(n for n in range(len(_SPANS)) if n <= len(state.between(1, 17, 1, 17 + n)))
        self._ascii_spans = _SPANS[gap]
        self._other_spans = _SPANS[1 if charset.is_unicode else gap]
        self._overstrikes = "os" in flags and "eo" not in flags
        self._erases_first = bool(self._el) and (self._overstrikes or "xhp" in flags)
        # Outside ECMA-48, xenl may mean wrapping at once and ignoring the next line feed.
        self._corner_scrolls = "am" in flags and not ("xenl" in flags and controls.is_ecma48)
        self._can_unwrap = "rmam" in controls and "smam" in controls
        self.may_lack_corner = self._corner_scrolls and not (self._can_unwrap or "xenl" in flags)

    def as_last_line(self, line: Line) -> Line:
        """If `may_lack_corner`: without its last glyph, unless that can be pushed into place."""
        if self._can_push_last(line):
            return line
        return line.erased(line.glyph_start(self._state.columns - 1))

    def update(self, y: int, old: Line, new: Line, *, search: bool) -> None:
        """Make line `y` show `new` in place of `old`. To `search` is to try sliding its text."""
        changes = differences(old, new)
        first = changes.find(1)
        if first < 0:
            return
        last = changes.rfind(1)
        if self._erases_first and (start := self._must_erase_from(old, new, first)) is not None:
            self._rewrite(y, start, old, new)
        elif first == last < len(changes) - 1 and new.cells is new.text:
            self.writer.draw(y, first, first + 1, new)
        elif (
            search
            and self._slider.can_slide
            and old.cells is old.text
            and changes.count(1) > 2
            and (slides := likely_slides(old, new, first, last))
        ):
            self._best_of(y, first, slides, old, new)
        else:
            self._overwrite(y, new, changes)

    def update_from(self, y: int, start: int, old: Line, new: Line) -> None:
        """Like `update`, when the columns before `start` have been drawn."""
        changes = differences(old, new)
        changes[:start] = bytes(start)
        self._overwrite(y, new, changes)

    def _best_of(self, y: int, column: int, slides: set[int], old: Line, new: Line) -> None:
        state = self._state
        before = state.mark()
        outcomes = []
        for count in (0, *slides):
            slid = self._slider.slide(y, column, count, old, new) if count else old
            if slid is not None:
                self._overwrite(y, new, differences(slid, new))
                # The cursor often returns to the edit afterwards, so half of that way counts.
                cost = len(state.output) + len(state.route(y, column + max(count, 0))) // 2
                outcomes.append((cost, state.output[before.size :], state.mark()))
            state.rewind(before)
        _, output, after = min(outcomes, key=lambda outcome: outcome[0])
        state.output += output
        state.rewind(after)

    def _overwrite(self, y: int, new: Line, changes: bytearray) -> None:
        state = self._state
        if new.cells is not new.text:
            changes = _with_neighbours(changes, new)
        start, end = changes.find(1), changes.rfind(1) + 1
        if start < 0:
            return
        at_margin = end == state.columns
        in_corner = at_margin and y == state.lines - 1 and self._corner_scrolls
        if 0 < len(self._el1) < end - start and new.text.startswith(BLANK * _SKIP):
            start = self._erase_head(y, start, new, changes)
        stale = changes.find(1, new.tail)
        can_erase = stale >= 0 and self._el and state.erases_in(new.looks[-1])
        if can_erase and (in_corner or end - stale + at_margin >= len(self._el)):
            self._draw(y, start, new.tail, new, changes)
            self._erase_tail(y, stale, new)
        # Some terminals carry the marks of a character in the last column over to the next line.
        elif at_margin and len(new.cells[-1]) > 1 and self._can_push_last(new):
            self._draw_pushing_last(y, start, new, changes)
        elif in_corner:
            self._draw_with_corner(y, start, new, changes)
        else:
            self._draw(y, start, end, new, changes)

    def _draw(self, y: int, start: int, end: int, new: Line, changes: bytearray) -> None:
        spans = self._ascii_spans if new.ascii else self._other_spans
        ends, draw = new.ends, self.writer.draw
        for span in spans.finditer(changes, start, end):
            start, stop = span.span()
            run = bisect_right(ends, start)
            last_gap = changes.rfind(0, start, stop)
            while (edge := ends[run]) <= last_gap:
                run += 1
                # To retype a whole run that has not changed would cost a change of pen too.
                if not changes[edge] and (resume := changes.find(1, edge)) >= ends[run]:
                    draw(y, start, changes.rfind(1, start, edge) + 1, new)
                    start, run = resume, bisect_right(ends, resume)
            draw(y, start, stop, new)

    def _erase_head(self, y: int, start: int, new: Line, changes: bytearray) -> int:
        """Erase the leading blanks if that pays. Returns the first column still to draw."""
        state = self._state
        run_end, look = new.ends[0], new.looks[0]
        blanks = min(run_end, len(new.text) - len(new.text.lstrip(BLANK)))
        if not start < blanks < new.tail or not state.erases_in(look):
            return start
        stale = changes.rfind(1, 0, blanks) + 1 - start
        spaces = b" " * stale
        otherwise = shortest((spaces, self._controls.get("ech", stale))) or spaces
        skip = 0 if otherwise is spaces and start + stale == blanks else _SKIP
        cost = len(state.route(y, blanks - 1)) + len(self._el1) + 1
        if cost >= len(state.route(y, start)) + len(otherwise) + skip:
            return start
        state.erase(y, blanks - 1, look, self._el1)
        return blanks

    def _erase_tail(self, y: int, column: int, new: Line) -> None:
        """Erase from `column`, or from any blank before it that is cheaper to get to."""
        state = self._state
        if state.line == y and new.tail <= state.column <= column:
            column = state.column
        else:
            if len(state.route(y, new.tail)) <= len(state.route(y, column)):
                column = new.tail
            self.writer.approach(y, column, new)
        state.erase(y, column, new.looks[-1], self._el)

    def _draw_with_corner(self, y: int, start: int, new: Line, changes: bytearray) -> None:
        """Draw a last line whose last cell, written in the usual way, may scroll the screen."""
        state, controls, columns = self._state, self._controls, self._state.columns
        corner = new.glyph_start(columns - 1)
        if self._can_unwrap:
            self._draw(y, start, corner, new, changes)
            state.move(y, corner)
            state.output += controls.optional("rmam")
            self.writer.draw(y, corner, columns, new)
            state.output += controls.optional("smam")
            state.place(UNKNOWN, UNKNOWN)
        elif self._can_push_last(new):
            self._draw_pushing_last(y, start, new, changes)
        else:
            self._draw(y, start, columns if "xenl" in controls.flags else corner, new, changes)

    def _can_push_last(self, line: Line) -> bool:
        last = line.glyph_start(len(line.text) - 1)
        safe = all(at + reach <= last for at, reach in (line.disputed or {}).items())
        return last > 0 and safe and self._slider.can_insert

    def _draw_pushing_last(self, y: int, start: int, new: Line, changes: bytearray) -> None:
        """Draw the last glyph one place early, and insert its neighbour before it."""
        state = self._state
        last = new.glyph_start(state.columns - 1)
        before = new.glyph_start(last - 1)
        self._draw(y, start, before, new, changes)
        state.move(y, before)
        state.use(new.look_at(last))
        state.write(self.writer.encoded(new, last, state.columns), state.columns - last)
        if new.text[before] == new.cells[before] and before not in (new.disputed or ()):
            self._slider.insert(y, before, last, new)
        else:
            self._slider.insert(y, before, last, blank_line(state.columns))
            self.writer.draw(y, before, last, new)

    def _must_erase_from(self, old: Line, new: Line, first: int) -> int | None:
        """Where erasing must start, on a terminal where writing over a cell does not replace it."""
        if self._overstrikes:
            return first if old.text[first:].strip() else None
        runs = chain(old.runs(0, len(old.text)), new.runs(0, len(new.text)))
        marked = [start for start, _, look in runs if look.attrs]
        return min(first, *marked) if marked else None

    def _rewrite(self, y: int, start: int, old: Line, new: Line) -> None:
        self._state.erase(y, start, PLAIN, self._el)
        self._overwrite(y, new, differences(old.erased(start), new))
        self._state.use(PLAIN)


def _with_neighbours(changes: bytearray, new: Line) -> bytearray:
    """Widen the changes to whole glyphs, and to all that a disputed one may cover."""
    widened = bytearray(changes)
    disputed = new.disputed or {}
    for column, cell in enumerate(new.cells):
        if cell == WIDE_TAIL:
            widened[column - 1] = widened[column] = widened[column - 1] | widened[column]
        elif column in disputed and 1 in widened[column : column + disputed[column]]:
            end = min(column + disputed[column], len(widened))
            widened[column:end] = b"\1" * (end - column)
    return widened
