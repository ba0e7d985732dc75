"""The app that `termhost serve` hosts by default: a notepad with a clock, in plain curses.

It does nothing to outlive a call or the server, or to suit a terminal. That is the whole point.
"""

import contextlib
import curses
import locale
import os
import textwrap
import time

from wcwidth import wcwidth

MAX_NOTE_LENGTH = 2000
MARGIN = 2
NOTE_LINES = 2
"""The notepad has at least this many. In a low window, the text above it gives way."""
BAR, ACCENT, OWN = 1, 2, 3

INTRODUCTION = "A plain curses program that outlives your call, and the server too."
STEPS = (
    "Type a few words.",
    "Hang up. Call again by ssh or telnet, from any kind of terminal.",
    "Now kill -9 the server. Start it again, and call back.",
)
PROMISE = "Your words will be here, and the clock will not have stopped."
KEYS = (("Ctrl-\\ d", "hang up"), ("Ctrl-D", "end the demo"))

Line = list[tuple[str, int]]
"""Pieces of text, each with its attributes."""


def first_call() -> str:
    """The environment is set once, so it says nothing of the terminal that is calling now."""
    forms = {"TERM": "{}", "SIZE": "at {}", "PROTOCOL": "by {}", "ADDRESS": "from {}"}
    known = ((form, os.environ.get(f"TERMHOST_CALLER_{name}")) for name, form in forms.items())
    return " ".join(form.format(value) for form, value in known if value) or "not through termhost"


def paragraph(text: str, width: int, label: str = "", attributes: int = 0) -> list[Line]:
    rows = textwrap.wrap(text, max(1, width - len(label)), break_on_hyphens=False)
    accent = curses.color_pair(ACCENT) | curses.A_BOLD
    return [
        [(" " * len(label) if number else label, accent), (row, attributes)]
        for number, row in enumerate(rows)
    ]


def explanation(lines: int, columns: int, room: int) -> list[Line]:
    """As much as fits in `room` lines. The steps go last."""
    width = columns - 2 * MARGIN
    now = f"{columns}x{lines}. Ctrl-\\ t names its terminal."
    calls = paragraph(first_call(), width, "First call  ", curses.A_BOLD)
    calls += paragraph(now, width, "This call   ")
    steps = [row for n, step in enumerate(STEPS, 1) for row in paragraph(step, width, f"{n}. ")]
    opening, promise = paragraph(INTRODUCTION, width), paragraph(PROMISE, width)
    choices = [opening, calls, steps, promise], [calls, steps, promise], [calls, steps], [steps]
    texts = ([row for part in parts for row in ([], *part)] + [[]] for parts in choices)
    return next((text for text in texts if len(text) <= room), steps[: max(0, room)])


def notepad(note: str, width: int) -> list[Line]:
    rows, used = [""], 0
    for character in note:
        cells = max(0, wcwidth(character))
        if character == "\n" or used + cells > width:
            rows.append("")
            used = 0
        rows[-1] += character.strip("\n")
        used += cells
    return [[("> ", curses.A_DIM), (row, curses.color_pair(OWN) | curses.A_BOLD)] for row in rows]


def put(screen: curses.window, number: int, line: Line, column: int = MARGIN) -> None:
    # On a tiny screen, whatever does not fit is left out.
    with contextlib.suppress(curses.error):
        screen.move(number, column)
        for text, attributes in line:
            screen.addnstr(text, screen.getmaxyx()[1] - screen.getyx()[1], attributes)


def draw(screen: curses.window, note: str, seconds: int) -> None:
    lines, columns = screen.getmaxyx()
    width = columns - 2 * MARGIN
    title = "termhost demo"
    clock = f"  running for {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    title += clock.rjust(width - len(title)) if len(title + clock) <= width else ""
    rule = [("─" * columns, curses.A_DIM)]
    keys: Line = []
    for key, action in KEYS:
        if sum(len(text) for text, _ in keys) + len(f"{key} {action}") <= columns - MARGIN - 1:
            keys += (key, curses.color_pair(ACCENT) | curses.A_BOLD), (f" {action}  ", 0)
    above = explanation(lines, columns, room=lines - NOTE_LINES - 4)
    top = len(above) + 2

    screen.erase()
    bar = (" " * MARGIN + title).ljust(columns)
    put(screen, 0, [(bar, curses.color_pair(BAR) | curses.A_BOLD)], column=0)
    for number, line in enumerate(above, 1):
        put(screen, number, line)
    put(screen, top - 1, rule, column=0)
    if lines - top > 2:
        put(screen, lines - 2, rule, column=0)
        put(screen, lines - 1, keys)
    for number, line in enumerate(notepad(note, width - 2)[-max(1, lines - top - 2) :], top):
        put(screen, number, line)


def main(screen: curses.window) -> None:
    if curses.has_colors():
        curses.use_default_colors()
        curses.init_pair(BAR, curses.COLOR_WHITE, curses.COLOR_BLUE)
        curses.init_pair(ACCENT, curses.COLOR_CYAN, -1)
        curses.init_pair(OWN, curses.COLOR_GREEN, -1)
    started, note = time.time(), ""
    while True:
        elapsed = time.time() - started
        draw(screen, note, int(elapsed))
        screen.timeout(1001 - int(elapsed % 1 * 1000))
        try:
            key = screen.get_wch()
        except curses.error:
            continue
        if key == "\x04":
            return
        if key in (curses.KEY_BACKSPACE, "\x7f", "\b"):
            note = note[:-1]
        elif isinstance(key, str) and (key.isprintable() or key == "\n"):
            note = (note + key)[-MAX_NOTE_LENGTH:]


if __name__ == "__main__":
    locale.setlocale(locale.LC_ALL, "")
    with contextlib.suppress(KeyboardInterrupt):
        curses.wrapper(main)
