"""Inserting and deleting characters, so that the rest of a line need not be sent again."""

from operator import ne

from curterm.screen.cells import BLANK, PLAIN, blanks
from curterm.screen.paint.controls import chain, shortest
from curterm.screen.paint.lines import Line
from curterm.screen.paint.output_state import OutputState
from curterm.screen.paint.run_writer import RunWriter

_PROBE = 5
"""How many characters must match for a slide to be worth trying."""
_ENDING = 3


def likely_slides(old: Line, new: Line, first: int, last: int) -> set[int]:
    """How far the text between two columns may have moved to the right; negative for left."""
    was, now = old.text, new.text
    slides = set()
    shorter = min(old.tail, new.tail)
    same_ending = was[old.tail - _ENDING : old.tail] == now[new.tail - _ENDING : new.tail]
    if same_ending and old.tail != new.tail and shorter - first >= _ENDING:
        slides.add(new.tail - old.tail)
    for start in (first, (first + min(last, shorter)) // 2):
        for source, target, sign in ((was, now, 1), (now, was, -1)):
            probe = source[start : start + _PROBE]
            found = target.find(probe, start + 1)
            if found > 0 and not probe.isspace():
                slides.add(sign * (found - start))
    if not slides:
        return slides
    was, now = was[first:], now[first:]
    unslid = sum(map(ne, was, now))
    return {count for count in slides if sum(map(ne, _slid(was, now, count), now)) < unslid}


def _slid(was: str, now: str, count: int) -> str:
    return now[:count] + was if count > 0 else was[-count:] + BLANK * -count


class Slider:
    """Moves the rest of a line sideways, by inserting or deleting characters."""

    def __init__(self, state: OutputState, writer: RunWriter) -> None:
        self._state = state
        self._writer = writer
        self._controls = controls = state.controls
        self.can_insert = self._insertion(b" ", 1) is not None
        can_delete = "dch" in controls or "dch1" in controls
        # With `in`, how far a line moves depends on which of its blanks were ever typed.
        self.can_slide = (self.can_insert or can_delete) and "in" not in controls.flags

    def slide(self, y: int, column: int, count: int, old: Line, new: Line) -> Line | None:
        """Insert `count` columns, or delete them if negative. Returns the line that results."""
        if count < 0:
            return self._delete(y, column, -count, old)
        end = column + count
        if not self.can_insert or new.cells is not new.text or end >= self._state.columns:
            return None
        for run_start, run_end, _ in new.runs(column, end):
            self.insert(y, run_start, run_end, new)
        return old.spliced(column, column, new.part(column, end))

    def insert(self, y: int, start: int, end: int, line: Line) -> None:
        """Insert the line's columns from `start` to `end`, which are all in one look."""
        state = self._state
        state.move(y, start)
        state.use(line.look_at(start))
        text = self._writer.encoded(line, start, end)
        state.write(self._insertion(text, end - start) or b"", end - start)

    def _delete(self, y: int, column: int, count: int, old: Line) -> Line | None:
        state, controls = self._state, self._controls
        delete = controls.repeated("dch1", "dch", count)
        if delete is None:
            return None
        look = old.looks[-1] if state.erases_in(old.looks[-1]) else PLAIN
        state.move(y, column)
        state.use(look)
        state.output += controls.optional("smdc") + delete + controls.optional("rmdc")
        return old.spliced(column, column + count, blanks(0), look)

    def _insertion(self, text: bytes, width: int) -> bytes | None:
        """What inserts `text` at the cursor. Insert mode ends before any motion, for `mir`."""
        controls = self._controls
        characters = [bytes([byte]) for byte in text] if len(text) == width else [text]
        ip = controls.optional("ip")
        pause = ip or controls.optional("rmp")
        in_mode = chain(controls.get("smir"), pause.join(characters), pause, controls.get("rmir"))
        choices = [chain(controls.get("ich", width), text), in_mode]
        # Where there is an insert mode too, an old entry's ich1 may be meant for use inside it.
        if "ich1" in controls and (controls.is_ecma48 or in_mode is None):
            opening = controls.optional("ich1") * (width // len(characters))
            choices.append(b"".join(opening + character + ip for character in characters))
        return shortest(choices)
