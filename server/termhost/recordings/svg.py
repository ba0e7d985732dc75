"""A window as an SVG picture, with every run of text pinned to its columns."""

import re
from collections.abc import Iterator
from itertools import groupby
from xml.sax.saxutils import escape

from curterm import DEFAULT_COLOR, Attr, Row, Style, Window, is_concealed, rgb_of

CELL_WIDTH, CELL_HEIGHT, BASELINE, MARGIN = 9, 18, 14, 8
INK, PAPER = "#d4d4d4", "#101214"
_FONT = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14.95"'
"""At this size the first two fonts advance by a cell, for viewers that ignore lists of places."""
_FIRST_SIXTEEN = (
    *(0x000000, 0xCD3131, 0x0DBC79, 0xCDCD00, 0x2472C8, 0xBC3FBC, 0x11A8CD, 0xC8C8C8),
    *(0x767676, 0xF14C4C, 0x23D18B, 0xF5F543, 0x3B8EEA, 0xD670D6, 0x29B8DB, 0xFFFFFF),
)
_LOOKS = {Attr.BOLD: ' font-weight="bold"', Attr.ITALIC: ' font-style="italic"'}
_LOOKS |= {Attr.DIM: ' opacity="0.6"'}
_DECORATIONS = {Attr.UNDERLINE: "underline", Attr.STRIKE: "line-through"}
_NOT_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


def picture_size(window: Window) -> tuple[int, int]:
    return window.columns * CELL_WIDTH + 2 * MARGIN, window.lines * CELL_HEIGHT + 2 * MARGIN


def render_svg(window: Window) -> str:
    width, height = picture_size(window)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" {_FONT} xml:space="preserve" style="white-space:pre">',
        f'<rect width="{width}" height="{height}" rx="6" fill="{PAPER}"/>',
    ]
    for line, row in enumerate(window.rows):
        parts += _row(row, MARGIN + line * CELL_HEIGHT)
    if window.modes.cursor_visible:
        line, column = window.cursor
        parts.append(_block(column, 1, MARGIN + line * CELL_HEIGHT, INK, ' opacity="0.5"'))
    return "\n".join([*parts, "</svg>\n"])


def _row(row: Row, top: int) -> Iterator[str]:
    for style, run in groupby(range(len(row.cells)), row.styles.__getitem__):
        columns = list(run)
        ink, paper = _colors(style)
        if paper != PAPER:
            yield _block(columns[0], len(columns), top, paper)
        if not is_concealed(style):
            looks = f'y="{top + BASELINE}" fill="{ink}"{_looks(style)}'
            yield from _text(row, columns, looks)


def _text(row: Row, columns: list[int], looks: str) -> Iterator[str]:
    """A position for each character, so that no font can push a column out of line."""
    inked = [column for column in columns if row.cells[column]]
    while inked and row.cells[inked[-1]] == " " and "decoration" not in looks:
        inked.pop()
    # Beyond ASCII, a cell may be several characters, or come from a font of another width.
    for _, group in groupby(inked, lambda column: row.cells[column].isascii() or (column,)):
        places = list(group)
        positions = " ".join(str(MARGIN + column * CELL_WIDTH) for column in places)
        text = _NOT_XML.sub("\ufffd", "".join(row.cells[column] for column in places))
        yield f'<text x="{positions}" {looks}>{escape(text)}</text>'


def _block(column: int, count: int, top: int, color: str, extra: str = "") -> str:
    return (
        f'<rect x="{MARGIN + column * CELL_WIDTH}" y="{top}" width="{count * CELL_WIDTH}" '
        f'height="{CELL_HEIGHT}" fill="{color}" shape-rendering="crispEdges"{extra}/>'
    )


def _looks(style: Style) -> str:
    looks = "".join(look for attr, look in _LOOKS.items() if style.attrs & attr)
    lines = " ".join(line for attr, line in _DECORATIONS.items() if style.attrs & attr)
    return f'{looks} text-decoration="{lines}"' if lines else looks


def _colors(style: Style) -> tuple[str, str]:
    # As on an xterm. Programs count on it, with bold white on white or bold black on black.
    brighter = 8 if style.attrs & Attr.BOLD and style.fg in range(8) else 0
    ink = INK if style.fg == DEFAULT_COLOR else f"#{_rgb(style.fg + brighter):06x}"
    paper = PAPER if style.bg == DEFAULT_COLOR else f"#{_rgb(style.bg):06x}"
    return (paper, ink) if style.attrs & (Attr.REVERSE | Attr.STANDOUT) else (ink, paper)


def _rgb(color: int) -> int:
    """The first sixteen are softer than xterm's, whose blue is unreadable on a dark page."""
    return _FIRST_SIXTEEN[color] if color < 16 else int.from_bytes(bytes(rgb_of(color)))
