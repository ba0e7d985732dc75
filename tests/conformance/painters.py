"""The two painters. Each takes a type and windows, and gives the bytes of each update."""

import contextlib
import marshal
import os
import re
import select
import subprocess
import sys
import termios
import tty
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from curterm.screen.cells import PLAIN
from curterm.screen.screen import Screen
from curterm.terminfo.database import load_entry
from curterm.terminfo.terminal import Terminal

BAUD = 9600
MARK = b"\xfe<end of frame>\xfe"
APP = Path(__file__).with_name("ncurses_app.py")
PATIENCE = 60
ONE_LINE_SCROLLS = ("il1", "dl1", "ind", "ri")


class Refused(Exception):
    """ncurses would not run on the type."""


def paint_with_curterm(name, windows):
    return _paint(load_entry(name), windows)


def paint_with_short_padding(name, windows):
    """As if a `*` delay on scrolling were owed for one line, which is all that ncurses pays."""
    entry = load_entry(name)
    strings = {
        cap: re.sub(rb"(\$<[\d./]+)\*", rb"\1", string) if cap in ONE_LINE_SCROLLS else string
        for cap, string in entry.strings.items()
    }
    return _paint(replace(entry, strings=strings), windows)


def _paint(entry, windows):
    size = windows[0].lines, windows[0].columns
    terminal = Terminal(entry, -1, size=size, baud=BAUD)
    screen = Screen(terminal, charset="ascii")
    updates = []
    for window in windows:
        screen.virtual = window
        screen.doupdate()
        updates.append(b"".join(piece for piece in terminal.take() if isinstance(piece, bytes)))
    return updates


def paint_with_ncurses(name, windows):
    frames = [
        (
            [(line, *run) for line, row in enumerate(window.rows) for run in _runs(row)],
            window.cursor,
        )
        for window in windows
    ]
    colors = sorted({run[-1] for runs, _ in frames for run in runs} - {PLAIN[1:]})
    environment = {key: value for key, value in os.environ.items() if key.startswith("TERMINFO")}
    environment |= {"TERM": name, "LC_ALL": "C", "HOME": str(Path.home())}
    environment |= {"LINES": str(windows[0].lines), "COLUMNS": str(windows[0].columns)}
    output, errors = _run_on_tty(marshal.dumps((MARK, colors, frames)), environment)
    *updates, _ = output.split(MARK)
    if len(updates) != len(windows):
        raise Refused(errors.decode(errors="replace").strip().rpartition("\n")[2])
    return updates


@lru_cache(maxsize=1024)
def _runs(row):
    runs, column = [], 0
    for style, cells in groupby(row.styles):
        end = column + len(list(cells))
        runs.append((column, "".join(row.cells[column:end]), style.attrs, style[1:]))
        column = end
    return runs


def _run_on_tty(script, environment):
    """The app's output on a raw line, where a line feed stays a line feed, and its errors."""
    master, slave = os.openpty()
    tty.setraw(slave)
    modes = termios.tcgetattr(slave)
    modes[tty.ISPEED] = modes[tty.OSPEED] = getattr(termios, f"B{BAUD}")
    termios.tcsetattr(slave, termios.TCSANOW, modes)
    pipes = {"stdin": subprocess.PIPE, "stdout": slave, "stderr": subprocess.PIPE}
    with (
        os.fdopen(master, "rb", buffering=0) as line,
        subprocess.Popen([sys.executable, "-IS", APP], env=environment, **pipes) as app,
    ):
        os.close(slave)
        app.stdin.write(script)
        app.stdin.close()
        output = b""
        # Linux reports the end of a pseudo-terminal's output as an error.
        with contextlib.suppress(OSError):
            while select.select([line], [], [], PATIENCE)[0] and (data := line.read(65536)):
                output += data
        app.kill()
        return output, app.stderr.read()
