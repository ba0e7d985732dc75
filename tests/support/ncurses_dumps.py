"""Real ncurses as the other party to a screen dump. It keeps global state, so it gets a process.

`write` draws pieces of text and dumps them; `restore` loads a dump and paints it. Colour pair N
is colour N on black.
"""

import ctypes
import ctypes.util
import json
import locale
import os
import subprocess
import sys

LINES, COLUMNS = 6, 30


def write(path, pieces, cursor, term="xterm-256color"):
    """`pieces` are (line, column, text, attributes, pair). Returns what ncurses painted."""
    return _run(term, "write", str(path), pieces, cursor)


def restore(path, term="xterm-256color"):
    """What ncurses sends to show the dump."""
    return _run(term, "restore", str(path), [], None)


def _run(term, *request):
    if ctypes.util.find_library("ncursesw") is None:
        import pytest

        pytest.skip("needs libncursesw: install libncursesw6")
    size = {"LINES": str(LINES), "COLUMNS": str(COLUMNS)}
    return subprocess.run(
        [sys.executable, "-I", "-S", __file__],
        input=json.dumps(request).encode(),
        env={"TERM": term, "LC_ALL": "C.UTF-8", **size},
        stdout=subprocess.PIPE,
        check=True,
        timeout=60,
    ).stdout


def _serve(action, path, pieces, cursor):
    locale.setlocale(locale.LC_ALL, "")
    ncurses = ctypes.CDLL("libncursesw.so.6")
    ncurses.initscr()
    ncurses.start_color()
    ncurses.use_default_colors()
    for pair in range(1, 8):
        ncurses.init_pair(pair, pair, 0)
    for line, column, text, attributes, pair in pieces:
        ncurses.attr_set(ctypes.c_uint(attributes), pair, None)
        ncurses.mvaddwstr(line, column, text)
    if action == "write":
        ncurses.move(*cursor)
    ncurses.refresh()
    status = (ncurses.scr_dump if action == "write" else ncurses.scr_restore)(os.fsencode(path))
    ncurses.doupdate()
    return status


if __name__ == "__main__":
    sys.exit(_serve(*json.load(sys.stdin)))
