"""Turns virtual rows into the lines that one kind of terminal shows for them."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import count

from wcwidth import wcswidth

from curterm.screen.cells import BLANK, PLAIN, WIDE_TAIL, Row, Style, merged
from curterm.screen.drawing import ACS_CHARACTERS
from curterm.screen.memo import STYLES, Memo
from curterm.screen.paint.charsets import SPECIAL, WIDE, Charset
from curterm.screen.paint.concealment import is_concealed
from curterm.screen.paint.lines import COMPLEX, Line
from curterm.screen.paint.rendition import ALTCHARSET, INVIS, REVERSE
from curterm.screen.paint.style_mapper import StyleMapper
from curterm.screen.widths import continues, disputed_reach
from curterm.terminfo.native_codes import NativeCode


class Renderer:
    """Makes a `Line` of each `Row`."""

    def __init__(self, charset: Charset, mapper: StyleMapper) -> None:
        self._charset = charset
        self._mapper = mapper

    def render(self, row: Row, page: Style) -> Line:
        line, native = self._render(row, page), self._charset.native
        return _with_reversed_glyphs(line, native) if native and native.reverse_bit else line

    def _render(self, row: Row, page: Style) -> Line:
        cells, ends, styles = row.runs
        looks = self._mapper.looks(styles, page)
        if any(map(_may_alter_text, styles)):
            cells = _as_seen(cells, ends, styles, looks)
        if self._mapper.needs_page:
            ends, looks = merged(ends, looks)  # So few colours make many neighbours alike.
        charset = self._charset
        if isinstance(cells, str):
            if cells.isascii() and cells.isprintable() and charset.keeps_ascii:
                return Line(row, cells, ends, looks)
            if all(map(charset.unchanged.__getitem__, set(cells))):
                return Line(row, cells, ends, looks)
        cells = tuple(cells)
        text = "".join(map(charset.simple.__getitem__, cells))
        rest = text.replace(WIDE + SPECIAL, "")
        halves = (len(text) - len(rest)) // 2
        if SPECIAL not in rest and WIDE not in rest and halves == cells.count(WIDE_TAIL):
            if not halves:
                return Line(row, text, ends, looks)
            if all(map(cells.__getitem__, [0, *ends[:-1]])):
                return Line(row, "".join([c or COMPLEX for c in cells]), ends, looks, cells)
        by_column = Row.from_runs(len(cells), (cells, ends, looks)).styles
        return self._render_specials(row, cells, text.replace(WIDE, SPECIAL), by_column)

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
            cell, end = cells[column], _cell_end(cells, column)
            while charset.is_unicode and end < len(cells) and continues(cell, cells[end]):
                if looks[end] != looks[column]:
                    break
                cell, end = cell + cells[end], _cell_end(cells, end)
            width = end - column
            glyph, alternate, reach = charset.glyphs[cell, width]
            if end > _cell_end(cells, column):
                reach = max(reach, width)
            if column + reach > len(cells) and wcswidth(glyph) > len(cells) - column:
                # Today's terminals would wrap it round the margin.
                glyph, reach = glyph[0], max(width, disputed_reach(glyph[0], width))
            if reach:
                disputed[column] = reach
            look = looks[column]
            if alternate:
                look = look._replace(attrs=look.attrs | ALTCHARSET)
            looks[column:end] = (look,) * width
            if charset.is_unicode:
                glyphs[column:end] = [glyph] + [WIDE_TAIL] * (width - 1)
                outline[column:end] = (glyph if len(glyph) == 1 else COMPLEX).ljust(width, COMPLEX)
            else:
                outline[column:end] = glyph
            column = text.find(SPECIAL, end)
        sent = tuple(glyphs) if charset.is_unicode else None
        return Line(row, "".join(outline), *merged(count(1), looks), sent, disputed or None)


def _with_reversed_glyphs(line: Line, code: NativeCode) -> Line:
    """For a terminal on which reverse is a part of each character, and the only attribute."""
    text = "".join(
        code.reversed(line.text[start:end]) if look.attrs & REVERSE else line.text[start:end]
        for start, end, look in line.runs(0, len(line.text))
    )
    return Line(line.row, text, [len(text)], [PLAIN])


_may_alter_text = Memo[Style, bool](
    lambda style: bool(int(style.attrs) & ALTCHARSET) or is_concealed(style), STYLES
).__getitem__


def _as_seen(
    cells: Sequence[str], ends: list[int], styles: list[Style], looks: list[Style]
) -> Sequence[str]:
    """With line drawing for its letters, and blanks for hidden text that its look would show."""
    seen = list(cells)
    for start, end, style, look in zip([0, *ends], ends, styles, looks, strict=False):
        if is_concealed(style) and not _stays_concealed(style, look):
            seen[start:end] = BLANK * (end - start)
        elif int(style.attrs) & ALTCHARSET:
            seen[start:end] = [ACS_CHARACTERS.get(cell, cell) for cell in seen[start:end]]
    return "".join(seen) if isinstance(cells, str) else seen


def _stays_concealed(style: Style, look: Style) -> bool:
    """Other colours are not trusted to hide it, since the terminal's palette is not known."""
    if int(style.attrs) & INVIS:
        return bool(look.attrs & INVIS)
    return look[1:] == style[1:] and is_concealed(look)


def _cell_end(cells: tuple[str, ...], column: int) -> int:
    is_wide = cells[column] != WIDE_TAIL and cells[column + 1 : column + 2] == (WIDE_TAIL,)
    return column + 1 + is_wide


renderer_for = lru_cache(maxsize=64)(Renderer)
