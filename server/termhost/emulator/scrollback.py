"""Moving rows between libghostty's scrollback and a session's history.

libghostty keeps 8 bytes for each cell, in pages of 400 KB whose tables count against the limits of
`usage`. So its scrollback is emptied into the history after each step of output, and holds rows
for longer only during a resize, which may move them back to the screen.
"""

import contextlib
import math
import re
from array import array
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from curterm import Size
from termhost.emulator import snapshots
from termhost.emulator._native import check, ffi, grid_ref, lib, new, sized, write
from termhost.emulator.formatter import format_between
from termhost.emulator.history import LINK, NEWLINE, History
from termhost.emulator.links import read_links
from termhost.emulator.modes import read_status
from termhost.errors import SnapshotError

MAX_LINE_BYTES = 32 << 10
"""A longer line is broken, since it is laid out at one go."""
MAX_INSPECTED_CELLS = 4096
"""How many cells of one step's rows are looked at singly, for what the formatter leaves out."""

_LINKED_ROWS = 1000
"""How far a scroll region, or a link that is left open, may be taken to scroll."""
_CONTROLS = bytes(range(0x20))
_RESET, _CANCEL = b"\x1b[0m", b"\x18"
_STYLE = re.compile(rb"\x1b\[0m(?:\x1b\[[^m]++m)*+")
_CHARACTER_START = re.compile(rb"[^\x80-\xbf]")
# The formatter gives cells that were never written, as after a tab, the style before them. That
# shows if the style has a background, an underline, reverse video or a strike.
_MAYBE_GAP = re.compile(rb"\x1b\[(?:4|[79]m)(?:[^\x1b ]++|\x1b\[[^0])*+ ")
_WIDTH = lib.GHOSTTY_CELL_DATA_WIDE
_ROWS = lib.GHOSTTY_TERMINAL_DATA_SCROLLBACK_ROWS
_LIMIT = lib.GHOSTTY_TERMINAL_OPT_SCROLLBACK_MAX_BYTES

# Made once. Only the event loop's thread feeds an emulator.
_count, _none = new("size_t"), new("size_t", 0)
_point, _cell = new("PointS", {"tag": lib.GHOSTTY_POINT_TAG_SCREEN}), sized("GridRef")
_word, _flag, _number = new("uint64_t"), new("bool"), new("int")


def allow(terminal: Any, on: bool) -> None:
    """Turning scrollback off erases it."""
    lib.ghostty_terminal_set(terminal, _LIMIT, ffi.NULL if on else _none)


class Drain:
    """Empties one terminal's scrollback into a history. The alternate screen has none."""

    __slots__ = ("_history", "_rows_since_link", "_terminal")

    def __init__(self, terminal: Any, history: History, *, linked: bool) -> None:
        """`linked` is whether the screen may have links already."""
        self._terminal, self._history = terminal, history
        self._rows_since_link = 0 if linked else math.inf

    def expect_links(self) -> None:
        """Every row has to be asked whether it has any, until the screen has surely moved on."""
        self._rows_since_link = 0

    def after_step(self, size: Size) -> None:
        lib.ghostty_terminal_get(self._terminal, _ROWS, _count)
        if rows := _count[0]:
            linked = self._rows_since_link < size.lines + _LINKED_ROWS
            self._rows_since_link += rows
            text = _text(self._terminal, rows, size.columns, linked)
            if (begun := len(self._history.unfinished)) + len(text) > MAX_LINE_BYTES:
                text = NEWLINE.join(_broken(text, begun))
            self._history.append(text)
            _erase(self._terminal)


def drain_main_screen(terminal: Any, size: Size, history: History) -> None:
    """Whichever is active. It is a copy that is switched, since switching moves the cursors."""
    if not read_status(terminal).on_alternate:
        Drain(terminal, history, linked=True).after_step(size)
        return
    with contextlib.suppress(SnapshotError):
        twin = snapshots.decode(snapshots.encode(terminal))
        write(twin, _CANCEL + b"\x1b[?47l")
        Drain(twin, history, linked=True).after_step(size)
        ffi.release(twin)
    _erase(terminal)


