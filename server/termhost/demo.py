"""The app that `termhost serve` hosts by default: a notepad with a clock, in plain curses.

It knows nothing of termhost. That its clock ran on while you were away is the whole point.
"""

import contextlib
import curses
import locale
import time

MAX_NOTE_LENGTH = 2000
HELP = (
    "Type something. Then close this window, or press Ctrl-\\ and d.",
    "Call again, with ssh or telnet, from any kind of terminal:",
    "your words will be here, and the clock will not have stopped.",
)


def draw(screen: curses.window, note: str, seconds: int) -> None:
    lines, columns = screen.getmaxyx()
    clock = f"running for {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    screen.erase()
    # On a tiny screen, whatever does not fit is left out.
    with contextlib.suppress(curses.error):
        screen.box()
        screen.addstr(0, 2, " termhost demo ", curses.A_BOLD | curses.color_pair(1))
        screen.addstr(lines - 1, 2, f" {columns}x{lines}, Ctrl-D ends it ")
        screen.addstr(2, 3, clock, curses.A_REVERSE)
        for number, text in enumerate(HELP, 4):
            screen.addnstr(number, 3, text, columns - 5)
        width, top = max(1, columns - 8), 5 + len(HELP)
        rows = [
            paragraph[start : start + width]
            for paragraph in note.split("\n")
            for start in range(0, len(paragraph) + 1, width)
        ]
        for number, text in enumerate(rows[-max(1, lines - top - 2) :], top):
            screen.addstr(number, 3, "> ", curses.color_pair(1))
            screen.addstr(text)


def main(screen: curses.window) -> None:
    curses.use_default_colors()
    curses.init_pair(1, curses.COLOR_GREEN, -1)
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
