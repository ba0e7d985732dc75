"""How a style looks on a terminal that cannot show all of it.

A look is a `Style` within the terminal's means. Attributes fall back to their nearest relative and
colours to the nearest in the palette. Where that would lose a highlight, reverse video stands in.
What counts as a highlight depends on the page, the style most of the screen is in: cyan on blue
is one in a file manager, and the blue itself is not.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from curterm.screen.cells import DEFAULT_COLOR, PLAIN, UNDECORATED, Row, Style
from curterm.screen.memo import STYLES, Memo
from curterm.screen.paint.colors import BLACK, BRIGHT, WHITE, is_grey, is_light
from curterm.screen.paint.concealment import is_concealed
from curterm.screen.paint.rendition import (
    ALTCHARSET,
    BLINK,
    BOLD,
    DIM,
    INVIS,
    ITALIC,
    PROTECT,
    REVERSE,
    SGR_ORDER,
    STANDOUT,
    STRIKE,
    UNDERLINE,
    Rendition,
)

_INVERSE = REVERSE | STANDOUT
# Most important first, for a terminal that shows only so many at once (`ma`).
_STAND_INS = {
    INVIS: (),
    STANDOUT: (REVERSE, BOLD, UNDERLINE),
    REVERSE: (STANDOUT, UNDERLINE, BOLD),
    UNDERLINE: (),
    BOLD: (),
    ITALIC: (UNDERLINE,),
    BLINK: (BOLD,),
    STRIKE: (DIM,),
    DIM: (),
}


def page_of(rows: Sequence[Row]) -> Style:
    """The colours most of the screen is in, judged from three cells of each row."""
    samples = [row.style_at(x) for row in rows for x in range(0, row.columns, row.columns // 3 + 1)]
    if samples.count(PLAIN) * 2 >= len(samples):
        return PLAIN
    ((bg, _),) = Counter(style.bg for style in samples).most_common(1)
    ((fg, _),) = Counter(style.fg for style in samples if style.bg == bg).most_common(1)
    return Style(0, fg, bg)


def _effective_bg(style: Style) -> int:
    return BLACK if style.bg == DEFAULT_COLOR else style.bg


def is_highlight(style: Style, page: Style) -> bool:
    return bool(int(style.attrs) & _INVERSE) != (_effective_bg(style) != _effective_bg(page))


class StyleMapper:
    """Maps the styles that a program asks for to those that the terminal can show."""

    def __init__(self, rendition: Rendition) -> None:
        controls = rendition.controls
        numbers = controls.entry.numbers
        self._palette, self._decorations = rendition.palette, rendition.decorations
        self.attrs = self._supported = rendition.supported
        if numbers.get("xmc", 0) > 0:
            self.attrs = 0  # They would take up cells that the app has other uses for.
        if "dim" in controls and controls.get("dim") == controls.get("prot"):
            self.attrs &= ~DIM  # Here dim means protected, and all such cells share one look.
        self._at_once = numbers.get("ma", 0)
        ncv = max(0, numbers.get("ncv", 0))
        self._not_in_color = sum(attr for bit, attr in enumerate(SGR_ORDER) if ncv >> bit & 1)
        self._standout_is_reverse = controls.get("smso") == controls.get("rev")
        self._bold_is_reverse = rendition.same_in_sgr(BOLD, REVERSE) or (
            "bold" in controls and controls.get("bold") in map(controls.get, ("rev", "smso"))
        )
        self.needs_page = self._palette.size < 256
        self._fitted: Memo[Style, Style] = Memo(lambda style: self._fit(style, self.attrs), STYLES)
        self.can_highlight = bool(self._palette.size or self._fitted[Style(REVERSE)].attrs)
        self._on_page = Memo(self._fit_on_page)

    def looks(self, styles: list[Style], page: Style) -> list[Style]:
        """The look of each of a row's runs."""
        if not self.needs_page:
            return list(map(self._fitted.__getitem__, styles))
        looks = []
        # Backgrounds nest, as a button in a box on the page, and each must differ from the last.
        nested = [_effective_bg(page)]
        for style in styles:
            bg = _effective_bg(style)
            if bg not in nested:
                nested.append(bg)
            elif bg != nested[-1]:
                del nested[nested.index(bg) + 1 :]
            looks.append(self._on_page[style, page, len(nested) % 2 == 0])
        return looks

    def _fit_on_page(self, key: tuple[Style, Style, bool]) -> Style:
        style, page, raised = key
        attrs = int(style.attrs) & ~(PROTECT | ALTCHARSET)
        if self._palette.size:
            lost = self._background(_effective_bg(style)) == self._background(_effective_bg(page))
            attrs ^= REVERSE if raised and lost else 0
            if raised and attrs & REVERSE and not self._palette.has_backgrounds:
                style = style._replace(fg=style.bg)  # Reversed, the ink is what fills the cell.
        elif raised:
            attrs = attrs & ~_INVERSE if attrs & _INVERSE else attrs | REVERSE
        elif style.fg != page.fg and not is_grey(style.fg):
            attrs |= BOLD
        if self._bold_is_reverse and (style.fg, style.bg) != (DEFAULT_COLOR, DEFAULT_COLOR):
            attrs &= ~BOLD  # It only meant a brighter colour, and would pass for a highlight.
        return self._fitted[style._replace(attrs=attrs)]

    def for_pen(self, style: Style) -> Style:
        """For vidputs, whose caller deals with magic cookies and protected cells itself."""
        attrs, fg, bg = self._fit(style, self._supported)
        return Style(attrs | style.attrs & self._supported & (ALTCHARSET | PROTECT), fg, bg)

    def _fit(self, style: Style, available: int) -> Style:
        """The nearest the terminal comes to the style, taken by itself."""
        attrs = int(style.attrs)
        fg, bg = self._colors(style)
        if self._palette.size == BRIGHT and fg >= BRIGHT:
            fg, attrs = (WHITE, attrs | DIM) if fg == BRIGHT else (fg - BRIGHT, attrs | BOLD)
        if fg == bg != DEFAULT_COLOR and style.fg != style.bg and not is_concealed(style):
            fg = BLACK if is_light(bg) else WHITE
        if (fg, bg) != (DEFAULT_COLOR, DEFAULT_COLOR):
            available &= ~self._not_in_color
            if attrs & _INVERSE and not available & _INVERSE:
                attrs &= ~_INVERSE
                fg, bg = max(bg, BLACK), WHITE if fg == DEFAULT_COLOR else fg
        look = Style(attrs and self._attributes(attrs, available), fg, bg)
        # Fewer objects are quicker to compare, and for the garbage collector to walk.
        if look == style and type(style.attrs) is int:
            look = style
        if style.decoration is not UNDECORATED:
            return look.decorated(self._decorations.fit(style.decoration, look))
        return PLAIN if look == PLAIN else look

    def _colors(self, style: Style) -> tuple[int, int]:
        if not self._palette.size:
            return DEFAULT_COLOR, DEFAULT_COLOR
        fg = self._palette.nearest(style.fg)
        if fg == BLACK and not self._palette.has_backgrounds:
            fg = DEFAULT_COLOR  # The whole screen is black.
        return fg, self._background(style.bg)

    def _background(self, color: int) -> int:
        if not self._palette.has_backgrounds:
            return DEFAULT_COLOR
        color = self._palette.nearest(color)
        return color - BRIGHT if self._palette.size == BRIGHT <= color else color

    def _attributes(self, attrs: int, available: int) -> int:
        if attrs & STANDOUT and self._standout_is_reverse and available & REVERSE:
            attrs = attrs & ~STANDOUT | REVERSE
        shown = [
            next((choice for choice in (attr, *others) if choice & available), 0)
            for attr, others in _STAND_INS.items()
            if attrs & attr
        ]
        kept = list(dict.fromkeys(filter(None, shown)))
        return sum(kept[: self._at_once or None])


style_mapper_for = lru_cache(maxsize=64)(StyleMapper)
