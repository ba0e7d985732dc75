"""When a caller's screen was finished, as libvterm sees it.

Bytes are stamped with the time as they arrive and judged afterwards, so judging is never timed.
"""

import threading
import time
from ctypes import byref
from functools import cache
from typing import NamedTuple

from bench.clients import PATIENCE
from curterm import Attr
from tests.support.vterm import Cell, Position, VTerm

QUIET_SECONDS = 0.025
"""How long a line must be silent before the judge takes a core to look at it."""
SEEN_ON_A_BLANK = Attr.REVERSE | Attr.UNDERLINE | Attr.STRIKE
_decoded = {}


class Picture(NamedTuple):
    rows: list
    cursor: tuple | None


class Judge(VTerm):
    """Compares what a person sees: every cell's text, colours and attributes, and the cursor."""

    def picture(self):
        return Picture([self._seen(line) for line in range(self.lines)], self._seen_cursor())

    def shows(self, picture):
        # From the bottom, where a screen that is half drawn differs.
        return self._seen_cursor() == picture.cursor and all(
            self._seen(line) == picture.rows[line] for line in reversed(range(self.lines))
        )

    def difference(self, picture):
        for line, row in enumerate(picture.rows):
            for column, (seen, due) in enumerate(zip(self._seen(line), row, strict=True)):
                if seen != due:
                    return f"line {line}, column {column} is {seen}, not {due}:\n{self.text}"
        return f"the cursor is at {self._seen_cursor()}, not {picture.cursor}"

    def _seen_cursor(self):
        return self.cursor if self.cursor_visible else None

    def _seen(self, line):
        """Decoding cells is most of the judge's work, so a row is known again by its bytes."""
        get_cell = self._library.vterm_screen_get_cell
        cells, places = _buffer(line, self.columns)
        for position, cell in places:
            get_cell(self._screen, position, cell)
        if (raw := bytes(cells)) not in _decoded:
            _decoded[raw] = self._decode(line)
        return _decoded[raw]

    def _decode(self, line):
        row = self._row(line)
        return [
            style.bg if text == " " and not style.attrs & SEEN_ON_A_BLANK else (text, style)
            for text, style in zip(row.cells, row.styles, strict=True)
        ]


@cache
def _buffer(line, columns):
    cells = (Cell * columns)()
    return cells, [(Position(line, column), byref(cell)) for column, cell in enumerate(cells)]


def pictures(outputs, size):
    """What a terminal with no server before it shows after each of a program's `outputs`."""
    judge, shown = Judge(*size), []
    for output in outputs:
        judge.feed(output)
        shown.append(judge.picture())
    return shown


class Viewer:
    """A client's screen. While entered, a thread reads all that the client is sent."""

    def __init__(self, client):
        self._client = client
        self._judge = Judge(*client.size)
        self._arrivals, self._judged = [(client.started, bytes(client.received))], 0
        self._reading = True
        self._reader = threading.Thread(target=self._read)

    def __enter__(self):
        self._reader.start()
        return self

    def __exit__(self, *error):
        self._reading = False
        self._reader.join()

    def seconds_to(self, picture, key):
        pressed = time.perf_counter()
        self._client.type(key)
        return self.await_picture(picture) - pressed

    def await_picture(self, picture):
        """The moment at which the bytes came that made the screen `picture`, and left it so."""
        since, deadline = None, time.monotonic() + PATIENCE
        while since is None or self._judged < len(self._arrivals):
            assert time.monotonic() < deadline, (
                f"{self._client.process.args[-1]}: {self._judge.difference(picture)}"
            )
            for moment in self._replay():
                since = (since or moment) if self._judge.shows(picture) else None
        return since

    def count_shown(self, frames):
        """How many of `frames` have been on the screen whole. Their cursors tell them apart."""
        unseen = {frame.cursor: frame for frame in frames}
        for _ in self._replay():
            cursor = self._judge.cursor
            if cursor in unseen and self._judge.shows(unseen[cursor]):
                del unseen[cursor]
        return len(frames) - len(unseen)

    def _replay(self):
        """After a silence, feed the judge each new arrival and yield its moment."""
        count = None
        while count != len(self._arrivals):
            count = len(self._arrivals)
            time.sleep(QUIET_SECONDS)
        for moment, data in self._arrivals[self._judged : count]:
            self._judge.feed(data)
            self._judged += 1
            yield moment

    def _read(self):
        while self._reading:
            if data := self._client.read(0.2):
                self._arrivals.append((time.perf_counter(), data))