def _erase(terminal: Any) -> None:
    allow(terminal, False)
    allow(terminal, True)
    # The screen's top is now where it was, so rows on later pages would not be known to have moved.
    # Setting any colour marks them all as changed.
    lib.ghostty_terminal_set(terminal, lib.GHOSTTY_TERMINAL_OPT_COLOR_CURSOR, ffi.NULL)


def _text(terminal: Any, rows: int, columns: int, linked: bool) -> bytes:
    if linked:
        return b"".join(_row_by_row(terminal, rows, columns))
    _find(terminal, rows - 1)
    wraps, last = _has(lib.GHOSTTY_ROW_DATA_WRAP), columns - 1
    # From the gap where a wide character did not fit, the formatter would go on to that character.
    if wraps and _about_cell(last, _WIDTH, _number) == lib.GHOSTTY_CELL_WIDE_SPACER_HEAD:
        last -= 1
    text = _format(terminal, (0, 0), (rows - 1, last), unwrap=True)
    if b"\x1b" in text and _MAYBE_GAP.search(text):
        return b"".join(_row_by_row(terminal, rows, columns))
    if wraps:
        return text
    # The formatter leaves out the last rows if they have no text.
    if _about_cell(0, lib.GHOSTTY_CELL_DATA_HAS_TEXT, _flag):
        return text + NEWLINE
    with_text = _format(terminal, (0, 0), (rows - 1, columns - 1)).count(b"\n") + 1
    return text + NEWLINE * (1 + rows - with_text)


def _row_by_row(terminal: Any, rows: int, columns: int) -> Iterator[bytes]:
    texts = _format(terminal, (0, 0), (rows - 1, columns - 1)).split(NEWLINE)
    room = MAX_INSPECTED_CELLS
    for y, text in enumerate(texts):
        _find(terminal, y)
        wraps = _has(lib.GHOSTTY_ROW_DATA_WRAP)
        if room > 0 and (_has(lib.GHOSTTY_ROW_DATA_HYPERLINK) or _MAYBE_GAP.search(text)):
            room -= columns
            yield from _stretch_by_stretch(terminal, y, columns)
        else:
            yield text
        if not wraps:
            yield NEWLINE
    yield NEWLINE * (rows - len(texts))


def _stretch_by_stretch(terminal: Any, y: int, columns: int) -> Iterator[bytes]:
    """The text of the row at `_cell`, with its links, and plain blanks where none was written."""
    words = array("Q")
    for _cell.x in range(columns):
        lib.ghostty_grid_ref_cell(_cell, _word)
        words.append(_word[0])
    addresses = [b"" if word else None for word in words]
    for start, end, link in read_links(terminal, y, words.tobytes(), lib.GHOSTTY_POINT_TAG_SCREEN):
        addresses[start:end] = [link.encode().translate(None, _CONTROLS)] * (end - start)
    x = 0
    for address, cells in groupby(addresses):
        width = len(list(cells))
        if address is not None:
            text = _format(terminal, (y, x), (y, x + width - 1)) or b" " * width
            yield b"\x1b]8;;%s\a%s\x1b]8;;\a" % (address, text) if address else text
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


def _has(flag: int) -> bool:
    """Whether the row at `_cell` does."""
    lib.ghostty_grid_ref_row(_cell, _word)
    lib.ghostty_row_get(_word[0], flag, _flag)
    return bool(_flag[0])


def _about_cell(x: int, key: int, answer: Any) -> int:
    """Of the row at `_cell`."""
    _cell.x = x
    lib.ghostty_grid_ref_cell(_cell, _word)
    lib.ghostty_cell_get(_word[0], key, answer)
    return int(answer[0])


def _broken(text: bytes, begun: int) -> Iterator[bytes]:
    """The lines of `text`, with none too long. `begun` bytes come before the first."""
    for line in text.split(NEWLINE):
        start, style = 0, b""
        if len(line) > MAX_LINE_BYTES:
            line = LINK.sub(b"", line)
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
