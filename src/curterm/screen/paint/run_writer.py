"""Sending a stretch of one line by the cheapest means: as text, by `rep`, or by `ech`."""

import re

from curterm.screen.cells import BLANK, WIDE_TAIL, Style
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.lines import Line
from curterm.screen.paint.motion import UNKNOWN
from curterm.screen.paint.output_state import Brush

_LONGEST_RETYPING = 7
_REPEATS = re.compile(r"([ -~\xa0-\xfe])\1\1\1\1+")
_BLANKS = re.compile("     +")


class Strokes:
    def __init__(self, brush: Brush, charset: Charset) -> None:
        self._brush = brush
        self._controls = controls = brush.controls
        self._codec = charset.codec
        # Like ncurses, leave rep alone in UTF-8: many emulators that answer to xterm lack it.
        self._uses_rep = "rep" in controls and not charset.is_unicode
        self._repeats = _REPEATS if self._uses_rep else _BLANKS if "ech" in controls else None
        self._can_retype = not controls.flags & {"xhp", "os"}

    def encoded(self, line: Line, start: int, end: int) -> bytes:
        cells = line.cells[start:end]
        return (cells if isinstance(cells, str) else "".join(cells)).encode(self._codec)

    def approach(self, y: int, column: int, line: Line, look: Style | None = None) -> None:
        """Get near `column`, to go on in `look`, if retyping what is there beats moving over it."""
        brush = self._brush
        if line.disputed or not self._can_retype:
            return
        best, cost = None, None
        for origin in (brush.column, 0):
            if not 0 < column - origin <= _LONGEST_RETYPING or origin == UNKNOWN:
                continue
            retyped = line.looks[origin]
            in_place = origin == brush.column and y == brush.line
            pen_lasts = in_place or brush.moves_in_any_look or not retyped.attrs
            if (
                (retyped == look or (retyped == brush.look and pen_lasts))
                and line.looks[origin:column].count(retyped) == column - origin
                and WIDE_TAIL not in (line.cells[origin], line.cells[column])
            ):
                cost = len(brush.route(y, column)) if cost is None else cost
                text = self.encoded(line, origin, column)
                if (price := len(brush.route(y, origin)) + len(text)) < cost + in_place:
                    best, cost = (origin, retyped, text), price
        if best:
            origin, retyped, text = best
            brush.move_to_write(y, origin)
            brush.use(retyped)
            brush.write(text, column - origin)

    def draw(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        """Send the columns from `start` to `end`, which are all in one look."""
        brush = self._brush
        if start != brush.column or y != brush.line:
            self.approach(y, start, line, look)
        if line.disputed:
            for column, reach in line.disputed.items():
                if start <= column < end:
                    self._draw_settled(y, start, column, line, look)
                    start = self._draw_disputed(y, column, reach, end, line)
        self._draw_settled(y, start, end, line, look)

    def type_one(self, y: int, column: int, line: Line) -> None:
        """`draw` for one simple cell. This is the echo of a key, so it takes the shortest path."""
        brush, look = self._brush, line.looks[column]
        if column != brush.column or y != brush.line:
            self.approach(y, column, line, look)
            brush.move_to_write(y, column)
        brush.use(look)
        brush.write(line.text[column].encode(self._codec), 1)

    def _draw_settled(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        if self._repeats and end - start > 4:
            for repeat in self._repeats.finditer(line.text, start, end):
                start = self._shorten(y, start, repeat.start(), repeat.end(), end, line, look)
        self._type(y, start, end, line, look)

    def _type(self, y: int, start: int, end: int, line: Line, look: Style) -> None:
        if start < end:
            brush = self._brush
            brush.move_to_write(y, start)
            brush.use(look)
            brush.write(self.encoded(line, start, end), end - start)

    def _shorten(
        self, y: int, start: int, first: int, last: int, end: int, line: Line, look: Style
    ) -> int:
        """Draw up to the end of a repeat, if a control does it for less. Returns what is done."""
        brush = self._brush
        # Terminals differ on where a repeat that comes near the margin leaves the cursor.
        count = min(last, brush.columns - 2) - first
        repeat = None
        if self._uses_rep and count > 1:
            repeat = self._controls.get("rep", ord(line.text[first]), count)
        cost = last - first
        if repeat and len(repeat) < count:
            cost -= count - len(repeat)
        else:
            repeat = None
        if line.text[first] == BLANK and brush.erases_in(look):
            erase = self._controls.get("ech", last - first)
            onward = len(brush.between(y, first, y, last)) if last < end else 2
            if erase and len(erase) + onward < cost:
                self._type(y, start, first, line, look)
                brush.erase(y, first, look, erase)
                return last
        if repeat is None:
            return start
        self._type(y, start, first, line, look)
        brush.move_to_write(y, first)
        brush.use(look)
        brush.write(repeat, count)
        return first + count

    def _draw_disputed(self, y: int, column: int, reach: int, end: int, line: Line) -> int:
        """Draw a glyph that may come out narrower or wider. Returns the next column to draw."""
        brush = self._brush
        after = column + 1 + (line.cells[column + 1 : column + 2] == (WIDE_TAIL,))
        # Blanks that it may cover go first, since drawing them afterwards would wipe it out.
        while after < min(column + reach, end) and line.cells[after] == BLANK:
            after += 1
        brush.move(y, column)
        brush.use(line.looks[column])
        if after - column > 1:
            brush.write(b" " * (after - column), after - column)
            brush.move(y, column)
            brush.use(line.looks[column])
        brush.output += line.cells[column].encode()
        may_have_wrapped = column + reach >= brush.columns and brush.can_find_cursor
        brush.place(UNKNOWN if may_have_wrapped else y, UNKNOWN)
        return after
