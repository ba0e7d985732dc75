"""Moving rows between libghostty's scrollback and a session's history.

libghostty keeps 8 bytes for each cell, in pages of 400 KB whose tables count against the limits of
`usage`. So its scrollback is emptied into the history after each step of output, and holds rows
for longer only during a resize, which may move them back to the screen.
"""

import contextlib
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from termhost.emulator import snapshots
from termhost.emulator._native import check, ffi, grid_ref, lib, new, sized, write
from termhost.emulator.formatter import format_between
from termhost.emulator.history import NEWLINE, History
from termhost.errors import SnapshotError

MAX_LINE_BYTES = 32 << 10
"""A longer line is broken, since it is laid out at one go."""
MAX_INSPECTED_CELLS = 4096
"""How many cells of one step's rows are looked at singly, for what the formatter leaves out."""

_RESET, _CANCEL = b"\x1b[0m", b"\x18"
_STYLE = re.compile(rb"\x1b\[0m(?:\x1b\[[^m]++m)*+")
_CHARACTER_START = re.compile(rb"[^\x80-\xbf]")
# The formatter gives cells that were never written, as after a tab, the style before them. That
# shows if the style has a background, an underline, reverse video or a strike.
_MAYBE_GAP = re.compile(rb"\x1b\[(?:4|[79]m)(?:[^\x1b ]++|\x1b\[[^0])*+ ")
_ROWS = lib.GHOSTTY_TERMINAL_DATA_SCROLLBACK_ROWS
_LIMIT = lib.GHOSTTY_TERMINAL_OPT_SCROLLBACK_MAX_BYTES

# Made once. Only the event loop's thread feeds an emulator.
_count, _none = new("size_t"), new("size_t", 0)
_point, _cell = new("PointS", {"tag": lib.GHOSTTY_POINT_TAG_SCREEN}), sized("GridRef")
_word, _flag, _screen = new("uint64_t"), new("bool"), new("int")


def allow(terminal: Any, on: bool) -> None:
    """Turning scrollback off erases it."""
    lib.ghostty_terminal_set(terminal, _LIMIT, ffi.NULL if on else _none)


def drain(terminal: Any, columns: int, history: History) -> None:
    """Move the active screen's scrollback to `history`. The alternate screen has none."""
    lib.ghostty_terminal_get(terminal, _ROWS, _count)
    if rows := _count[0]:
        text = _text(terminal, rows, columns)
        if (begun := len(history.unfinished)) + len(text) > MAX_LINE_BYTES:
            text = NEWLINE.join(_broken(text, begun))
        history.append(text)
        _erase(terminal)


def drain_main_screen(terminal: Any, columns: int, history: History) -> None:
    """Whichever is active. It is a copy that is switched, since switching moves the cursors."""
    if not on_alternate(terminal):
        drain(terminal, columns, history)
        return
    with contextlib.suppress(SnapshotError):
        twin = snapshots.decode(snapshots.encode(terminal))
        write(twin, _CANCEL + b"\x1b[?47l")
        drain(twin, columns, history)
        ffi.release(twin)
    _erase(terminal)


def on_alternate(terminal: Any) -> bool:
    lib.ghostty_terminal_get(terminal, lib.GHOSTTY_TERMINAL_DATA_ACTIVE_SCREEN, _screen)
    return bool(_screen[0])


def _erase(terminal: Any) -> None:
    allow(terminal, False)
    allow(terminal, True)
    # The screen's top is now where it was, so rows on later pages would not be known to have moved.
    # Setting any colour marks them all as changed.
    lib.ghostty_terminal_set(terminal, lib.GHOSTTY_TERMINAL_OPT_COLOR_CURSOR, ffi.NULL)


def _text(terminal: Any, rows: int, columns: int) -> bytes:
    text = _format(terminal, (0, 0), (rows - 1, columns - 1), unwrap=True)
    if b"\x1b" in text and _MAYBE_GAP.search(text):
        return b"".join(_row_by_row(terminal, rows, columns))
    if _wraps(terminal, rows - 1):
        return text
    # The formatter leaves out the last rows if they have no text.
    lib.ghostty_grid_ref_cell(_cell, _word)
    lib.ghostty_cell_get(_word[0], lib.GHOSTTY_CELL_DATA_HAS_TEXT, _flag)
    if _flag[0]:
        return text + NEWLINE
    with_text = _format(terminal, (0, 0), (rows - 1, columns - 1)).count(b"\n") + 1
    return text + NEWLINE * (1 + rows - with_text)


def _row_by_row(terminal: Any, rows: int, columns: int) -> Iterator[bytes]:
    texts = _format(terminal, (0, 0), (rows - 1, columns - 1)).split(NEWLINE)
    room = MAX_INSPECTED_CELLS
    for y, text in enumerate(texts):
        wraps = _wraps(terminal, y)
        if room > 0 and _MAYBE_GAP.search(text):
            room -= columns
            yield from _stretch_by_stretch(terminal, y, columns)
        else:
            yield text
        if not wraps:
            yield NEWLINE
    yield NEWLINE * (rows - len(texts))


def _stretch_by_stretch(terminal: Any, y: int, columns: int) -> Iterator[bytes]:
    """A row's text, with plain blanks between the stretches that have been written."""
    _find(terminal, y)
    written = []
    for _cell.x in range(columns):
        lib.ghostty_grid_ref_cell(_cell, _word)
        written.append(_word[0] != 0)
    x = 0
    for is_written, cells in groupby(written):
        width = len(list(cells))
        if is_written:
            yield _format(terminal, (y, x), (y, x + width - 1)) or b" " * width
        elif x + width < columns:
            yield b" " * width
        x += width


def _format(
    terminal: Any, first: tuple[int, int], last: tuple[int, int], unwrap: bool = False
) -> bytes:
    return format_between(terminal, lib.GHOSTTY_POINT_TAG_SCREEN, first, last, unwrap)


def _find(terminal: Any, y: int) -> None:
    """Point `_cell` at the start of a row."""
    _point.value.y = y
    check(grid_ref(terminal, _point[0], _cell), "grid_ref")


def _wraps(terminal: Any, y: int) -> bool:
    _find(terminal, y)
    lib.ghostty_grid_ref_row(_cell, _word)
    lib.ghostty_row_get(_word[0], lib.GHOSTTY_ROW_DATA_WRAP, _flag)
    return bool(_flag[0])


def _broken(text: bytes, begun: int) -> Iterator[bytes]:
    """The lines of `text`, with none too long. `begun` bytes come before the first."""
    for line in text.split(NEWLINE):
        start, style = 0, b""
        if begun and begun + len(line) > MAX_LINE_BYTES:
            yield b""
        while len(line) - start > MAX_LINE_BYTES:
            limit = start + MAX_LINE_BYTES // 2
            current = _STYLE.match(line, line.rfind(_RESET, start, limit + len(_RESET)) % len(line))
            after = _CHARACTER_START.search(line, max(limit, current.end() if current else 0))
            end = after.start() if after else len(line)
            yield style + line[start:end]
            start, style = end, current[0] if current else style
        yield style + line[start:]
        begun = 0
