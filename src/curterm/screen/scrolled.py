"""Rows on their way to a terminal's scrollback, a screenful at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice
from time import monotonic

from curterm.screen.cells import Row
from curterm.screen.paint.updater import SharedUpdates
from curterm.screen.views import Views
from curterm.screen.window import Window
from curterm.terminfo.tty import Size


class ScrolledRows:
    def __init__(self, views: Views) -> None:
        self.waiting: Iterator[Row] | None = None
        self._views = views
        self._taken: list[Row] = []
        """Those that are being painted."""

    def wait_for(self, rows: Iterable[Row]) -> None:
        """In place of any that have not been taken."""
        self.waiting = iter(rows)

    def drop(self) -> None:
        self.waiting, self._taken = None, []

    def paint(
        self,
        window: Window,
        size: Size,
        seconds: float,
        shared: SharedUpdates | None,
        room: int | None,
    ) -> bool:
        """With `window` below the last of them. False if time or room ran out."""
        # None goes on the last line, which may lack its corner.
        most, taken = max(1, size.lines - 1), self._taken
        if room is not None:
            most = min(most, 2 + room // size.columns)
        deadline, is_last = monotonic() + seconds, False
        while not is_last:
            for row in islice(self.waiting or (), max(0, most - len(taken))):
                taken.append(row)
                if monotonic() > deadline:
                    break
            else:
                is_last = len(taken) < most
            if taken:
                view = self._views.main_screen(window, always=True)
                below = window.rows if is_last else []
                # These get time of their own, so that an update seldom ends among them.
                finished = view.scroll_off(taken[:most], below, monotonic() + seconds, shared)
                self._views.flush(view)
                if not finished:
                    return False
                del taken[:most]
            if not is_last and (room is not None or monotonic() > deadline):
                return False
        self.waiting = None
        return True
