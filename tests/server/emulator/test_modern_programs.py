"""Today's programs match a direct connection. Each runs hosted and directly, in tmux both.

tmux 3.3 does not tell everything, so what each pane was sent is replayed too: to libvterm for the
backgrounds of erased cells, and to an emulator of ours for links, the title and the cursor's shape.
"""

import contextlib
import sys

import pytest

from curterm import Attr
from termhost.emulator import Emulator
from tests.support.panes import Tmux
from tests.support.programs import require
from tests.support.vterm import VTerm
from tests.support.waiting import until

URL = "https://example.org/" + "0123456789" * 8
TEXTUAL = """
from rich.text import Text
from textual.app import App
from textual.widgets import Button, DataTable, Footer, Static
class Demo(App):
    BINDINGS = [("x", "change", "Change")]
    def compose(self):
        yield Static(Text.from_markup("[link=https://example.org]a link[/] [u]漢字[/]"), id="text")
        yield Button("Press")
        yield DataTable()
        yield Footer()
    def on_mount(self):
        self.query_one(DataTable).add_columns("name", "size")
        self.query_one(DataTable).add_rows((f"row {n}", n) for n in range(40))
    def action_change(self):
        self.query_one("#text").update(Text.from_markup("[link=https://example.org/b]changed"))
Demo().run()
"""
NEOVIM = "set title tgc spell nu | hi SpellBad gui=undercurl guisp=#ff0000"
FISH = r"function fish_prompt; printf '\e]8;;file:///x\e\\\\here\e]8;;\e\\\\> '; end"
PROGRAMS = {
    "neovim": (
        ["nvim", "--clean", "-n", "-c", NEOVIM, "notes.txt"],
        [("", "mispeled"), ("GoA new wrod", "A new wrod"), ("\x1b:vsplit\rgg", "│")],
    ),
    "fish": (
        ["fish", "--no-config", "--private", "-C", FISH],
        [("", "here>"), (f"echo {URL} 'é漢'", "漢'"), ("\rls --hyperlink --color\r", "notes.txt")],
    ),
    "emacs": (
        ["emacs", "-Q", "-nw", "--eval", "(setq inhibit-startup-screen t)", "notes.txt"],
        [("", "mispeled"), ("\x182\x16\x13line 30", "I-search: line 30")],
    ),
    "textual": ([sys.executable, "-c", TEXTUAL], [("", "row 9"), ("x", "changed")]),
}
PACKAGES = {"neovim": "neovim", "fish": "fish", "emacs": "emacs-nox", "textual": "python3"}
NOTES = "".join(f"line {n} is mispeled: 日本語 {'and long ' * (n % 12)}\n" for n in range(60))


class Twin:
    def __init__(self, tmux, command, folder, log):
        self._tmux, self._log = tmux, log
        setup = f"cd {folder}; export HOME={folder} COLORTERM=truecolor; tmux wait-for {log.name}"
        self.pane = tmux.open(command, before=setup + "; unset TMUX TMUX_PANE TERM_PROGRAM")
        self._name = tmux.run("display-message", "-p", "#{session_name}").strip()
        log.touch()
        tmux.run("pipe-pane", "-t", self._name, f"cat >>{log}")
        tmux.run("wait-for", "-S", log.name)

    def seen(self):
        run, target = self._tmux.run, ("-p", "-t", self._name)
        painted, replayed = Emulator(24, 80), Emulator(24, 80)
        # tmux writes a screen in many ways, according to how its blanks came about.
        painted.feed(run("capture-pane", "-eN", *target)[:-1].replace("\n", "\r\n").encode())
        for terminal in (replayed, vterm := VTerm()):
            terminal.feed(self._log.read_bytes())
        window = replayed.window()
        return {
            "cells": [list(map(look, *row)) for row in painted.window().rows],
            "backgrounds": [[style.bg for style in row.styles] for row in vterm.window().rows],
            "cursor": run("display-message", *target, "#{?cursor_flag,#{cursor_x} #{cursor_y},}"),
            "links": [[style.decoration.link for style in row.styles] for row in window.rows],
            "shape": window.modes.cursor_shape,
            "title": window.title,
        }


def look(cell, style):
    """A blank has no ink, unless something draws with it."""
    if cell == " " and not style.attrs & (Attr.REVERSE | Attr.UNDERLINE | Attr.STRIKE):
        return cell
    return cell, style


def test_they_match_in_cells_colours_links_and_cursor(serve, tmp_path):
    pytest.importorskip("textual")
    folder = tmp_path / "home"
    folder.mkdir()
    (folder / "notes.txt").write_text(NOTES)
    environment = {"COLORTERM": "truecolor", "HOME": str(folder)}
    apps = {}
    for name, ([program, *arguments], _) in PROGRAMS.items():
        command = [require(program, PACKAGES[name]), *arguments]
        apps[name] = {"command": command, "cwd": str(folder), "env": environment}
    host = serve(apps=apps)
    for name, (command, steps) in PROGRAMS.items():
        (tmp_path / name).mkdir()
        with contextlib.closing(Tmux(tmp_path / name)) as tmux:
            ssh = host.ssh_command("ada", name, options=["RequestTTY=yes", "SendEnv=COLORTERM"])
            hosted = Twin(tmux, ssh, folder, tmp_path / f"{name}-hosted")
            direct = Twin(tmux, command, folder, tmp_path / f"{name}-direct")
            for keys, text in steps:
                for twin in (hosted, direct):
                    twin.pane.type(keys).expect(text)
                agree(hosted, direct)
            assert any(map(any, hosted.seen()["links"])) == (name in ("fish", "textual"))


def agree(hosted, direct):
    try:
        until(lambda: hosted.seen() == direct.seen())
    except AssertionError:
        for (what, got), wanted in zip(hosted.seen().items(), direct.seen().values(), strict=True):
            assert got == wanted, f"{what}, on:\n{hosted.pane.text}\n{direct.pane.text}"
