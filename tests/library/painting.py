"""What the painter's tests share: a screen to look at the output of, and random pictures."""

from curterm.screen.cells import BLANK, DEFAULT_COLOR, PLAIN, Attr, Row, Style, blank_row, rgb
from curterm.screen.screen import Screen
from curterm.screen.window import Window
from curterm.terminfo.terminal import Terminal
from tests.support.entries import require_entry

ATTRIBUTES = (Attr.BOLD, Attr.UNDERLINE, Attr.ITALIC, Attr.BLINK, Attr.REVERSE, Attr.STRIKE)
ASCII_WORDS = ("a", "the", "quick", "brown", "x" * 9, "-" * 30, " " * 12, " ", "terminal", "$<5>")
WORDS = (*ASCII_WORDS, "漢字", "日", "café", "e\u0301", "┌──┐", "⚡", "😀", "한")


def screen_for(name, lines=24, columns=80, baud=0, **options):
    entry = require_entry(name) if isinstance(name, str) else name
    return Screen(Terminal(entry, -1, size=(lines, columns), baud=baud), **options)


def sent(screen):
    return b"".join(piece for piece in screen.terminal.take() if isinstance(piece, bytes))


def update(screen, budget=None):
    screen.doupdate(budget)
    return sent(screen)


def started(name, *size, **options):
    """A screen that has been cleared, with the output so far thrown away."""
    screen = screen_for(name, *size, **options)
    update(screen)
    return screen


def window_of(texts, lines=24, columns=80):
    window = Window.blank(lines, columns)
    for line, text in enumerate(texts):
        window.addstr(line, 0, text)
    return window


def random_color(random, direct):
    return random.choice(
        (DEFAULT_COLOR, DEFAULT_COLOR, random.randrange(16), random.randrange(256))
        + (rgb(*random.randbytes(3)),) * direct
    )


def random_style(random, direct=False):
    attrs = sum(int(attr) for attr in ATTRIBUTES if random.random() < 0.15)
    return Style(attrs, random_color(random, direct), random_color(random, direct))


class Artist:
    """Changes a window in the ways that programs do, and in some that they do not."""

    def __init__(self, random, window, styles, words=WORDS):
        self.random, self.window, self.words = random, window, words
        self.styles = [PLAIN, PLAIN, *styles]

    def change(self):
        moves = (self.write, self.write, self.fill, self.scroll, self.slide, self.erase)
        for _ in range(self.random.choice((1, 1, 2, 5))):
            self.random.choice(moves)()
        self.window.cursor = self.place()

    def place(self):
        pick = self.random.randrange
        lines, columns = self.window.lines, self.window.columns
        return min(pick(lines + 1), lines - 1), min(pick(columns + 2), columns - 1)

    def write(self, line=None, column=None):
        line, column = self.place() if line is None else (line, column)
        for _ in range(self.random.randint(1, 4)):
            text = " ".join(self.random.choices(self.words, k=self.random.randint(1, 3)))
            self.window.addstr(line, column, text, self.random.choice(self.styles))
            column = self.window.cursor[1]

    def fill(self):
        for line in range(self.window.lines):
            self.write(line, 0)

    def erase(self):
        line, column = self.place()
        style = self.random.choice(self.styles)._replace(attrs=0)
        columns = self.window.columns
        start, width = self.random.choice(((column, columns), (0, column + 1), (0, columns)))
        for y in range(line, self.random.choice((line + 1, self.window.lines))):
            self.window.addstr(y, start, BLANK * width, style)

    def scroll(self):
        rows = self.window.rows
        top, bottom = sorted((self.place()[0], self.place()[0]))
        top, bottom = self.random.choice(((top, bottom), (0, len(rows) - 1), (top, len(rows) - 1)))
        region = rows[top : bottom + 1]
        count = min(self.random.randint(1, 3), len(region))
        blanks = [blank_row(self.window.columns)] * count
        up = self.random.random() < 0.5
        rows[top : bottom + 1] = region[count:] + blanks if up else blanks + region[:-count]

    def slide(self):
        line, column = self.place()
        row, columns = self.window.rows[line], self.window.columns
        count = self.random.randint(1, 4)
        if self.random.random() < 0.5:
            parts = row.fitted(column), row.fitted(columns, column + count)
        else:
            parts = row.fitted(column), blank_row(count), row.fitted(columns, column)
        cells = sum((part.cells for part in parts), ())
        styles = sum((part.styles for part in parts), ())
        self.window.rows[line] = Row(cells, styles).fitted(columns)
