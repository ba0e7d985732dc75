"""The emulator's screen as a curterm window, brought up to date one dirty row at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

from curterm import DEFAULT_COLOR, WIDE_TAIL, Modes, Row, Runs, Window, rgb
from termhost.emulator._native import array, create, ffi, lib, new, sized
from termhost.emulator.extensions import title_of
from termhost.emulator.formatter import format_lines
from termhost.emulator.links import Link, read_links, with_links
from termhost.emulator.render_states import XTERM_PALETTE, RenderState, mark_all_changed
from termhost.emulator.rows import WORD_BYTES, Colors, decode

# The blinking form of each shape; the steady one is the next number. No app can ask for a hollow
# block, which is therefore the default, and stands for the caller's own shape.
DEFAULT_CURSOR = new("int", lib.GHOSTTY_TERMINAL_CURSOR_STYLE_BLOCK_HOLLOW)
_CURSOR_SHAPES = {
    lib.GHOSTTY_RENDER_STATE_CURSOR_VISUAL_STYLE_BLOCK: 1,
    lib.GHOSTTY_RENDER_STATE_CURSOR_VISUAL_STYLE_UNDERLINE: 3,
    lib.GHOSTTY_RENDER_STATE_CURSOR_VISUAL_STYLE_BAR: 5,
}

# Out-parameters, made once. Only the event loop's thread takes frames.
_cursor = sized("RenderStateCursor")
_iterator = create("RenderStateRowIterator", "render_state_row_iterator")
_iterator_out = new("RenderStateRowIterator", _iterator)
_line, _words = new("uint16_t"), new("CellsView")
_header = new("uint64_t")
# These are quicker to read than the pointers.
_line_view = memoryview(ffi.buffer(_line)).cast("H")
_header_view = memoryview(ffi.buffer(_header)).cast("Q")
_row_keys = array(
    "RenderStateRowData",
    [lib.GHOSTTY_RENDER_STATE_ROW_DATA_CELLS_RAW, lib.GHOSTTY_RENDER_STATE_ROW_DATA_RAW],
)
_row_outs = array("void*", [_words, _header])
_get = lib.ghostty_render_state_get
_advance = lib.ghostty_render_state_row_iterator_next_dirty
_get_of_row, _clean = lib.ghostty_render_state_row_get_multi, lib.ghostty_render_state_clean
_NULL = ffi.NULL
_color = new("ColorRgb")
_ALL_DIRTY = new("int", lib.GHOSTTY_RENDER_STATE_DIRTY_FULL)
_palette = array("ColorRgb", 256)
_palette_bytes = ffi.buffer(_palette)
_DEFAULT_PALETTE = ffi.buffer(XTERM_PALETTE)[:]
_DEFAULT_COLORS = _DEFAULT_PALETTE, DEFAULT_COLOR, DEFAULT_COLOR


def _header_bit(key: int) -> int:
    """The bit of a row's header that the library reads for `key`: quicker to test than to ask."""
    answer = new("bool")
    for place in range(64):
        lib.ghostty_row_get(1 << place, key, answer)
        if answer[0]:
            return 1 << place
    raise LookupError("libghostty's rows have changed")


_WRAPPED, _LINKED = map(_header_bit, (lib.GHOSTTY_ROW_DATA_WRAP, lib.GHOSTTY_ROW_DATA_HYPERLINK))


