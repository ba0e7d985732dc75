"""The scenes: each a list of windows to be shown one after another, at any size from 12x39.

Those that ncurses paints seldom address column 4: its code is often `$`, and ncurses sends the
delay after a `$` as text, which would cost a dozen types their trust.
"""

import random
from functools import lru_cache

from curterm.screen.cells import PLAIN, Attr, Row, Style, blank_row
from curterm.screen.window import Window

PROSE = """the quick brown fox jumps over a lazy dog while 12 Wizards (and 340 elves) vex Jim;
pack my box with five dozen jugs, said she: $5 + 7% = #8?"""
WORDS = PROSE.split()
REVERSE, UNDERLINE, BOLD = (Style(int(a)) for a in (Attr.REVERSE, Attr.UNDERLINE, Attr.BOLD))
STANDOUT = Style(int(Attr.STANDOUT))
STYLES = (REVERSE, UNDERLINE, BOLD, STANDOUT, Style(BOLD.attrs | UNDERLINE.attrs))
COLORS = (Style(fg=1), Style(fg=3, bg=4), Style(bg=2), Style(fg=6))


class Stage:
    """A window to draw on, and the frames taken of it."""

    def __init__(self, lines, columns, seed):
        self.lines, self.columns = lines, columns
        self.window = Window.blank(lines, columns)
        self.random = random.Random(seed)
        self.frames = []

    def show(self, cursor=None):
        self.window.cursor = cursor or self.window.cursor
        self.frames.append(self.window.copy())

    def put(self, line, column, text, style=PLAIN):
        self.window.addstr(line, column, text, style)

    def prose(self, width):
        return " ".join(self.random.choices(WORDS, k=width))[:width]

    def fill(self, lines):
        for line in lines:
            self.window.rows[line] = blank_row(self.columns)
            self.put(line, 0, self.prose(self.random.randrange(20, min(self.columns - 8, 60))))

    def scroll(self, top, bottom, count):
        """Move lines `top` to `bottom` up by `count`, or down, with new text coming in."""
        rows = self.window.rows[top : bottom + 1]
        self.window.rows[top : bottom + 1] = rows[count:] + rows[:count]
        self.fill(range(bottom + 1 - count, bottom + 1) if count > 0 else range(top, top - count))

    def splice(self, line, column, removed, text=""):
        cells, styles = self.window.rows[line]
        self.window.rows[line] = Row(
            (*cells[:column], *text, *cells[column + removed :]),
            (*styles[:column], *[PLAIN] * len(text), *styles[column + removed :]),
        ).fitted(self.columns)
        self.window.cursor = line, min(column + len(text), self.columns - 1)

    def erase(self, line, start, end):
        self.put(line, start, " " * (end - start))

    def box(self, top, left, height, width):
        self.put(top, left, "┌" + "─" * (width - 2) + "┐")
        for line in range(top + 1, top + height - 1):
            self.put(line, left, "│" + " " * (width - 2) + "│")
        self.put(top + height - 1, left, "└" + "─" * (width - 2) + "┘")


def paint(stage):
    lines, columns = stage.lines, stage.columns
    stage.put(0, 0, " Title".ljust(columns), REVERSE)
    stage.box(1, 2, 4, 30)
    stage.put(2, 5, "in a box ~ at home")
    for index, style in enumerate(STYLES):
        stage.put(5, 1 + 7 * index, "style", style)
    for index, style in enumerate(COLORS):
        stage.put(6, 1 + 8 * index, "colour", style)
    stage.put(7, 0, stage.prose(columns - 1) + "|")
    stage.put(8, 0, "=" * columns)
    stage.put(9, columns - 1, ">")
    stage.put(10, 5, " panel".ljust(columns - 5), COLORS[1])
    stage.show((2, 5))
    stage.put(lines - 1, columns - 10, "last cell!")
    stage.show((lines - 1, 0))
    stage.put(2, 5, "in a box", STANDOUT)
    stage.put(5, 1, "style")
    stage.put(3, 2, "├" + "─" * 10 + "┼" + "─" * 17 + "┤")
    stage.put(lines - 1, columns - 1, "?")
    stage.show((0, columns - 1))


