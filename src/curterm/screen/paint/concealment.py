"""Text that a program has hidden, by the attribute or by giving it its background's colour.

Fitting a style to a lesser terminal, or dropping it for plain text, would show such text.
"""

from curterm.screen.cells import BLANK, DEFAULT_COLOR, Attr, Row, Style
from curterm.screen.paint.colors import BRIGHT, rgb_of
from curterm.screen.widths import harmless

_INVIS, _BOLD = int(Attr.INVIS), int(Attr.BOLD)
_UNNOTICEABLE = 8
"""Colours that differ by no more than this in each channel, of 255, pass for the same."""


def is_concealed(style: Style) -> bool:
    attrs, fg, bg = style
    if int(attrs) & _INVIS:
        return True
    if fg == DEFAULT_COLOR or bg == DEFAULT_COLOR:
        return False
    # Bold brightens the first eight colours: dark grey on black is written so.
    if fg < BRIGHT and int(attrs) & _BOLD:
        fg += BRIGHT
    (red, green, blue), behind = rgb_of(fg), rgb_of(bg)
    apart = max(abs(red - behind[0]), abs(green - behind[1]), abs(blue - behind[2]))
    return apart <= _UNNOTICEABLE


def legible_cells(row: Row) -> list[str]:
    """The row's cells, made harmless, and with what is concealed left blank."""
    source, ends, styles = row.runs
    cells = list(source)
    for start, end, style in zip([0, *ends], ends, styles, strict=False):
        if is_concealed(style):
            cells[start:end] = BLANK * (end - start)
    return cells if row.text.isprintable() else [cell and harmless(cell) for cell in cells]
