"""Looking on at a screen that is somebody else's: live or recorded, and of any size."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from curterm import Event, KeyMode, Modes, Row, Size, Window
from termhost.calls.keystrokes import take_keystroke
from termhost.calls.prompts import with_status

MAX_KEYSTROKES = 32


class Viewport:
    """Stays put while the cursor is in view, and jumps to centre it when it leaves."""

    def __init__(self) -> None:
        self._origin = 0, 0
        self._cut: dict[tuple[int, int, int], tuple[Row, Row]] = {}
        """Each row last shown and its visible part, by the row's id and the columns shown."""

    def show(self, window: Window, size: Size) -> Window:
        top, left = map(_follow, self._origin, window.cursor, size, window.size)
        self._origin = top, left
        lines, columns = size
        shown = window.fitted(lines, columns, top, left)
        if columns != window.columns:
            # The painter passes over a row that is the same object as last time.
            before, self._cut = self._cut, {}
            for y, row in enumerate(window.rows[top : top + lines]):
                key = id(row), left, columns
                _, shown.rows[y] = self._cut[key] = before.get(key, (row, shown.rows[y]))
        # An onlooker's mouse and pastes have nowhere to go, and their title is their own.
        shown.modes = Modes(window.modes.cursor_visible)
        shown.keys, shown.title = KeyMode(0), ""
        return shown


def with_hint(window: Window, hint: str) -> Window:
    """`window` with `hint` on its last line, or on its first if the cursor is on the last."""
    hinted = with_status(window, window.size, hint)
    rows = hinted.rows
    if window.cursor[0] == window.lines - 1:
        rows = [rows[-1], *window.rows[1:]]
    return replace(window, rows=rows)


def first_keystrokes(events: deque[Event]) -> Iterator[str]:
    """As many as a person could have typed. The rest of a flood is dropped unread."""
    for _ in range(MAX_KEYSTROKES):
        if (key := take_keystroke(events)) is None:
            return
        yield key
    events.clear()


def _follow(start: int, cursor: int, visible: int, whole: int) -> int:
    if not start <= cursor < start + visible:
        start = cursor - visible // 2
    return max(0, min(start, whole - visible))
