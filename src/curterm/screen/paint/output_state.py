"""The terminal's cursor and pen, and the output that has moved them.

Everything the painter sends goes through an `OutputState`, which therefore knows where the cursor
is and what the next character will look like, or knows that it cannot know.
"""

from typing import NamedTuple

from curterm.screen.cells import DEFAULT_COLOR, PLAIN, UNDECORATED, Style
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.motion import UNKNOWN, motion_for
from curterm.screen.paint.rendition import Rendition


class Mark(NamedTuple):
    """A saved `OutputState`, to go back to after trying one way of drawing."""

    size: int
    line: int
    column: int
    look: Style | None
    next_line: int
    joined: int


class OutputState:
    """The output of an update so far, and where it leaves the cursor and pen."""

    def __init__(self, rendition: Rendition, lines: int, columns: int) -> None:
        controls = rendition.controls
        flags = controls.flags
        self.controls: Controls = controls
        self.lines, self.columns = lines, columns
        self.output = bytearray()
        self.line = self.column = UNKNOWN
        self.look: Style | None = None
        self.next_line = UNKNOWN
        """Just after the last column, with the position unknown: the line that comes next."""
        self.joined = 0
        """With `JOIN`, a bit for each line that a wrap may have made one with the next.

        On some such terminals a newline then skips both, and both scroll off together.
        """
        self.moves_in_any_look = "msgr" in flags and "xhp" not in flags
        motion = motion_for(controls, lines)
        self.can_find_cursor = motion.is_absolute
        self._route = motion.route
        self.changes, self.recolorings = rendition.changes, rendition.recolorings
        self._has_bce = "bce" in flags
        newline = motion.carriage_return and controls.optional("cr", "cud1")
        self._past_margin = newline if "xenl" in flags and newline == b"\r\n" else None
        self._new_line = None if motion.is_absolute or "cr" in controls else controls.get("nel")

    def mark(self) -> Mark:
        return Mark(
            len(self.output), self.line, self.column, self.look, self.next_line, self.joined
        )

    def rewind(self, mark: Mark) -> None:
        size, self.line, self.column, self.look, self.next_line, self.joined = mark
        del self.output[size:]

    def place(self, line: int, column: int) -> None:
        """Note where a control has left the cursor."""
        self.line, self.column, self.next_line = line, column, UNKNOWN

    def use(self, look: Style) -> None:
        if look != self.look:
            self.output += self.changes[self.look, look]
            self.look = look

    def end_link(self) -> None:
        """If the line dropped with a link open, all that the terminal shows next would be in it."""
        if self.look and (decoration := self.look.decoration).link:
            self.use(self.look.decorated(decoration._replace(link="")))

    def cleared(self) -> None:
        self.place(0, 0)
        self.joined = 0

    def scrolls_up(self, count: int) -> bool:
        """Note a scroll of the whole screen, unless a joined line would make it go too far."""
        if self.joined % (1 << count):
            return False
        self.joined >>= count
        return True

    def erases_in(self, look: Style) -> bool:
        """Whether erasing can leave blanks that look like this."""
        is_bare = not look.attrs and look.decoration is UNDECORATED
        return is_bare and (self._has_bce or look.fg == look.bg == DEFAULT_COLOR)

    def erase(self, line: int, column: int, look: Style, control: bytes) -> None:
        """Send, from a given place, a control that makes blanks and leaves the cursor there."""
        self.move(line, column)
        self.use(look)
        self.output += control

    def route(self, line: int, column: int) -> bytes:
        route = self._route(self.line, self.column, line, column) or b""
        # Both kinds of xenl terminal start the next line on a return and a line feed.
        if UNKNOWN < self.next_line <= line and self._past_margin:
            onward = self._past_margin + self.between(self.next_line, 0, line, column)
            return min(route, onward, key=len)
        if self._new_line and UNKNOWN < self.line < line and not self.joined >> self.line & 1:
            onward = self._new_line + self.between(self.line + 1, 0, line, column)
            return min(route, onward, key=len)
        return route

    def between(self, old_line: int, old_column: int, line: int, column: int) -> bytes:
        return self._route(old_line, old_column, line, column) or b""

    def move(self, line: int, column: int) -> None:
        if column != self.column or line != self.line:
            if not self.moves_in_any_look and (self.look is None or self.look.attrs):
                self.use(PLAIN)
            self.output += self.route(line, column)
            self.line, self.column, self.next_line = line, column, UNKNOWN

    def move_to_write(self, line: int, column: int) -> None:
        """Like `move`, for when text comes next and so the margin may do the moving."""
        if column == 0 and line == self.next_line and "xenl" not in self.controls.flags:
            self.place(line, 0)
        else:
            self.move(line, column)

    def write(self, text: bytes, width: int) -> None:
        """Send something that fills `width` columns from the cursor on."""
        self.output += text
        self.column += width
        if self.column >= self.columns:
            self._reach_margin()

    def typed(self, column: int, look: Style | None) -> None:
        """Note that text added to `output` has brought the cursor to `column`, in `look`."""
        self.column, self.look = column, look
        if column >= self.columns:
            self._reach_margin()

    def _reach_margin(self) -> None:
        flags = self.controls.flags
        below = self.line + 1 if self.line + 1 < self.lines else UNKNOWN
        if "am" not in flags:
            self.column = self.columns - 1
        elif self.controls.is_ecma48 or "xenl" in flags:
            # Emulators use ECMA-48 entries whether they wrap at once or on the next character.
            self.place(UNKNOWN, UNKNOWN)
            self.next_line = below
        else:
            if "JOIN" in flags:
                self.joined |= 1 << self.line
            self.place(below, 0)
