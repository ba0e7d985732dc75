"""Turning one line of the terminal into another.

The columns that differ are drawn left to right, with `el` and `el1` for the blanks at the ends.
Where text seems to have slid sideways, inserting or deleting characters is tried as well, and the
shorter output stays.
"""

import re

from curterm.screen.brush import Brush
from curterm.screen.cells import BLANK, PLAIN, WIDE_TAIL
from curterm.screen.charsets import Charset
from curterm.screen.controls import chain, shortest
from curterm.screen.lines import Line, blank_line, differences
from curterm.screen.motion import UNKNOWN
from curterm.screen.strokes import Strokes

_PROBE = 5
"""How many characters must match for a slide to be worth trying."""
_SPANS = [re.compile(rb"\x01+(?:\0{0,%d}\x01+)*" % gap) for gap in range(8)]
"""Runs of differences, by the longest gap that is cheaper to retype than to skip."""


class LineEditor:
    def __init__(self, brush: Brush, charset: Charset) -> None:
        self._brush = brush
        self._controls = controls = brush.controls
        self.strokes = Strokes(brush, charset)
        flags = controls.flags
        self._el = controls.get("el")
        self._el1 = controls.get("el1")
        gaps = [n for n in range(len(_SPANS)) if n <= len(brush.between(1, 17, 1, 17 + n))]
        self._spans = _SPANS[max(gaps)]
        self._wide_spans = _SPANS[1] if charset.is_unicode else self._spans
        self._overstrikes = "os" in flags and "eo" not in flags
        self._erases_first = self._el is not None and (self._overstrikes or "xhp" in flags)
        can_slide = any(name in controls for name in ("ich", "ich1", "smir", "dch", "dch1"))
        self._slides = can_slide and "in" not in flags
        # Outside ECMA-48, xenl may mean wrapping at once and ignoring the next line feed.
        self._corner_scrolls = "am" in flags and not ("xenl" in flags and controls.is_ecma48)

    def update(self, y: int, old: Line, new: Line) -> Line:
        """Make line `y` show `new` in place of `old`. Returns what it then shows."""
        changes = differences(old, new)
        first = changes.find(1)
        if first < 0:
            return new
        if self._erases_first and (start := self._must_erase_from(old, new, first)) is not None:
            return self._rewrite(y, start, old, new)
        count = changes.count(1)
        if count == 1 and new.cells is new.text and first < len(changes) - 1:
            self.strokes.type_one(y, first, new)
            return new
        if self._slides and count > 2 and old.cells is old.text:
            slides = _likely_slides(old, new, first, changes.rfind(1))
            if slides:
                return self._best_of(y, old, new, first, slides)
        return self._overwrite(y, new, changes)

    def _overwrite(self, y: int, new: Line, changes: bytes) -> Line:
        brush = self._brush
        if new.cells is not new.text:
            changes = _with_neighbours(changes, new)
        start, end = changes.find(1), changes.rfind(1) + 1
        if start < 0:
            return new
        in_corner = end == brush.columns and y == brush.lines - 1 and self._corner_scrolls
        if self._el1 and end - start > len(self._el1) and new.text[start] == BLANK:
            start = self._erase_head(y, start, new, changes)
        if end > new.tail and self._el and brush.erases_in(new.looks[-1]):
            erase_from = changes.find(1, new.tail)
            if in_corner or end - erase_from >= len(self._el) + (end < brush.columns) - 1:
                self._draw(y, start, new.tail, new, changes)
                self._erase_tail(y, erase_from, new)
                return new
        # Some terminals carry the marks of a character in the last column over to the next line.
        if end == brush.columns and len(new.cells[-1]) > 1 and self._can_push_last(new):
            self._draw_pushing_last(y, start, new, changes)
            return new
        if in_corner:
            return self._draw_with_corner(y, start, new, changes)
        self._draw(y, start, end, new, changes)
        return new

    def _draw(self, y: int, start: int, end: int, new: Line, changes: bytes) -> None:
        spans = self._wide_spans if new.number is None else self._spans
        for run_start, run_end, look in new.runs:
            if run_end > start and run_start < end:
                for span in spans.finditer(changes, max(start, run_start), min(end, run_end)):
                    self.strokes.draw(y, span.start(), span.end(), new, look)

    def _erase_head(self, y: int, start: int, new: Line, changes: bytes) -> int:
        """Erase the leading blanks if that pays. Returns the first column still to draw."""
        _, run_end, look = new.runs[0]
        blanks = min(run_end, len(new.text) - len(new.text.lstrip(BLANK)))
        cost = len(self._el1 or b"") + len(self._brush.route(y, blanks - 1)) if blanks else 0
        if not start < blanks < new.tail or not self._brush.erases_in(look):
            return start
        stale = changes.rfind(1, 0, blanks) + 1 - start
        otherwise = shortest((b" " * stale, self._controls.get("ech", stale)))
        skip = 0 if start + stale == blanks and stale == len(otherwise or b"") else 4
        if cost + 1 >= len(self._brush.route(y, start)) + len(otherwise or b"") + skip:
            return start
        self._brush.move(y, blanks - 1)
        self._brush.use(look)
        self._brush.output += self._el1 or b""
        return blanks

    def _erase_tail(self, y: int, column: int, new: Line) -> None:
        """Erase from `column`, or from any blank before it that is cheaper to get to."""
        brush = self._brush
        if not (brush.line == y and new.tail <= brush.column <= column):
            if len(brush.route(y, new.tail)) <= len(brush.route(y, column)):
                column = new.tail
            self.strokes.approach(y, column, new)
            brush.move(y, column)
        brush.use(new.looks[-1])
        brush.output += self._el or b""

    def _draw_with_corner(self, y: int, start: int, new: Line, changes: bytes) -> Line:
        """Draw a last line whose last cell, written in the usual way, would scroll the screen."""
        brush, controls, columns = self._brush, self._controls, self._brush.columns
        corner = _glyph_start(new, columns - 1)
        if "rmam" in controls and "smam" in controls:
            self._draw(y, start, corner, new, changes)
            brush.output += controls.optional("rmam")
            self.strokes.draw(y, corner, columns, new, new.looks[corner])
            brush.output += controls.optional("smam")
            brush.place(UNKNOWN, UNKNOWN)
        elif self._can_push_last(new):
            self._draw_pushing_last(y, start, new, changes)
        elif "xenl" in controls.flags:
            self._draw(y, start, columns, new, changes)
        else:
            self._draw(y, start, corner, new, changes)
            new = new.spliced(corner, columns, columns - corner)
            if self._el:
                brush.move(y, corner)
                brush.use(PLAIN)
                brush.output += self._el
        return new

    def _can_push_last(self, new: Line) -> bool:
        last = _glyph_start(new, len(new.text) - 1)
        safe = all(at + reach <= last for at, reach in (new.disputed or {}).items())
        return last > 0 and safe and self._insertion(b" ", 1) is not None

    def _draw_pushing_last(self, y: int, start: int, new: Line, changes: bytes) -> None:
        """Draw the last glyph one place early, and insert its neighbour before it."""
        brush = self._brush
        last = _glyph_start(new, brush.columns - 1)
        before = _glyph_start(new, last - 1)
        self._draw(y, start, before, new, changes)
        brush.move(y, before)
        brush.use(new.looks[last])
        brush.write(self.strokes.encoded(new, last, brush.columns), brush.columns - last)
        if before in (new.disputed or ()):
            self._insert(y, before, last, blank_line(brush.columns))
            self.strokes.draw(y, before, last, new, new.looks[before])
        else:
            self._insert(y, before, last, new)

    def _must_erase_from(self, old: Line, new: Line, first: int) -> int | None:
        """Where erasing must start, on a terminal where writing over a cell does not replace it."""
        if self._overstrikes:
            return first if old.text[first:].strip() else None
        marked = [start for start, _, look in (*old.runs, *new.runs) if look.attrs]
        return min(first, *marked) if marked else None

    def _rewrite(self, y: int, start: int, old: Line, new: Line) -> Line:
        brush = self._brush
        brush.move(y, start)
        brush.use(PLAIN)
        brush.output += self._el or b""
        erased = old.spliced(start, brush.columns, 0)
        new = self._overwrite(y, new, differences(erased, new))
        brush.use(PLAIN)
        return new

    def _best_of(self, y: int, old: Line, new: Line, column: int, slides: set[int]) -> Line:
        brush = self._brush
        before = brush.mark()
        outcomes = []
        for count in (0, *slides):
            slid = self._slide(y, column, count, old, new) if count else old
            if slid is not None:
                shown = self._overwrite(y, new, differences(slid, new))
                # The cursor usually ends where the text was edited.
                back = len(brush.route(y, column + max(count, 0))) // 2
                outcomes.append(
                    (len(brush.output) + back, brush.output[before.size :], brush.mark(), shown)
                )
            brush.rewind(before)
        _, output, after, shown = min(outcomes, key=lambda outcome: outcome[0])
        brush.output += output
        brush.rewind(after)
        return shown

    def _slide(self, y: int, column: int, count: int, old: Line, new: Line) -> Line | None:
        """Insert `count` columns, or delete them if negative. Returns the line that results."""
        brush = self._brush
        if count < 0:
            delete = self._controls.repeated("dch1", "dch", -count)
            if delete is None:
                return None
            look = old.looks[-1] if brush.erases_in(old.looks[-1]) else PLAIN
            brush.move(y, column)
            brush.use(look)
            brush.output += (
                self._controls.optional("smdc") + delete + self._controls.optional("rmdc")
            )
            return old.spliced(column, column - count, 0, look)
        end = column + count
        if new.cells is not new.text or end >= brush.columns or not self._insertion(b" ", 1):
            return None
        for run_start, run_end, _ in new.runs:
            if run_start < end and run_end > column:
                self._insert(y, max(column, run_start), min(end, run_end), new)
        return old.spliced(column, column, count).patched(column, end, new)

    def _insert(self, y: int, start: int, end: int, new: Line) -> None:
        brush = self._brush
        brush.move(y, start)
        brush.use(new.looks[start])
        text = self.strokes.encoded(new, start, end)
        brush.write(self._insertion(text, end - start) or b"", end - start)

    def _insertion(self, text: bytes, width: int) -> bytes | None:
        """What inserts `text` at the cursor. Insert mode ends before any motion, for `mir`."""
        controls = self._controls
        characters = [bytes([byte]) for byte in text] if len(text) == width else [text]
        ip = controls.optional("ip")
        pause = ip or controls.optional("rmp")
        ich1 = controls.get("ich1")
        typed = pause.join(characters) + pause
        choices = [
            chain(controls.get("ich", width), text),
            chain(controls.get("smir"), typed, controls.get("rmir")),
        ]
        # Where there is an insert mode too, an old entry's ich1 may be meant for use inside it.
        if ich1 and (controls.is_ecma48 or choices[1] is None):
            opening = ich1 * (width // len(characters))
            choices.append(b"".join(opening + character + ip for character in characters))
        return shortest(choices)


def _glyph_start(line: Line, column: int) -> int:
    return column - (line.cells[column] == WIDE_TAIL)


def _with_neighbours(changes: bytes, new: Line) -> bytes:
    """Widen the changes to whole wide characters, and to all that a disputed one may cover."""
    widened = bytearray(changes)
    disputed = new.disputed or {}
    for column, cell in enumerate(new.cells):
        if cell == WIDE_TAIL:
            widened[column - 1] = widened[column] = widened[column - 1] | widened[column]
        elif column in disputed and 1 in widened[column : column + disputed[column]]:
            widened[column : column + disputed[column]] = b"\1" * disputed[column]
    return bytes(widened)


def _likely_slides(old: Line, new: Line, first: int, last: int) -> set[int]:
    """How far the text after `first` may have moved to the right; negative for left."""
    was, now = old.text, new.text
    slides = set()
    growth = new.tail - old.tail
    shorter = min(old.tail, new.tail)
    if (
        growth
        and shorter - first > 2
        and was[old.tail - 3 : old.tail] == now[new.tail - 3 : new.tail]
    ):
        slides.add(growth)
    for start in (first, (first + min(last, shorter)) // 2):
        for source, target, sign in ((was, now, 1), (now, was, -1)):
            probe = source[start : start + _PROBE]
            found = target.find(probe, start + 1)
            if found > 0 and not probe.isspace():
                slides.add(sign * (found - start))
    return slides
