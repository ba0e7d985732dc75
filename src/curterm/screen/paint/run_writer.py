"""Sending a stretch of one line by the cheapest means: as text, by `rep`, or by `ech`."""

import re
from bisect import bisect_left, bisect_right

from curterm.screen.cells import BLANK, WIDE_TAIL, Style, joined
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import chain
from curterm.screen.paint.lines import Line
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import OutputState

_LONGEST_RETYPING = 7
_SHORTEST_REPEAT = 5
_REPEATS = re.compile(r"([ -~\xa0-\xfe])\1\1\1\1+")
_BLANK_REPEAT = BLANK * _SHORTEST_REPEAT
_BLANKS = re.compile(_BLANK_REPEAT + "+")


class RunWriter:
    """Writes a stretch of a line, changing the pen from one run to the next."""

    def __init__(self, state: OutputState, charset: Charset) -> None:
        self._state = state
        self._controls = controls = state.controls
        self._codec, self._is_native = charset.codec, bool(charset.native)
        # Like ncurses, leave rep alone in UTF-8: many emulators with TERM=xterm lack it.
        self._uses_rep = "rep" in controls and not charset.is_unicode
        self._repeats = _REPEATS if self._uses_rep else _BLANKS if "ech" in controls else None
        self.can_retype = not controls.flags & {"xhp", "os"}
        """Whether writing over a cell replaces it."""

    def encoded(self, line: Line, start: int, end: int) -> bytes:
        return joined(line.cells[start:end]).encode(self._codec)

    def approach(self, y: int, column: int, line: Line, *, to_write: bool = False) -> None:
        """Get near `column`, if retyping what is before it beats moving over that."""
        state = self._state
        if column > _LONGEST_RETYPING and not 0 < column - state.column <= _LONGEST_RETYPING:
            return
        if not column or line.disputed or not self.can_retype:
            return
        run = bisect_right(line.ends, column - 1)
        run_start, look = line.ends[run - 1] if run else 0, line.looks[run]
        is_needed = to_write and line.look_at(column) == look
        best, cost = None, None
        for origin in (state.column, 0):
            if not (run_start <= origin < column <= origin + _LONGEST_RETYPING):
                continue
            in_place = origin == state.column and y == state.line
            pen_lasts = in_place or state.moves_in_any_look or not look.attrs
            whole_glyphs = WIDE_TAIL not in (line.cells[origin], line.cells[column])
            if whole_glyphs and (is_needed or (look == state.look and pen_lasts)):
                cost = len(state.route(y, column)) if cost is None else cost
                text = self.encoded(line, origin, column)
                if (price := len(state.route(y, origin)) + len(text)) < cost + in_place:
                    best, cost = origin, price
        if best is not None:
            self._type(y, best, column, line)

    def draw(self, y: int, start: int, end: int, line: Line) -> None:
        """Send the columns from `start` to `end`."""
        state = self._state
        if self._controls.bytes_are_dear and (start != state.column or y != state.line):
            self.approach(y, start, line, to_write=True)
        if line.disputed:
            for column, reach in line.disputed.items():
                if start <= column < end:
                    self._type(y, self._draw_repeats(y, start, column, line), column, line)
                    start = self._draw_disputed(y, column, reach, end, line)
        if self._uses_rep or line.text.find(_BLANK_REPEAT, start, end) >= 0:
            start = self._draw_repeats(y, start, end, line)
        self._type(y, start, end, line)

    def _type(self, y: int, start: int, end: int, line: Line) -> None:
        if start >= end:
            return
        state, ends, looks = self._state, line.ends, line.looks
        if start != state.column or y != state.line:
            state.move_to_write(y, start)
        output, recolorings, pen, pen_rest = state.output, state.recolorings, state.look, None
        run, data = bisect_right(ends, start), None if self._is_native else line.ascii
        while start < end:
            stop, look = ends[run], looks[run]
            if stop > end:
                stop = end
            if look != pen:
                rest, recolor = recolorings[look]
                output += recolor if recolor and rest == pen_rest else state.changes[pen, look]
                pen, pen_rest = look, rest
            output += data[start:stop] if data else self.encoded(line, start, stop)
            start = stop
            run += 1
        state.typed(end, pen)

    def _draw_repeats(self, y: int, start: int, end: int, line: Line) -> int:
        """Draw to the end of the last repeat that a control shortens. Returns the next column."""
        repeat = self._repeats and self._repeats.search(line.text, start, end)
        while repeat:
            first, stop = repeat.span()
            for run in range(bisect_right(line.ends, first), bisect_left(line.ends, stop) + 1):
                last = line.ends[run] if line.ends[run] < stop else stop
                if last - first >= _SHORTEST_REPEAT:
                    start = self._shorten(y, start, first, last, end, line, line.looks[run])
                first = last
            repeat = repeat.re.search(line.text, repeat.end(), end)
        return start

    def _shorten(
        self, y: int, start: int, first: int, last: int, end: int, line: Line, look: Style
    ) -> int:
        """Draw to the end of a repeat, if a control is shorter. Returns the next column."""
        state = self._state
        # Terminals differ on where a repeat that comes near the margin leaves the cursor.
        count = min(last, state.columns - 2) - first
        repeat = None
        if self._uses_rep and count > 1:
            repeat = self._controls.get("rep", ord(line.text[first]), count)
        cost = last - first
        if repeat and len(repeat) < count:
            cost -= count - len(repeat)
        else:
            repeat = None
        if line.text[first] == BLANK and state.erases_in(look):
            erase = self._controls.get("ech", last - first)
            onward = len(state.between(y, first, y, last)) if last < end else 2
            if erase and len(erase) + onward < cost:
                self._type(y, start, first, line)
                state.erase(y, first, look, erase)
                return last
        if repeat is None:
            return start
        self._type(y, start, first, line)
        state.move_to_write(y, first)
        state.use(look)
        state.write(repeat, count)
        return first + count

    def _draw_disputed(self, y: int, column: int, reach: int, end: int, line: Line) -> int:
        """Draw a glyph that may come out narrower or wider. Returns the next column to draw."""
        state = self._state
        after = line.glyph_end(column)
        limit = min(column + reach, end, line.ends[bisect_right(line.ends, column)])
        # Blanks that it may cover go first, since drawing them afterwards would wipe it out.
        while after < limit and line.cells[after] == BLANK:
            after += 1
        state.move(y, column)
        state.use(line.look_at(column))
        if after - column > 1:
            state.write(b" " * (after - column), after - column)
            state.move(y, column)
            state.use(line.look_at(column))
        glyph = line.cells[column].encode()
        if column + reach > state.columns:
            glyph = chain(self._controls.get("rmam"), glyph, self._controls.get("smam")) or glyph
        state.output += glyph
        may_have_wrapped = column + reach >= state.columns and state.can_find_cursor
        state.place(UNKNOWN if may_have_wrapped else y, UNKNOWN)
        return after
