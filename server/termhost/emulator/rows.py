"""Turning the emulator's rows into curterm's.

The emulator gives a row as 64-bit words. A word holds a code point or a background colour, a
width, and the id of a style. What a word means apart from its style never changes, so that is
looked up in a table at C speed; a style id means something only within its row's page, so each
distinct id of a row is resolved once.
"""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from curterm import (
    DEFAULT_COLOR,
    PLAIN,
    WIDE_TAIL,
    Attr,
    Row,
    Style,
    Window,
    rgb,
)
from termhost.emulator._native import (
    TYPES,
    array,
    create,
    ffi,
    lib,
    new,
    sized,
)

MAX_MARKS = 8
MAX_CACHED_WORDS = 20_000

_BITS = json.loads(ffi.string(lib.ghostty_type_json()))["types"]["GhosttyCell"]["bits"]
_CLUSTER = "\0"
"""Stands for a cell with combining marks, which its word does not hold."""
_ATTRIBUTES = {
    "bold": Attr.BOLD,
    "faint": Attr.DIM,
    "italic": Attr.ITALIC,
    "underline": Attr.UNDERLINE,
    "blink": Attr.BLINK,
    "inverse": Attr.REVERSE,
    "invisible": Attr.INVIS,
    "strikethrough": Attr.STRIKE,
}


def _field(word: int, name: str) -> int:
    return int(word >> _BITS[name]["lsb"] & (1 << _BITS[name]["width"]) - 1)


@lru_cache(maxsize=MAX_CACHED_WORDS)
def _text_of(word: int) -> str:
    tag, content = _field(word, "content_tag"), _field(word, "content")
    if _field(word, "wide") == lib.GHOSTTY_CELL_WIDE_SPACER_TAIL:
        return WIDE_TAIL
    if tag == lib.GHOSTTY_CELL_CONTENT_CODEPOINT_GRAPHEME:
        return _CLUSTER
    return chr(content) if tag == lib.GHOSTTY_CELL_CONTENT_CODEPOINT and content else " "


@lru_cache(maxsize=MAX_CACHED_WORDS)
def _look_of(word: int) -> int:
    """A style id; or, for a cell that is only a background, the complement of its colour."""
    tag, content = _field(word, "content_tag"), _field(word, "content")
    if tag == lib.GHOSTTY_CELL_CONTENT_BG_COLOR_PALETTE:
        return ~(content & 0xFF)
    if tag == lib.GHOSTTY_CELL_CONTENT_BG_COLOR_RGB:
        return ~rgb(*content.to_bytes(3, "little"))
    return _field(word, "style_id")


@lru_cache(maxsize=4096)
def _style_of(struct: bytes) -> Style:
    def color(color: Any) -> int:
        if color.tag == lib.GHOSTTY_STYLE_COLOR_RGB:
            return rgb(color.value.rgb.r, color.value.rgb.g, color.value.rgb.b)
        in_palette = color.tag == lib.GHOSTTY_STYLE_COLOR_PALETTE
        return int(color.value.palette) if in_palette else DEFAULT_COLOR

    style = ffi.from_buffer(TYPES["Style"], struct)
    attrs = sum(attr.value for name, attr in _ATTRIBUTES.items() if getattr(style, name))
    return Style(attrs, color(style.fg_color), color(style.bg_color))


class _Scratch:
    """Out-parameters, made once. Only the event loop's thread reads rows."""

    rows = create("RenderStateRowIterator", "render_state_row_iterator")
    cells = create("RenderStateRowCells", "render_state_row_cells")
    rows_out = new("RenderStateRowIterator", rows)
    cells_out = new("RenderStateRowCells", cells)
    line = new("uint16_t")
    words = new("CellsView")
    style = sized("Style")
    style_bytes = ffi.buffer(style)
    length = new("uint32_t")


def dirty_rows(state: Any, redefined: dict[int, int]) -> Iterator[tuple[int, Row]]:
    """The changed rows of a render state. `redefined` maps palette indexes to the app's colours."""
    rows, line, words = _Scratch.rows, _Scratch.line, _Scratch.words
    lib.ghostty_render_state_get(
        state, lib.GHOSTTY_RENDER_STATE_DATA_ROW_ITERATOR, _Scratch.rows_out
    )
    while lib.ghostty_render_state_row_iterator_next_dirty(rows, line):
        lib.ghostty_render_state_row_get(rows, lib.GHOSTTY_RENDER_STATE_ROW_DATA_CELLS_RAW, words)
        yield line[0], _row(ffi.unpack(words.ptr, words.len), redefined)


def _row(words: list[int], redefined: dict[int, int]) -> Row:
    blank = Window.blank(1, len(words)).rows[0]
    if not any(words):
        return blank
    cells = tuple(map(_text_of, words))
    if _CLUSTER in cells:
        cells = tuple(_cluster(at) if cell == _CLUSTER else cell for at, cell in enumerate(cells))
    looks = tuple(map(_look_of, words))
    if not any(looks):
        return Row(cells, blank.styles)
    styles = {look: _resolve(look, looks, redefined) for look in set(looks)}
    return Row(cells, tuple(map(styles.__getitem__, looks)))


def _resolve(look: int, looks: tuple[int, ...], redefined: dict[int, int]) -> Style:
    if look == 0:
        return PLAIN
    if look < 0:
        style = Style(bg=~look)
    else:
        _get_cell(looks.index(look), lib.GHOSTTY_RENDER_STATE_ROW_CELLS_DATA_STYLE, _Scratch.style)
        style = _style_of(_Scratch.style_bytes[:])
    if redefined:
        attrs, fg, bg = style
        return Style(attrs, redefined.get(fg, fg), redefined.get(bg, bg))
    return style


def _cluster(column: int) -> str:
    _get_cell(column, lib.GHOSTTY_RENDER_STATE_ROW_CELLS_DATA_GRAPHEMES_LEN, _Scratch.length)
    code_points = array("uint32_t", _Scratch.length[0])
    _get_cell(column, lib.GHOSTTY_RENDER_STATE_ROW_CELLS_DATA_GRAPHEMES_BUF, code_points)
    kept = ffi.unpack(code_points, min(len(code_points), 1 + MAX_MARKS))
    return "".join(chr(code_point) if code_point else " " for code_point in kept) or " "


def _get_cell(column: int, what: int, out: Any) -> None:
    lib.ghostty_render_state_row_get(
        _Scratch.rows, lib.GHOSTTY_RENDER_STATE_ROW_DATA_CELLS, _Scratch.cells_out
    )
    lib.ghostty_render_state_row_cells_select(_Scratch.cells, column)
    lib.ghostty_render_state_row_cells_get(_Scratch.cells, what, out)
