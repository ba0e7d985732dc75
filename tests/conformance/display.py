"""The reference terminal's screen, and what writing, erasing and scrolling do to it."""

import copy

from curterm.screen.cells import BLANK, DEFAULT_COLOR, PLAIN, Attr, Style
from tests.conformance.cursor import Cursor

GARBLED = "\ufffd"
"""A cell whose content cannot be told."""
COOKIE = "\0"
UNKNOWN_COLOR = -2
ALTERNATE = int(Attr.ALTCHARSET)
VIDEO = sum(map(int, Attr)) & ~ALTERNATE


class Display(Cursor):
    def __init__(self, entry, lines, columns):
        super().__init__(entry, lines, columns)
        self.rows = [[(BLANK, PLAIN)] * columns for _ in range(lines)]
        self.above, self.below = [], []  # The lines that da and db retain, nearest last.
        self.alternate = False

    def copy(self):
        twin = copy.copy(self)
        twin.rows = [row.copy() for row in self.rows]
        twin.above, twin.below = ([row.copy() for row in kept] for kept in (self.above, self.below))
        twin.modes, twin.faults = self.modes.copy(), self.faults.copy()
        return twin

    def scramble(self):
        self.rows = [[(GARBLED, PLAIN)] * self.columns for _ in self.rows]
        self.lose_cursor()

    def nothing(self):
        pass

    def set_mode(self, name, value):
        """A value of None toggles, for a mode that one string both enters and leaves."""
        self.modes[name] = not self.modes[name] if value is None else value

    # Writing

    def change_pen(self, off, on, color=None):
        """Turn attributes off, then on. `color` is what becomes of any colour that was set."""
        if (off | on) & ALTERNATE:
            self.alternate = bool(on & ALTERNATE)
        attrs, fg, bg = self.pen
        if color is not None:
            fg, bg = (old if old == DEFAULT_COLOR else color for old in (fg, bg))
        self.pen = Style((attrs & ~off | on) & VIDEO, fg, bg)
        if (off | on) & VIDEO and self.numbers.get("xmc"):
            if self.hanging or (self.line_known and self.column_known):
                self.write(COOKIE * self.numbers["xmc"])
            else:
                self.scramble()

    def set_color(self, side, color):
        self.pen = self.pen._replace(**{side: color})

    def write(self, text):
        while text:
            if self.hanging:
                self._wrap_late()
            self._use_cursor("text")
            room = self.columns - self.column
            self._put(text[:room])
            if len(text) < room:
                self.column += len(text)
            else:
                self._reach_margin()
            text = text[room:]

    def _put(self, text):
        row, start = self.rows[self.line], self.column
        cells = [(character, self.pen) for character in text]
        if self.modes["insert"]:
            row[start:] = (cells + row[start:])[: self.columns - start]
            return
        if "os" in self.flags or "xhp" in self.flags:
            cells = list(map(self._overwritten, row[start:], cells))
        row[start : start + len(cells)] = cells

    def _overwritten(self, old, new):
        character, style = new
        if "os" in self.flags and old[0] not in (BLANK, character):
            erasing = character == BLANK and "eo" in self.flags
            character = BLANK if erasing else GARBLED
        if "xhp" in self.flags:
            style = style._replace(attrs=style.attrs | old[1].attrs)
        return character, style

    def _reach_margin(self):
        self.column = self.columns - 1
        if self.modes["am"] and "xenl" in self.flags:
            self.lose_cursor()
            self.hanging = True
        elif self.modes["am"]:
            self.column = 0
            self._feed_line()

    def _wrap_late(self):
        if self.column_known:
            self.fault("text after the last column and a bare CR")
        else:
            self._feed_line()
        self.column, self.hanging = 0, False
        self.line_known = self.column_known = True

    # Erasing and editing

    def tab(self, direction):
        if "it" not in self.numbers:
            self.fault("a tab, without it")
        width = self.numbers.get("it") or 8
        distance = (-direction * self.column) % width or width
        if "xt" in self.flags and direction > 0:
            self.erase(distance)
        self.move_right(direction * distance)

    def _blanks(self, count):
        style = Style(bg=self.pen.bg) if "bce" in self.flags else PLAIN
        return [(BLANK, style)] * count

    def clear(self):
        self.rows = [self._blanks(self.columns) for _ in self.rows]
        self.above, self.below = [], []
        self.line = self.column = 0
        self.line_known = self.column_known = True
        self.hanging = False

    def erase(self, count):
        self._use_cursor("erasing")
        count = min(count, self.columns - self.column)
        self.rows[self.line][self.column : self.column + count] = self._blanks(count)

    def erase_to_start(self):
        self._use_cursor("el1")
        self.rows[self.line][: self.column + 1] = self._blanks(self.column + 1)

    def erase_below(self):
        if self.column:
            self.fault("ed outside the first column")
        self.erase(self.columns)
        self.rows[self.line + 1 :] = [
            self._blanks(self.columns) for _ in self.rows[self.line + 1 :]
        ]
        self.below = []

    def insert_characters(self, count):
        self._use_cursor("inserting")
        row = self.rows[self.line]
        row[self.column : self.column] = self._blanks(count)
        del row[self.columns :]

    def delete_characters(self, count):
        self._use_cursor("deleting")
        row = self.rows[self.line]
        del row[self.column : self.column + count]
        row += self._blanks(self.columns - len(row))

    # Scrolling

    def set_region(self, top, bottom):
        self.top, self.bottom = top, bottom
        self.line = self.column = 0
        self.lose_cursor()

    def index(self, count):
        """Down, scrolling at the bottom: what a line feed does."""
        self.line_known |= self.hanging and self.column_known
        self._use_cursor("a line feed", column=False)
        if self.line != self.bottom:
            self._begin_motion()
        self.hanging = False
        for _ in range(count):
            self._feed_line()

    def new_line(self):
        self.carriage_return()
        self.index(1)

    def reverse_index(self, count):
        for _ in range(count):
            if self.line == self.top and self.line_known:
                self._shift_down(self.top, scrolling=True)
            else:
                self.move_down(-1)

    def scroll(self, count):
        """ind and indn, or with a negative count ri and rin: defined only in their corners."""
        self._use_cursor("scrolling")
        if self.line != (self.bottom if count > 0 else self.top):
            self.fault("scrolling away from the edge")
        self._shift(self.top, count, scrolling=True)

    def delete_lines(self, count):
        """dl, or with a negative count il."""
        self._use_cursor("il or dl")
        if self.top <= self.line <= self.bottom:
            self._shift(self.line, count, scrolling=False)
        else:
            self.fault("il or dl outside the scrolling region")

    def _shift(self, top, count, scrolling):
        shift = self._shift_up if count > 0 else self._shift_down
        for _ in range(abs(count)):
            shift(top, scrolling)
        # Some terminals return to the first column, and some stay.
        self.column_known = self.column == 0

    def _feed_line(self):
        if self.line == self.bottom:
            self._shift_up(self.top, scrolling=True)
        else:
            self.line = min(self.line + 1, self.lines - 1)

    def _shift_up(self, top, scrolling):
        gone = self.rows.pop(top)
        if scrolling and top == 0 and "da" in self.flags:
            self.above.append(gone)
        retained = self.below if self.bottom == self.lines - 1 else []
        self.rows.insert(self.bottom, self._shifted_in(retained))

    def _shift_down(self, top, scrolling):
        gone = self.rows.pop(self.bottom)
        if self.bottom == self.lines - 1 and "db" in self.flags:
            self.below.append(gone)
        self.rows.insert(top, self._shifted_in(self.above if scrolling and top == 0 else []))

    def _shifted_in(self, retained):
        if "ndscr" in self.flags:
            return [(GARBLED, PLAIN)] * self.columns
        return retained.pop() if retained else self._blanks(self.columns)
