"""The lines that a terminal should show, kept in step with a window's rows."""

from collections.abc import Callable, Hashable
from copy import copy
from itertools import compress, count
from operator import is_not
from time import monotonic
from typing import Self

from curterm.screen.cells import PLAIN, Row, blank_row
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.highlights import (
    Place,
    cookie_size,
    new_highlight,
    selection,
    with_cookies,
)
from curterm.screen.paint.lines import Line, blank_line
from curterm.screen.paint.renderer import renderer_for
from curterm.screen.paint.rendition import Rendition
from curterm.screen.paint.style_mapper import page_of, style_mapper_for


class Picture:
    """A window as one kind and size of terminal would show it. Renders only rows that are new."""

    def __init__(
        self,
        rendition: Rendition,
        charset: Charset,
        lines: int,
        columns: int,
        as_last_line: Callable[[Line], Line] | None,
    ) -> None:
        """`as_last_line` is for a terminal that may be unable to show the last line's corner."""
        self._controls = rendition.controls
        self._mapper = style_mapper_for(rendition)
        self._renderer = renderer_for(charset, self._mapper)
        self._columns, self._as_last_line = columns, as_last_line
        self.has_cookies = cookie_size(self._controls) > 0
        self.is_plain = not (self._mapper.attrs or rendition.palette.size)
        self.lines = [blank_line(columns)] * lines
        self.has_wraps = False
        """Whether any row so far has been wrapped."""
        self.selection: Place | None = None
        """On a terminal that cannot show a highlight, where the newest one is."""
        self._sources: list[Row | None] = [None] * lines
        """The rows that the lines were rendered from."""
        self._page = PLAIN
        self._new_highlights: tuple[Place, ...] = ()

    @property
    def identity(self) -> Hashable:
        """Equal for pictures that are the same, for as long as their rows exist."""
        rows = tuple(map(id, self._sources))
        return self._renderer, self._columns, rows, self._page, self.selection

    def copy(self) -> Self:
        twin = copy(self)
        twin.adopt(self)
        return twin

    def adopt(self, other: Self) -> None:
        self.lines, self._sources = other.lines.copy(), other._sources.copy()
        self._page, self.selection = other._page, other.selection
        self.has_wraps |= other.has_wraps

    def scroll(self, count: int) -> None:
        """Move the lines up."""
        self.lines = self.lines[count:] + [blank_line(self._columns)] * count
        self._sources = self._reusable_sources()[count:] + [None] * count

    def take(self, rows: list[Row], deadline: float) -> bool:
        """Bring the lines up to date. False if time ran out; another call goes on from there."""
        lines, sources, columns = self.lines, self._sources, self._columns
        last = len(lines) - 1
        if len(rows) != len(lines):
            rows = rows[: len(lines)] + [blank_row(columns)] * (len(lines) - len(rows))
        changed = list(compress(count(), map(is_not, rows, sources)))
        if self._mapper.needs_page and changed:
            page = self._page
            if not self._follow_page(rows, changed, deadline):
                return False
            if page != self._page:
                changed = list(range(len(lines)))
        # Rows that have only moved need not be rendered again.
        moved = {}
        if len(changed) > 2:
            moved = dict(zip(map(id, self._reusable_sources()), lines, strict=True))
        notes_highlights = not self._mapper.can_highlight
        for y in changed:
            row = rows[y]
            known = moved.get(id(row))
            line = known or self._render(y, row)
            if notes_highlights:
                self._note_highlight(y, line.row)
            sources[y] = row
            lines[y] = self._as_last_line(line) if y == last and self._as_last_line else line
            if not known and y != changed[-1] and monotonic() > deadline:
                return False
        if self._new_highlights or self.selection:
            self._follow_selection()
        return True

    def _reusable_sources(self) -> list[Row | None]:
        """Those whose lines would do at any height."""
        return [*self._sources[:-1], None] if self._as_last_line else self._sources

    def _render(self, y: int, row: Row) -> Line:
        old = self._sources[y]
        if old is not None and row.is_read and old.runs == row.runs and old.wrapped == row.wrapped:
            return self.lines[y]
        if row.wrapped:
            self.has_wraps = True
        line = self._renderer.render(row.fitted(self._columns), self._page)
        return with_cookies(line, self._page, self._controls) if self.has_cookies else line

    def _follow_page(self, rows: list[Row], changed: list[int], deadline: float) -> bool:
        """Find the page anew if any style has changed. False if time ran out first."""
        restyled = False
        for y in changed:
            is_new = not rows[y].is_read
            restyled |= rows[y].runs[1:] != self.lines[y].row.runs[1:]
            if is_new and monotonic() > deadline:
                return False
        if restyled and (page := page_of([r.fitted(self._columns) for r in rows])) != self._page:
            self._page = page
            self._sources[:] = [None] * len(rows)
        return True

    def _note_highlight(self, y: int, row: Row) -> None:
        column = new_highlight(self.lines[y].row, row, self._page)
        if column is not None:
            self._new_highlights += ((y, column),)

    def _follow_selection(self) -> None:
        rows = [line.row for line in self.lines]
        places = self._new_highlights or filter(None, [self.selection])
        self.selection, self._new_highlights = selection(places, rows, self._page), ()
