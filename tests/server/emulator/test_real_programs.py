"""Programs look and work as they do locally: each runs hosted and directly, into libvterm both."""

import subprocess
import sys
from pathlib import Path

import pytest

from curterm.screen.cells import DEFAULT_COLOR, Attr
from tests.support import curses_app
from tests.support.callers import Program
from tests.support.programs import require
from tests.support.waiting import until

SOURCE = "".join(
    f'def line_{n}(x):  # 日本語 cafe\u0301 ┌─┐\n    return "text {n}" + {n}\n' for n in range(60)
)


def click(line, column):
    return f"\x1b[<0;{column};{line}M\x1b[<0;{column};{line}m"


def seen(caller):
    """Every cell as the eye gets it: a blank has no ink, unless something draws with it."""

    def look(cell, style):
        if cell == " " and not style.attrs & (Attr.REVERSE | Attr.UNDERLINE | Attr.STRIKE):
            return cell, 0, DEFAULT_COLOR, style.bg
        return cell, *style

    screen = caller.screen
    cells = [list(map(look, *row)) for row in screen.window().rows]
    return cells, screen.cursor_visible and screen.cursor, screen.mouse


class Twins:
    def __init__(self, host, command, folder, env):
        self.hosted = host.ssh()
        self.direct = host.keep(Program(command, cwd=folder, env={**env, "HOME": str(folder)}))

    def type(self, keys, then):
        for twin in (self.hosted, self.direct):
            twin.type(keys)
        self.agree(then)

    def resize(self, lines, columns, then):
        for twin in (self.hosted, self.direct):
            twin.resize(lines, columns)
        self.agree(then)

    def agree(self, text):
        def same():
            while self.direct.read(0.05) | self.hosted.read():
                pass
            return text in self.direct.text and seen(self.hosted) == seen(self.direct)

        try:
            until(same)
        except AssertionError:
            assert text in self.direct.text
            assert self.hosted.text == self.direct.text
            assert seen(self.hosted) == seen(self.direct)


@pytest.fixture
def twins(serve, tmp_path):
    (tmp_path / "source.py").write_text(SOURCE)

    def start(*command, **env):
        app = {"command": list(command), "cwd": tmp_path, "env": {**env, "HOME": str(tmp_path)}}
        return Twins(serve(apps={"app": app}), command, tmp_path, env)

    return start


def test_vim(twins):
    settings = "syntax on | set number mouse=a ttymouse=sgr bg=dark autoindent cursorline shm+=F"
    vim = twins(require("vim", "vim"), "--clean", "-n", "-c", settings, "source.py")
    vim.agree("line_0")
    vim.type("\x1b[6~", then="line_15")
    vim.type(click(5, 12) + "A typed", then="typed")
    vim.type("\x1b[200~\r  pasted 語\r  twice\x1b[201~", then="  twice")
    vim.type("\x0f:map <F5> :vsplit<CR>\r", then="INSERT")
    vim.type("\x0f\x1b[15~", then="source.py [+]")
    vim.resize(30, 100, then="line_20")
    vim.type("\x0fVjj", then="VISUAL LINE")


def test_less(twins):
    less = twins(require("less", "less"), "source.py")
    less.agree("line_0")
    less.type("\x1bOB" * 3, then="line_12")
    less.type("/text 40\r", then="line_45")
    less.type("\x1bOA\x1bOA\x1b[5~", then="line_30")
    less.resize(15, 30, then="line_30")


def test_dialog(twins):
    items = [word for n in range(30) for word in (f"tag{n}", f"item {n} 日本")]
    dialog = twins(require("dialog", "dialog"), "--menu", "Pick café", "16", "50", "9", *items)
    dialog.agree("item 8")
    dialog.type("\x1bOB" * 12, then="item 12")
    dialog.resize(30, 100, then="Pick café")
    dialog.type(click(14, 48), then="Pick café")


def test_htop(twins, tmp_path):
    # With no meters, and one process that does nothing, there is nothing to differ between runs.
    (tmp_path / "htoprc").write_text(
        "config_reader_min_version=3\nfields=0 48 1\nheader_layout=two_50_50\n"
        "column_meters_0=Blank\ncolumn_meter_modes_0=2\n"
        "column_meters_1=Blank\ncolumn_meter_modes_1=2\n"
    )
    with subprocess.Popen(["cat", "-"], stdin=subprocess.PIPE) as idle:
        command = require("htop", "htop"), "--readonly", "-p", str(idle.pid)
        htop = twins(*command, HTOPRC=str(tmp_path / "htoprc"))
        htop.agree("cat -")
        htop.type("\x1b[17~", then="Sort by")
        htop.type("\r", then="Setup")
        htop.type(click(24, 12), then="Display options")
        htop.resize(30, 100, then="Display options")


def test_a_python_curses_program(twins):
    app = twins(sys.executable, str(Path(curses_app.__file__)))
    app.agree("80x24")
    app.type("\x1bOP\x1b[24~\x1b[1;2R\x1b[1;5C\x1b[3~\x1b[Z", then="KEY_BTAB")
    app.type("é語\x7f", then="KEY_BACKSPACE")
    app.type(click(7, 9), then="mouse (8, 6")
    app.resize(28, 90, then="90x28")
