"""A Commodore and an Atari, modelled on the machines and sharing no table with the product.

Both keep screen codes, as their video memory does, and look glyphs up in the order of their fonts.
A character that nothing should send, or that has no likeness in Unicode, shows as U+FFFD.
"""

from typing import NamedTuple

from curterm.screen.cells import PLAIN, Attr, Row, Style
from curterm.screen.window import Window
from tests.support.callers import RawCaller

PUNCTUATION = bytes(range(32, 64)).decode()
SMALL = bytes(range(97, 123)).decode()


class Cell(NamedTuple):
    code: int
    color: str = ""


class Micro:
    """The top bit of a screen code reverses the glyph. The cursor wraps at once."""

    def __init__(self, lines, columns):
        self.lines, self.columns = lines, columns
        self.clear()

    def clear(self):
        self.rows = [self.blank_row() for _ in range(self.lines)]
        self.line = self.column = 0

    def blank_row(self):
        return [Cell(self.font.index(" "))] * self.columns

    def feed(self, data):
        for byte in data:
            self.obey(byte)

    def put(self, cell):
        self.rows[self.line][self.column] = cell
        self.column += 1
        if self.column == self.columns:
            self.wrap()

    def wrap(self):
        self.column = 0
        self.down()

    def down(self):
        self.line += 1
        if self.line == self.lines:
            self.scroll()

    def scroll(self):
        self.rows = [*self.rows[1:], self.blank_row()]
        self.line -= 1

    @property
    def cursor(self):
        return self.line, self.column

    @property
    def text(self):
        return self.window().text

    def window(self):
        looks = PLAIN, Style(Attr.REVERSE.value)
        return Window(
            [
                Row(
                    tuple(self.font[cell.code & 127] for cell in row),
                    tuple(looks[cell.code >> 7] for cell in row),
                )
                for row in self.rows
            ],
            self.cursor,
        )


class Commodore(Micro):
    """With `joins`, a wrap makes two rows one line, as in the C64's ROM but not in emulators."""

    LOWER_FONT = (
        f"@{SMALL}[£]↑←{PUNCTUATION}─{SMALL.upper()}┼\ufffd│\ufffd\ufffd"
        " ▌▄▔▁▏▒▕\ufffd\ufffd\ufffd├▗└┐▂┌┴┬┤▎▍\ufffd\ufffd\ufffd▃✓▖▝┘▘▚"
    )
    UPPER_FONT = LOWER_FONT[:64].upper() + "─" + "\ufffd" * 26 + LOWER_FONT[91:]
    COLOR_CODES = bytes([144, 5, 28, 159, 156, 30, 31, 158, 129, 149, 150, 151, 152, 153, 154, 155])
    COLORS_40 = (
        *("black", "white", "red", "cyan", "purple", "green", "blue", "yellow", "orange", "brown"),
        *("light red", "dark grey", "grey", "light green", "light blue", "light grey"),
    )
    COLORS_80 = (*COLORS_40[:8], "dark purple", "dark yellow", "light red", "dark cyan")
    COLORS_80 += COLORS_40[12:]
    UP, DOWN, LEFT, RIGHT, RUB_OUT, MENU = (bytes([key]) for key in (145, 17, 157, 29, 20, 28))

    def __init__(self, columns=40, *, joins=True, font=UPPER_FONT):
        self.font, self.joins = font, joins
        self.color, self.reverse = "light blue", False
        super().__init__(25, columns)

    @staticmethod
    def keys(text):
        """A letter key sends a capital's code in ASCII, and with Shift adds the top bit."""
        return bytes(ord(c.upper()) | (128 * c.isupper()) for c in text)

    def clear(self):
        super().clear()
        self.continues = [False] * self.lines

    def obey(self, byte):
        if byte & 127 >= 32:
            start = (None, 32, 0, 64, None, 96, 64, 96)[byte >> 5]
            self.put(Cell(start + byte % 32 + 128 * self.reverse, self.color))
        elif byte in self.COLOR_CODES:
            names = self.COLORS_40 if self.columns == 40 else self.COLORS_80
            self.color = names[self.COLOR_CODES.index(byte)]
        elif byte in (18, 146):
            self.reverse = byte == 18
        elif byte in (14, 142):
            self.font = self.LOWER_FONT if byte == 14 else self.UPPER_FONT
        else:
            self.move(byte)

    def move(self, byte):
        match byte:
            case 13 | 141:
                self.column, self.reverse = 0, False
                self.down()
                if self.continues[self.line]:
                    self.down()
            case 17:
                self.down()
            case 145:
                self.line = max(0, self.line - 1)
            case 29 if self.column == self.columns - 1:
                super().wrap()
            case 29:
                self.column += 1
            case 157:
                place = max(0, self.line * self.columns + self.column - 1)
                self.line, self.column = divmod(place, self.columns)
            case 19:
                self.line = self.column = 0
            case 147:
                self.clear()
            case 20 | 148:
                raise AssertionError("DEL and INST differ from one terminal to the next")

    def wrap(self):
        joined = self.joins and not self.continues[self.line]
        super().wrap()
        self.continues[self.line] |= joined
        if joined and self.line + 1 < self.lines:
            self.continues[self.line + 1] = False

    def scroll(self):
        super().scroll()
        self.continues = [*self.continues[1:], False]
        if self.continues[0]:
            self.scroll()


