"""Lines of the emulator's screen as its own formatter writes them: UTF-8 with SGR sequences."""

from functools import lru_cache
from typing import Any

from termhost.emulator._native import array, check, ffi, grid_ref, lib, new, sized
from termhost.emulator.widths import with_originals

_BUFFER_BYTES = 4 << 20
"""Holds the largest screen with two colours for each cell. Only what is used takes memory."""

# Made once. Only the event loop's thread takes frames.
_selection = sized("Selection")
_start, _end = ffi.addressof(_selection, "start"), ffi.addressof(_selection, "end")
_start.size = _end.size = ffi.sizeof(_selection.start)
_formatter, _length = new("Formatter"), new("size_t")
_text = array("uint8_t", _BUFFER_BYTES)
_text_bytes = ffi.buffer(_text)
_ACTIVE, _NULL = lib.GHOSTTY_POINT_TAG_ACTIVE, ffi.NULL
_new, _format = lib.ghostty_formatter_terminal_new, lib.ghostty_formatter_format_buf
_free = lib.ghostty_formatter_free


def _options(unwrap: bool) -> Any:
    options = sized("FormatterTerminalOptions")
    options.emit, options.unwrap = lib.GHOSTTY_FORMATTER_FORMAT_VT, unwrap
    options.selection = _selection
    options.extra.size = ffi.sizeof(options.extra)
    options.extra.screen.size = ffi.sizeof(options.extra.screen)
    return options[0]


_OPTIONS = _options(unwrap=False), _options(unwrap=True)


@lru_cache(maxsize=2048)
def _point(origin: int, line: int, column: int) -> Any:
    return new("PointS", {"tag": origin, "value": {"x": column, "y": line}})[0]


def format_lines(terminal: Any, first: int, last: int, columns: int) -> list[bytes]:
    """Lines `first` to `last`, each starting in the plain style. One with no text is empty."""
    text = format_between(terminal, _ACTIVE, (first, 0), (last, columns - 1))
    lines = text.split(b"\r\n")
    return lines + [b""] * (last + 1 - first - len(lines))


def format_between(
    terminal: Any, origin: int, first: tuple[int, int], last: tuple[int, int], unwrap: bool = False
) -> bytes:
    """From one cell to another, each as its line and column. `origin` says which line is 0."""
    failure = (
        grid_ref(terminal, _point(origin, *first), _start)
        or grid_ref(terminal, _point(origin, *last), _end)
        or _new(_NULL, _formatter, terminal, _OPTIONS[unwrap])
    )
    if not failure:
        formatter, text = _formatter[0], _text_bytes
        failure = _format(formatter, _text, _BUFFER_BYTES, _length)
        if failure and _length[0] > _BUFFER_BYTES:
            text = ffi.buffer(larger := array("uint8_t", _length[0]))
            failure = _format(formatter, larger, len(larger), _length)
        _free(formatter)
    check(failure, "format")
    return with_originals(text[: _length[0]])