def scroll(stage):
    last = stage.lines - 1
    stage.fill(range(stage.lines))
    stage.show()
    for span in (0, last), (2, last - 2):
        for count in 1, 3, -1, -2:
            stage.scroll(*span, count)
            stage.show()
    for span, count in ((4, last), -1), ((5, last), 2), ((0, last - 1), 1):
        stage.scroll(*span, count)
        stage.show()


def edit(stage):
    stage.fill(range(8))
    stage.put(3, 0, stage.prose(stage.columns - 12))
    stage.put(6, 8, "marked", UNDERLINE)
    stage.show((3, 5))
    for change in (3, 5, 0, "x"), (3, 6, 0, "typed "), (3, 2, 1), (3, 3, 7), (6, 2, 0, "ab"):
        stage.splice(*change)
        stage.show()
    stage.splice(6, 1, 3)
    stage.splice(1, 9, 2, "XY")
    stage.splice(2, 17, 1, "Z")
    stage.show()
    for cursor in (2, 16), (3, 16), (3, 0), (2, stage.columns - 1), (0, 0), (stage.lines - 1, 1):
        stage.show(cursor)


def erase(stage):
    lines, columns = stage.lines, stage.columns
    stage.fill(range(lines))
    for line in range(1, 5):
        stage.put(line, 0, stage.prose(columns - 1) + ".")
    stage.put(5, 0, "selected line".ljust(30), STANDOUT)
    stage.show((0, 0))
    stage.erase(1, 10, columns)
    stage.erase(2, 0, 25)
    stage.erase(3, 5, 34)
    stage.erase(5, 0, columns)
    stage.show((5, 0))
    stage.window.rows[7:] = [blank_row(columns)] * (lines - 7)
    stage.show((7, 0))
    stage.window = Window.blank(lines, columns)
    stage.show()


def corner(stage):
    """A last cell that may have been left out scrolls up to where it must be shown."""
    last = stage.lines - 1
    stage.fill(range(last))
    for count in 1, -1, 2:
        stage.put(last, 0, stage.prose(stage.columns - 1) + "#")
        stage.show((last, stage.columns - 1))
        stage.scroll(0, last, count)
        stage.show()


def medley(stage):
    """Everything at once, at random."""
    pick = stage.random.randrange
    stage.fill(range(stage.lines))
    for _ in range(8):
        top = pick(stage.lines - 5)
        stage.scroll(top, pick(top + 4, stage.lines), stage.random.choice((-2, -1, 1, 2)))
        stage.box(pick(stage.lines - 2), pick(stage.columns - 7), 3, 8)
        for style in stage.random.sample((PLAIN, *STYLES, *COLORS), 3):
            stage.put(pick(stage.lines), pick(stage.columns), stage.prose(pick(1, 30)), style)
        stage.splice(pick(stage.lines), pick(20), pick(4), stage.prose(pick(4)))
        stage.show()


def _perform(scripts, lines, columns):
    stages = {script: Stage(lines, columns, script.__name__) for script in scripts}
    for script, stage in stages.items():
        script(stage)
    return {script.__name__: stage.frames for script, stage in stages.items()}


@lru_cache(maxsize=32)
def scenes(lines, columns):
    """The scenes that decide trust and compare bytes, after a blank one that starts the screen."""
    start = {"start": [Window.blank(lines, columns)]}
    return start | _perform((paint, scroll, edit, erase), lines, columns)


@lru_cache(maxsize=32)
def harder_scenes(lines, columns):
    """Further scenes for curterm alone: ncurses itself gets the first wrong on many types."""
    return _perform((corner, medley), lines, columns)
