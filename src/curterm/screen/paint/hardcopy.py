"""The current line of a printing terminal or glass teletype, and the head that moves along it."""

from curterm.screen.cells import BLANK, WIDE_TAIL
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.plain_text import encode_text, newline
from curterm.screen.window import split_cells


class HardcopyLine:
    """Writes and corrects the only line that such a terminal can reach."""

    def __init__(self, controls: Controls, charset: Charset, columns: int) -> None:
        self._controls = controls
        self._charset = charset
        self._columns = columns
        self._can_erase = not controls.flags & {"hc", "os"}
        self.output = bytearray()
        self._cells: list[str] = []
        self._head = 0

    @property
    def _has_wrapped(self) -> bool:
        return self._head >= self._columns and "am" in self._controls.flags

    def feed(self) -> None:
        if not self._has_wrapped or "xenl" in self._controls.flags:
            self.output += newline(self._controls)
        self._cells, self._head = [], 0

    def finish_line(self) -> None:
        """Go on to a new line, unless this one is unused."""
        if self._cells:
            self.feed()

    def retype(self, text: str) -> None:
        """Make this line read `text`, or the next if what is on this one cannot be changed."""
        wanted = self._fitted(text)
        cells = wanted + [BLANK] * (len(self._cells) - len(wanted))
        changed = [x for x, cell in enumerate(self._cells) if cell != cells[x]]
        overstrikes = not self._can_erase and any(self._cells[x] != BLANK for x in changed)
        if overstrikes or (changed and self._has_wrapped):
            self.feed()
            cells, changed = wanted, []
        start = changed[0] if changed else len(self._cells)
        end = len(cells) if len(cells) > len(self._cells) or not changed else changed[-1] + 1
        if start < end:
            self.move_head(start)
            self._cells = cells
            self._type(end)

    def move_head(self, column: int) -> None:
        if self._has_wrapped:
            return
        if self._cells[column : column + 1] == [WIDE_TAIL]:
            column -= 1
        if column < self._head:
            back = self._controls.optional("cub1") * (self._head - column)
            if 0 < len(back) <= column + 1:
                self.output += back
                self._head = column
            else:
                self.output += self._controls.get("cr") or b"\r"
                self._head = 0
        self._cells += BLANK * (column - len(self._cells))
        self._type(column)

    def _fitted(self, text: str) -> list[str]:
        """Brackets may have made the text too long, in which case blanks give way first."""
        excess = max(0, len(split_cells(text)) - self._columns)
        cells = split_cells(text.replace(BLANK * 2, BLANK, excess))
        cut_in_half = cells[self._columns : self._columns + 1] == [WIDE_TAIL]
        return cells[: self._columns - cut_in_half]

    def _type(self, end: int) -> None:
        end += self._cells[end : end + 1] == [WIDE_TAIL]
        self.output += encode_text(self._charset, "".join(self._cells[self._head : end]))
        self._head = end