class Frames:
    """Takes one terminal's frames, for as long as its size stays the same."""

    def __init__(self, terminal: Any, lines: int, columns: int) -> None:
        self._terminal = terminal
        self._state = RenderState(terminal)
        self._columns = columns
        self._rows: list[Row] = Window.blank(lines, columns).rows
        self._hashes = [hash((b"", bytes(WORD_BYTES * columns), 0, ()))] * lines
        """Of each row's text, words, wrap and links, which are too large to keep while idle."""
        self._colors = _DEFAULT_COLORS
        self.redefined: Colors | None = None
        self._title, self._uncommon = "", -1

    def free_memory(self) -> None:
        """Give back the library's copy of the screen. The rows stay the same."""
        self._state.free_memory()

    def next(self, modes: Modes, uncommon: int) -> Window:
        """The screen now. A row that has not changed, or only moved, is the same object.

        `uncommon` counts the uncommon sequences so far. No others change the title or the colours.
        """
        state = self._state.updated()
        if uncommon != self._uncommon:
            self._uncommon = uncommon
            self._title = title_of(self._terminal).decode(errors="replace")
            self._follow_colors(state)
        dirty = _dirty_rows(state)
        if 0 < len(dirty) < len(self._rows) and self._may_have_filled_a_gap(dirty):
            mark_all_changed(self._terminal)
            state = self._state.updated()
            dirty = _dirty_rows(state)
        if dirty:
            self._read_rows(dirty)
        _clean(state)
        _get(state, lib.GHOSTTY_RENDER_STATE_DATA_CURSOR, _cursor)
        if shape := _CURSOR_SHAPES.get(_cursor.visual_style):
            modes = modes._replace(cursor_shape=shape + (not _cursor.blinking))
        cursor = _cursor.viewport_y, _cursor.viewport_x
        return Window(self._rows.copy(), cursor, modes, title=self._title)

    def _follow_colors(self, state: Any) -> None:
        if (colors := self._read_colors(state)) != self._colors:
            self._colors, self._hashes = colors, [0] * len(self._rows)
            self.redefined = _redefined(*colors)
            option = lib.GHOSTTY_RENDER_STATE_OPTION_DIRTY
            lib.ghostty_render_state_set(state, option, _ALL_DIRTY)

    def _may_have_filled_a_gap(self, dirty: list[tuple[int, Any, int]]) -> bool:
        """When a wide character that wrapped is overwritten, the gap that it left on the row above
        becomes a blank in its style. libghostty does not mark that row as dirty."""
        rows, previous = self._rows, -1
        for y, _, _ in dirty:
            runs_on = y - 1 != previous and rows[y - 1].wrapped
            if runs_on and rows[y].runs[0][1:2] == (WIDE_TAIL,):
                return True
            previous = y
        return False

    def _read_rows(self, dirty: list[tuple[int, Any, int]]) -> None:
        rows, hashes, columns = self._rows, self._hashes, self._columns
        first, view = dirty[0][0], ffi.buffer
        texts = format_lines(self._terminal, first, dirty[-1][0], columns)
        known = dict(zip(hashes, rows, strict=True)) if len(dirty) > 1 else {}
        for y, pointer, header in dirty:
            text = texts[y - first]
            # Each column takes at least a byte of text, so no later word is of interest.
            width = len(text)
            words = view(pointer, WORD_BYTES * (width if 0 < width < columns else columns))[:]
            links = read_links(self._terminal, y, words) if header & _LINKED else ()
            key = hash((text, words, header & _WRAPPED, links))
            if key == hashes[y]:
                continue
            hashes[y] = key
            if key in known:
                rows[y] = known[key]
            else:
                runs = partial(decode, text, words, columns, self.redefined)
                if links:
                    runs = partial(_linked, runs, links)
                rows[y] = Row.from_runs(columns, runs, header & _WRAPPED > 0)

    def _read_colors(self, state: Any) -> tuple[bytes, int, int]:
        _get(state, lib.GHOSTTY_RENDER_STATE_DATA_COLOR_PALETTE, _palette)
        return (
            _palette_bytes[:],
            self._default_color(lib.GHOSTTY_TERMINAL_DATA_COLOR_FOREGROUND),
            self._default_color(lib.GHOSTTY_TERMINAL_DATA_COLOR_BACKGROUND),
        )

    def _default_color(self, which: int) -> int:
        is_unset = lib.ghostty_terminal_get(self._terminal, which, _color)
        return DEFAULT_COLOR if is_unset else rgb(_color.r, _color.g, _color.b)


def _dirty_rows(state: Any) -> list[tuple[int, Any, int]]:
    """The number of each row that may have changed, a pointer to its words, and its header."""
    _get(state, lib.GHOSTTY_RENDER_STATE_DATA_ROW_ITERATOR, _iterator_out)
    dirty = []
    while _advance(_iterator, _line):
        _get_of_row(_iterator, 2, _row_keys, _row_outs, _NULL)
        dirty.append((_line_view[0], _words.ptr, _header_view[0]))
    return dirty


def _linked(runs: Callable[[], Runs], links: tuple[Link, ...]) -> Runs:
    return with_links(runs(), links)


def _redefined(palette: bytes, foreground: int, background: int) -> Colors | None:
    if (palette, foreground, background) == _DEFAULT_COLORS:
        return None
    entries = ((at // 3, slice(at, at + 3)) for at in range(0, len(palette), 3))
    changed = {n: rgb(*palette[at]) for n, at in entries if palette[at] != _DEFAULT_PALETTE[at]}
    return Colors(changed, foreground, background)
