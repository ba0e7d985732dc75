"""Lines of the emulator's screen as its own formatter writes them: UTF-8 with SGR sequences."""

from typing import Any

from termhost.emulator._native import array, check, ffi, grid_ref, lib, new, sized

_BUFFER_BYTES = 4 << 20
"""Holds the largest screen with two colours for each cell. Only what is used takes memory."""

# Made once. Only the event loop's thread takes frames.
_point = new("PointS", {"tag": lib.GHOSTTY_POINT_TAG_ACTIVE})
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
    point, options = _by_value
    _place.x, _place.y = 0, first
    check(grid_ref(terminal, point, _start), "grid_ref")
    _place.x, _place.y = columns - 1, last
    check(grid_ref(terminal, point, _end), "grid_ref")
    check(lib.ghostty_formatter_terminal_new(ffi.NULL, _formatter, terminal, options), "formatter")
    text = _text
    failure = lib.ghostty_formatter_format_buf(_formatter[0], text, _BUFFER_BYTES, _length)
    if failure == lib.GHOSTTY_OUT_OF_SPACE:
        text = array("uint8_t", _length[0])
        failure = lib.ghostty_formatter_format_buf(_formatter[0], text, len(text), _length)
    lib.ghostty_formatter_free(_formatter[0])
    check(failure, "format")
    lines: list[bytes] = ffi.buffer(text, _length[0])[:].split(b"\r\n")
    return lines + [b""] * (last + 1 - first - len(lines))
