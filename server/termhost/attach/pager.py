r"""Ctrl-\ b: paging and searching a session's history, on any terminal.

It shows the history and the screen as they were when it was opened. The app goes on meanwhile.
"""

import asyncio
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate, chain, islice
from typing import NamedTuple

from curterm import Row, Size, Window, legible_cells, transcript
from termhost.calls.keystrokes import ENTER, ESCAPE, INTERRUPT, MENU_KEY, edited, take_keystroke
from termhost.calls.prompts import HIGHLIGHT, KEYS_PER_TURN, with_status
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import Emulator, rows_of
from termhost.util.turns import Turns, next_turn

MAX_SEARCH_LENGTH = 60

_HELP = "q quits. b Space: page  k j: line  g G: ends  ? /: find  n: again"
_LEAVE = ("q", ESCAPE, INTERRUPT, MENU_KEY)
_ROWS = {"k": -1, "up": -1, "j": 1, "down": 1, ENTER: 1}
_PAGES = {"b": -1, "page_up": -1, " ": 1, "f": 1, "page_down": 1, "u": -0.5, "d": 0.5}
_BACK, _FORWARD = -1, 1


class _Spot(NamedTuple):
    line: int
    row: int = 0


async def browse(terminal: CallerTerminal, emulator: Emulator, over: Callable[[], bool]) -> None:
    """Until the user leaves, or `over` is true when the terminal is woken."""
    screen, colors, history = emulator.window(), emulator.colors, emulator.history
    lines = await asyncio.to_thread(list, history.since(history.start).lines())
    shown = screen.rows[: max(screen.cursor[0], transcript(screen).count("\n") - 1) + 1]

    def layout(number: int, columns: int) -> list[Row]:
        if number < len(lines):
            return rows_of(lines[number], columns, colors)
        return [shown[number - len(lines)].fitted(columns)]

    pager = Pager(len(lines) + len(shown), layout, lambda: terminal.size)
    # With no alternate screen, clearing the only one could add it to the scrollback.
    terminal.screen.on_main &= "smcup" not in terminal.cur_term.entry.strings
    with FrameScheduler(terminal, pager.compose) as scheduler:
        while not over():
            turns = Turns()
            for _ in range(KEYS_PER_TURN):
                if turns.is_over or (key := take_keystroke(terminal.events)) is None:
                    break
                if not await pager.press(key):
                    return
            scheduler.expect_answer()
            scheduler.request()
            await (next_turn() if terminal.events else terminal.wait())


class Pager:
    """A page of `count` lines, which `layout` makes rows of for a given width."""

    def __init__(
        self, count: int, layout: Callable[[int, int], list[Row]], size: Callable[[], Size]
    ) -> None:
        self._count, self._layout, self._size = count, layout, size
        self._top = self._last_page()
        self._typed: str | None = None
        """What to search for, while it is being typed."""
        self._wanted, self._direction = "", _BACK
        self._found: int | None = None
        self._note = ""

    async def press(self, key: str) -> bool:
        """False if the key leaves."""
        self._note = ""
        if self._typed is not None:
            await self._type(self._typed, key)
        elif key in ("?", "/"):
            self._typed, self._direction = "", _BACK if key == "?" else _FORWARD
        elif key in ("n", "N"):
            await self._search(self._direction if key == "n" else -self._direction)
        elif key in ("g", "home"):
            self._show(_Spot(0))
        elif key in ("G", "end"):
            self._show(_Spot(self._count))
        elif rows := _ROWS.get(key.lower()) or int(_PAGES.get(key.lower(), 0) * self._height):
            self._show(self._moved(self._top, rows))
        else:
            return key.lower() not in _LEAVE
        return True

    def compose(self) -> Window:
        size, top = self._size(), self._top
        rows = list(islice(self._rows_from(top), self._height))
        window = Window(rows).fitted(*size) if rows else Window.blank(*size)
        if self._wanted:
            self._mark_matches(window)
        status = f"{top.line + 1}/{self._count} {self._note or _HELP}"
        if self._typed is not None:
            status = ("Find back: " if self._direction == _BACK else "Find: ") + self._typed
        return with_status(window, size, status)

    @property
    def _height(self) -> int:
        return max(1, self._size().lines - 1)

    def _rows(self, line: int) -> list[Row]:
        return self._layout(line, self._size().columns)

    def _rows_from(self, top: _Spot) -> Iterator[Row]:
        rows = chain.from_iterable(map(self._rows, range(top.line + 1, self._count)))
        return chain(self._rows(top.line)[top.row :], rows)

    def _last_page(self) -> _Spot:
        return self._moved(_Spot(self._count), -self._height)

    def _moved(self, spot: _Spot, rows: int) -> _Spot:
        line, row = spot.line, spot.row + rows
        while row < 0 < line:
            line -= 1
            row += len(self._rows(line))
        while line < self._count and row >= (height := len(self._rows(line))):
            line, row = line + 1, row - height
        return _Spot(line, max(0, row))

    def _show(self, top: _Spot) -> None:
        self._top, self._found = min(top, self._last_page()), None

    async def _type(self, typed: str, key: str) -> None:
        self._typed = None
        if key == ENTER:
            self._wanted = typed or self._wanted
            await self._search(self._direction)
        elif key not in (ESCAPE, INTERRUPT):
            self._typed = edited(typed, key, MAX_SEARCH_LENGTH)

    async def _search(self, direction: int) -> None:
        """From the last match, or else from the page's far edge, and round past the end."""
        if not self._wanted:
            return
        origin = self._found
        if origin is None:
            bottom = self._moved(self._top, self._height).line
            origin = bottom if direction == _BACK else self._top.line - 1
        turns = Turns()
        for step in range(1, self._count + 1):
            line = (origin + step * direction) % self._count
            if match := next(self._matches(self._rows(line)), None):
                self._show(_Spot(line, match[0]))
                self._found = line
                return
            await turns.rest_if_over()
        self._note = f"Not found: {self._wanted}"

    def _matches(self, rows: list[Row]) -> Iterator[tuple[int, int]]:
        """The row and column of each cell that matches. Case counts if any is a capital."""
        fold = str.lower if self._wanted == self._wanted.lower() else str
        # Most lines do not match even with what is concealed, which takes longer to leave out.
        if self._wanted not in fold("".join(row.text for row in rows)):
            return
        folded = list(map(fold, chain.from_iterable(map(legible_cells, rows))))
        text, starts = "".join(folded), list(accumulate(map(len, folded), initial=0))
        end = 0
        while (start := text.find(self._wanted, end)) >= 0:
            end = start + len(self._wanted)
            for at in range(bisect_right(starts, start) - 1, bisect_right(starts, end) - 1):
                yield divmod(at, rows[0].columns)

    def _mark_matches(self, window: Window) -> None:
        marked: dict[int, list[int]] = {}
        for y, x in self._matches(window.rows):
            marked.setdefault(y, []).append(x)
        for y, columns in marked.items():
            cells, styles = window.rows[y].cells, list(window.rows[y].styles)
            for x in columns:
                styles[x] = HIGHLIGHT
            window.rows[y] = Row(cells, tuple(styles), window.rows[y].wrapped)
