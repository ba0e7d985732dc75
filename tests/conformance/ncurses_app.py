"""A curses program that shows the frames on its standard input, with a mark after each.

It is run as a script by `painters`, one process for each terminal type.
"""

import contextlib
import curses
import marshal
import os
import sys

LINE_NAMES = {
    "─": "HLINE",
    "│": "VLINE",
    "┌": "ULCORNER",
    "┐": "URCORNER",
    "└": "LLCORNER",
    "┘": "LRCORNER",
    "├": "LTEE",
    "┤": "RTEE",
    "┼": "PLUS",
}


def draw(screen, line, column, text, attrs):
    # Writing the last cell works, but is reported as an error since the cursor cannot advance.
    with contextlib.suppress(curses.error):
        screen.move(line, column)
        if text.isascii():
            screen.addstr(text, attrs)
            return
        for character in text:
            name = LINE_NAMES.get(character)
            screen.addch(getattr(curses, f"ACS_{name}") if name else character, attrs)


def main():
    mark, colors, frames = marshal.load(sys.stdin.buffer)
    screen = curses.initscr()
    curses.typeahead(-1)
    screen.idlok(True)
    if colors:
        curses.start_color()
        curses.use_default_colors()
    pairs = {(-1, -1): 0}
    for number, color in enumerate(colors, 1):
        curses.init_pair(number, *color)
        pairs[color] = curses.color_pair(number)
    for runs, cursor in frames:
        screen.erase()
        for line, column, text, attrs, color in runs:
            draw(screen, line, column, text, attrs | pairs[color])
        screen.move(*cursor)
        screen.refresh()
        os.write(1, mark)


if __name__ == "__main__":
    main()