class Atari(Micro):
    font = (
        f"{PUNCTUATION}@{SMALL.upper()}[\\]^_"
        "♥├\ufffd┘┤┐╱╲◢▗◣▝▘\ufffd▂▖♣┌─┼●▄▎┬┴▌└␛↑↓←→"
        f"◆{SMALL}♠│↰◀▶"
    )
    UP, DOWN, LEFT, RIGHT, RUB_OUT, MENU = (bytes([key]) for key in (28, 29, 30, 31, 126, 125))

    def __init__(self):
        self.escaped = False
        super().__init__(24, 40)

    @staticmethod
    def keys(text):
        return text.encode().replace(b"\r", b"\x9b")

    def obey(self, byte):
        literal, self.escaped = self.escaped and byte != 155, False
        row = self.rows[self.line]
        match None if literal else byte:
            case 27:
                self.escaped = True
            case 28 | 29:
                self.line = (self.line + (1 if byte == 29 else -1)) % self.lines
            case 30 | 31:
                self.column = (self.column + (1 if byte == 31 else -1)) % self.columns
            case 125:
                self.clear()
            case 155:
                self.wrap()
            case 156:
                del self.rows[self.line]
                self.rows.append(self.blank_row())
                self.column = 0
            case 157:
                self.rows[self.line :] = [self.blank_row(), *self.rows[self.line : -1]]
                self.column = 0
            case 254:
                row[self.column :] = [*row[self.column + 1 :], Cell(0)]
            case 255:
                row[self.column :] = [Cell(0), *row[self.column : -1]]
            case 253:
                pass
            case 126 | 127 | 158 | 159:
                raise AssertionError(f"{byte} is a control, and no character")
            case _:
                self.put(Cell((64, 0, 32, 96)[byte >> 5 & 3] + byte % 32 + (byte & 128)))


class MicroCaller(RawCaller):
    """One of these behind a modem that passes bytes untouched."""

    def __init__(self, port, micro):
        super().__init__(port, "dumb")
        self.screen = micro

    def type(self, keys):
        super().type(self.screen.keys(keys) if isinstance(keys, str) else keys)

    def at_prompt(self, prompt):
        """Wait for `prompt` before the cursor, in either case and on any number of rows."""

        def before_cursor():
            line, column = self.screen.cursor
            cells = "".join(
                row.text.ljust(self.screen.columns) for row in self.screen.window().rows
            )
            return cells[: line * self.screen.columns + column]

        self.until(lambda: before_cursor().lower().endswith(prompt.lower()), repr(prompt))
        return self
