"""Sending a stretch of one line by the cheapest means: as text, by `rep`, or by `ech`."""

import re

from curterm.screen.cells import BLANK, WIDE_TAIL, Style
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.lines import Line
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import OutputState

_LONGEST_RETYPING = 7
_REPEATS = re.compile(r"([ -~\xa0-\xfe])\1\1\1\1+")
_BLANKS = re.compile("     +")


class RunWriter:
    """Writes runs: stretches of a line that are in one style."""

    def __init__(self, state: OutputState, charset: Charset) -> None:
        self._state = state
        self._controls = controls = state.controls
        self._codec = charset.codec
        # Like ncurses, leave rep alone in UTF-8: many emulators with TERM=xterm lack it.
        self._uses_rep = "rep" in controls and not charset.is_unicode
        self._repeats = _REPEATS if self._uses_rep else _BLANKS if "ech" in controls else None
        self._can_retype = not controls.flags & {"xhp", "os"}

    def encoded(self, line: Line, start: int, end: int) -> bytes:
        cells = line.cells[start:end]
        return (cells if isinstance(cells, str) else "".join(cells)).encode(self._codec)

    def approach(self, y: int, column: int, line: Line, look: Style | None = None) -> None:
        """Get near `column`, to go on in `look`, if retyping what is there beats moving over it."""
        state = self._state
        if line.disputed or not self._can_retype:
            return
        best, cost = None, None
        for origin in (state.column, 0):
            if not 0 < column - origin <= _LONGEST_RETYPING or origin == UNKNOWN:
                continue
            retyped = line.looks[origin]
            in_place = origin == state.column and y == state.line
            pen_lasts = in_place or state.moves_in_any_look or not retyped.attrs
            if (
                (retyped == look or (retyped == state.look and pen_lasts))
                and line.looks[origin:column].count(retyped) == column - origin
                and WIDE_TAIL not in (line.cells[origin], line.cells[column])
            ):
                cost = len(state.route(y, column)) if cost is None else cost
                text = self.encoded(line, origin, column)
                if (price := len(state.route(y, origin)) + len(text)) < cost + in_place:
                    best, cost = (origin, retyped, text), price
        if best:
            origin, retyped, text = best
            state.move_to_write(y, origin)
            state.use(retyped)
            state.write(text, column - origin)

    def draw(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        """Send the columns from `start` to `end`, which are all in one look."""
        state = self._state
        if start != state.column or y != state.line:
            self.approach(y, start, line, look)
        if line.disputed:
            for column, reach in line.disputed.items():
                if start <= column < end:
                    self._draw_settled(y, start, column, line, look)
                    start = self._draw_disputed(y, column, reach, end, line)
        self._draw_settled(y, start, end, line, look)

    def type_one(self, y: int, column: int, line: Line) -> None:
        """`draw` for one simple cell. This is the echo of a key, so it takes the shortest path."""
        state, look = self._state, line.looks[column]
        if column != state.column or y != state.line:
            self.approach(y, column, line, look)
            state.move_to_write(y, column)
        state.use(look)
        state.write(line.text[column].encode(self._codec), 1)

    def _draw_settled(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        if self._repeats and end - start > 4:
            for repeat in self._repeats.finditer(line.text, start, end):
                start = self._shorten(y, start, repeat.start(), repeat.end(), end, line, look)
        self._type(y, start, end, line, look)

    def _type(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        if start < end:
            state = self._state
            state.move_to_write(y, start)
            state.use(look)
            state.write(self.encoded(line, start, end), end - start)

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
                self._type(y, start, first, line, look)
                state.erase(y, first, look, erase)
                return last
        if repeat is None:
            return start
        self._type(y, start, first, line, look)
        state.move_to_write(y, first)
        state.use(look)
        state.write(repeat, count)
        return first + count

    def _draw_disputed(self, y: int, column: int, reach: int, end: int, line: Line) -> int:
        """Draw a glyph that may come out narrower or wider. Returns the next column to draw."""
        state = self._state
        after = column + 1 + (line.cells[column + 1 : column + 2] == (WIDE_TAIL,))
        # Blanks that it may cover go first, since drawing them afterwards would wipe it out.
        while after < min(column + reach, end) and line.cells[after] == BLANK:
            after += 1
        state.move(y, column)
        state.use(line.looks[column])
        if after - column > 1:
            state.write(b" " * (after - column), after - column)
            state.move(y, column)
            state.use(line.looks[column])
        state.output += line.cells[column].encode()
        may_have_wrapped = column + reach >= state.columns and state.can_find_cursor
        state.place(UNKNOWN if may_have_wrapped else y, UNKNOWN)
        return after
