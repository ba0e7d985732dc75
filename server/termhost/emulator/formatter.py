"""Lines of the emulator's screen as its own formatter writes them: UTF-8 with SGR sequences."""

from typing import Any

from termhost.emulator._native import array, check, ffi, grid_ref, lib, new, sized
from termhost.emulator.widths import with_originals

_BUFFER_BYTES = 4 << 20
"""Holds the largest screen with two colours for each cell. Only what is used takes memory."""

# Made once. Only the event loop's thread takes frames.
_point = new("PointS")
_selection = sized("Selection")
_start, _end = ffi.addressof(_selection, "start"), ffi.addressof(_selection, "end")
_start.size = _end.size = ffi.sizeof(_selection.start)
_options = sized("FormatterTerminalOptions")
_options.emit, _options.selection = lib.GHOSTTY_FORMATTER_FORMAT_VT, _selection
_options.extra.size = ffi.sizeof(_options.extra)
_options.extra.screen.size = ffi.sizeof(_options.extra.screen)
_formatter, _length = new("Formatter"), new("size_t")
_text = array("uint8_t", _BUFFER_BYTES)
_place, _by_value = _point.value, (_point[0], _options[0])


def format_lines(terminal: Any, first: int, last: int, columns: int) -> list[bytes]:
    """Lines `first` to `last`, each starting in the plain style. One with no text is empty."""
    text = format_between(terminal, lib.GHOSTTY_POINT_TAG_ACTIVE, (first, 0), (last, columns - 1))
    lines = text.split(b"\r\n")
    return lines + [b""] * (last + 1 - first - len(lines))


def format_between(
    terminal: Any, origin: int, first: tuple[int, int], last: tuple[int, int], unwrap: bool = False
) -> bytes:
    """From one cell to another, each as its line and column. `origin` says which line is 0."""
    point, options = _by_value
    point.tag, options.unwrap = origin, unwrap
    _place.y, _place.x = first
    check(grid_ref(terminal, point, _start), "grid_ref")
    _place.y, _place.x = last
    check(grid_ref(terminal, point, _end), "grid_ref")
    check(lib.ghostty_formatter_terminal_new(ffi.NULL, _formatter, terminal, options), "formatter")
    text = _text
    failure = lib.ghostty_formatter_format_buf(_formatter[0], text, _BUFFER_BYTES, _length)
    if failure == lib.GHOSTTY_OUT_OF_SPACE:
        text = array("uint8_t", _length[0])
        failure = lib.ghostty_formatter_format_buf(_formatter[0], text, len(text), _length)
    lib.ghostty_formatter_free(_formatter[0])
    check(failure, "format")
    return with_originals(ffi.buffer(text, _length[0])[:])
