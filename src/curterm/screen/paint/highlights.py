"""Keeping a selection visible on a terminal whose attributes cannot be used in the ordinary way.

On a magic-cookie terminal (`xmc`) turning standout on or off fills a cell, so a highlight is shown
where there are blanks at its ends to give up. Failing that, and on a terminal with no attributes
at all, a cursor that the program has hidden can point at the selection.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from curterm.screen.cells import BLANK, WIDE_TAIL, Row, Style
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.lines import COMPLEX, Line
from curterm.screen.paint.style_mapper import is_highlight

Place = tuple[int, int]


def highlights(row: Row, page: Style) -> Iterator[tuple[int, int]]:
    """The start and end of each stretch that stands out from the page."""
    _, ends, styles = row.runs
    end = 0
    for highlighted, runs in groupby(range(len(ends)), lambda run: is_highlight(styles[run], page)):
        start, end = end, ends[max(runs)]
        if highlighted:
            yield start, end


def new_highlight(old: Row, new: Row, page: Style) -> int | None:
    """The first column at which a highlight has just appeared."""
    if old.runs[1:] == new.runs[1:]:
        return None
    starts = (start for start, _ in highlights(new, page))
    return next((start for start in starts if old.style_at(start) != new.style_at(start)), None)


def selection(places: Iterable[Place], rows: Sequence[Row], page: Style) -> Place | None:
    """The first of the places that is highlighted. Title and status lines come last."""
    found = ((y, x) for y, x in places if is_highlight(rows[y].style_at(x), page))
    return min(found, key=lambda place: place[0] in (0, len(rows) - 1), default=None)


def cookie_size(controls: Controls) -> int:
    """How many cells a cookie fills; 0 if there are none, or writing over one may not remove it."""
    strings = controls.get("smso"), controls.get("rmso")
    if controls.flags & {"xt", "xhp"} or not all(s and s.isascii() for s in strings):
        return 0
    return max(0, controls.entry.numbers.get("xmc", 0))


def with_cookies(line: Line, page: Style, controls: Controls) -> Line:
    """Each highlight and its cookies become one wide glyph, which is always drawn whole."""
    if line.cells is not line.text:
        return line
    size = cookie_size(controls)
    room, cells, outline = BLANK * size, list(line.text), line.text
    enter, leave = (controls.optional(name).decode() for name in ("smso", "rmso"))
    for start, end in highlights(line.row, page):
        # The last column stays free, since drawing there may scroll the screen.
        usable = outline[:-1]
        starts = (at for at in (start - size, start) if at >= 0 and usable.startswith(room, at))
        ends = (at for at in (end + size, end, end - 1) if usable[at - size : at] == room)
        first, last = next(starts, None), next(ends, None)
        if first is not None and last is not None and last - first > 2 * size:
            glyph = enter + outline[first + size : last - size] + leave
            cells[first:last] = glyph, *[WIDE_TAIL] * (last - first - 1)
            outline = outline[:first] + COMPLEX * (last - first) + outline[last:]
    if outline == line.text:
        return line
    return Line(line.row, outline, line.ends, line.looks, tuple(cells))
