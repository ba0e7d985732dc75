"""Turns virtual rows into the lines that one kind of terminal shows for them."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from curterm.screen.cells import BLANK, WIDE_TAIL, Row, Style
from curterm.screen.drawing import ACS_CHARACTERS
from curterm.screen.paint.charsets import SPECIAL, WIDE, Charset
from curterm.screen.paint.lines import COMPLEX, Line, Run, make_line, runs_of
from curterm.screen.paint.rendition import ALTCHARSET, INVIS
from curterm.screen.paint.style_mapper import StyleMapper
from curterm.screen.widths import REPLACEMENT, disputed_reach

_RECENT_STYLINGS = 4


class _Styling(NamedTuple):
    """All that follows from a row's styles, whatever its text."""

    styles: tuple[Style, ...]
    page: Style
    looks: tuple[Style, ...]
    runs: list[Run]
    alters_text: bool


class Renderer:
    """Makes a `Line` of each `Row`."""

    def __init__(self, charset: Charset, mapper: StyleMapper) -> None:
        self._charset = charset
        self._mapper = mapper
        self._concealed = 0 if mapper.attrs & INVIS else INVIS
        self._recent: list[_Styling] = []

    def render(self, row: Row, page: Style) -> Line:
        cells, styles = row
        _, _, looks, runs, alters_text = self._styling(styles, page)
        if alters_text:
            cells = tuple(map(self._as_seen, cells, styles))
        text = "".join(cells)
        plain = text.isascii() and text.isprintable() and len(text) == len(cells) and all(cells)
        if plain and self._charset.keeps_ascii:
            return make_line(row, text, text, looks, runs)
        text = "".join(map(self._charset.simple.__getitem__, cells))
        rest = text.replace(WIDE + SPECIAL, "")
        halves = (len(text) - len(rest)) // 2
        if SPECIAL not in rest and WIDE not in rest and halves == cells.count(WIDE_TAIL):
            if not halves:
                return make_line(row, text, text, looks, runs)
            if all(cells[start] for start, _, _ in runs):
                return make_line(row, "".join([c or COMPLEX for c in cells]), cells, looks, runs)
        return self._render_specials(row, cells, text.replace(WIDE, SPECIAL), looks)

    def _styling(self, styles: tuple[Style, ...], page: Style) -> _Styling:
        # Comparing with a few recent rows is far quicker than hashing this one.
        for styling in self._recent:
            if styling.styles == styles and styling.page == page:
                return styling
        runs = self._mapper.runs(styles, page)
        cell_looks: list[Style] = []
        for start, end, look in runs:
            cell_looks += [look] * (end - start)
        altering = ALTCHARSET | self._concealed
        alters_text = any(int(style.attrs) & altering for style, _ in groupby(styles))
        styling = _Styling(styles, page, tuple(cell_looks), runs, alters_text)
        self._recent = [styling, *self._recent[: _RECENT_STYLINGS - 1]]
        return styling

    def _as_seen(self, cell: str, style: Style) -> str:
        attrs = int(style.attrs)
        if attrs & self._concealed:
            return BLANK
        return ACS_CHARACTERS.get(cell, cell) if attrs & ALTCHARSET else cell

    def _render_specials(
        self, row: Row, cells: tuple[str, ...], text: str, row_looks: tuple[Style, ...]
    ) -> Line:
        """Fill in the wide, combined, disputed and line-drawing cells that `text` lacks."""
        charset = self._charset
        glyphs, outline, looks = list(text), list(text), list(row_looks)
        disputed = {}
        if WIDE_TAIL in cells:
            text = "".join(
                SPECIAL if following == WIDE_TAIL else character
                for character, following in zip(text, (*cells[1:], BLANK), strict=True)
            )
        column = text.find(SPECIAL)
        while column >= 0:
            end = (
                column
                + 1
                + (cells[column + 1 : column + 2] == (WIDE_TAIL,) and cells[column] != "")
            )
            width = end - column
            glyph, alternate, reach = charset.glyphs[cells[column], width]
            if column + reach > len(cells):
                glyph, reach = _cut_to_fit(glyph, width)
            if reach:
                disputed[column] = reach
            look = looks[column]
            if alternate:
                look = Style(look.attrs | ALTCHARSET, look.fg, look.bg)
            looks[column:end] = (look,) * width
            if charset.is_unicode:
                glyphs[column:end] = (glyph, WIDE_TAIL)[:width]
                outline[column:end] = (glyph if len(glyph) == 1 else COMPLEX, COMPLEX)[:width]
            else:
                outline[column:end] = glyph
            column = text.find(SPECIAL, end)
        text, shown = "".join(outline), tuple(looks)
        sent = tuple(glyphs) if charset.is_unicode else text
        return make_line(row, text, sent, shown, runs_of(shown), disputed or None)


def _cut_to_fit(glyph: str, width: int) -> tuple[str, int]:
    """What is left of a glyph that some terminal would wrap round the right margin."""
    reach = disputed_reach(glyph[0], width)
    return (glyph[0], reach) if reach <= width else (REPLACEMENT, 0)


renderer_for = lru_cache(maxsize=64)(Renderer)
