"""The reference terminal's cursor: where it is, and whether the entry lets anyone know that.

Whatever terminfo(5) leaves undefined is a fault. The terminal notes it and carries on as a VT100
would, so a test can both read the screen and ask whether it was reached by safe means.
"""

from curterm.screen.cells import PLAIN

MAX_FAULTS = 100


class Cursor:
    def __init__(self, entry, lines, columns):
        self.lines, self.columns = lines, columns
        self.flags, self.numbers = entry.flags, entry.numbers
        self.top, self.bottom = 0, lines - 1
        self.line = self.column = 0
        self.line_known = self.column_known = True
        self.hanging = False  # Just past the last column of an xenl terminal.
        self.saved = 0, 0, False, False
        self.pen = PLAIN
        self.modes = {"am": "am" in entry.flags, "insert": False, "cursor": True, "printer": False}
        self.faults = []

    def fault(self, what):
        if len(self.faults) < MAX_FAULTS:
            self.faults.append(f"{what} at ({self.line}, {self.column})")

    def lose_cursor(self):
        self.line_known = self.column_known = self.hanging = False

    def _use_cursor(self, what, *, line=True, column=True):
        if (line and not self.line_known) or (column and not self.column_known):
            self.fault(f"{what} with the cursor in an unknown place")
            self.line_known = self.column_known = True

    def _begin_motion(self):
        if self.pen.attrs and "msgr" not in self.flags:
            self.fault("motion with attributes on, without msgr")
        if self.modes["insert"] and "mir" not in self.flags:
            self.fault("motion in insert mode, without mir")
        self.hanging = False

    def address(self, line, column):
        self._begin_motion()
        if line is not None:
            self.line, self.line_known = line, True
        if column is not None:
            self.column, self.column_known = column, True

    def carriage_return(self):
        # After the last column, the two kinds of xenl agree again once CR LF is complete.
        hanging = self.hanging
        self.address(None, 0)
        self.hanging = hanging

    def line_feed(self):
        """A cud1 that is LF, in an entry that does not say that LF scrolls."""
        self.line_known |= self.hanging and self.column_known
        self.move_down(1)

    def move_down(self, count):
        self._begin_motion()
        self._use_cursor("vertical motion", column=False)
        first = self.top if self.line >= self.top else 0
        last = self.bottom if self.line <= self.bottom else self.lines - 1
        if not first <= self.line + count <= last:
            self.fault("motion past the top or bottom")
        self.line = max(first, min(self.line + count, last))

    def move_right(self, count):
        self._begin_motion()
        self._use_cursor("horizontal motion", line=False)
        if not 0 <= self.column + count < self.columns:
            self.fault("motion past the side")
        self.column = max(0, min(self.column + count, self.columns - 1))

    def backspace(self):
        if self.column == 0 and self.column_known and "bw" in self.flags:
            self.move_down(-1)
            self.column = self.columns - 1
        else:
            self.move_right(-1)

    def save_cursor(self):
        self.saved = self.line, self.column, self.line_known, self.column_known

    def restore_cursor(self):
        self.hanging = False
        self.line, self.column, self.line_known, self.column_known = self.saved
