"""tmux as the caller's terminal: a real one, with a scrollback that can be read."""

import contextlib
import os
import shlex
import subprocess
from difflib import unified_diff

from tests.support.programs import require
from tests.support.waiting import until


class Tmux:
    """A server of its own, which ends with `close`."""

    def __init__(self, folder):
        settings = folder / "tmux.conf"
        settings.write_text(
            "set -g status off\nset -g history-limit 20000\nset -g exit-empty off\n"
        )
        self._command = [require("tmux", "tmux"), "-u", "-S", folder / "tmux", "-f", settings]
        self._panes = 0
        self.run("start-server")

    def run(self, *words):
        environment = {"PATH": os.environ["PATH"], "LANG": "C.UTF-8", "SHELL": "/bin/sh"}
        command = list(map(str, [*self._command, *words]))
        return subprocess.check_output(command, env=environment, text=True)

    def open(self, command, before=""):
        """A pane of 80 by 24 that runs the shell's commands `before`, and then `command`."""
        self._panes += 1
        name = f"pane{self._panes}"
        script = (
            f"{before}\nTERM=xterm-256color {shlex.join(map(str, command))}; echo gone; exec cat"
        )
        self.run("new-session", "-d", "-s", name, "-x", 80, "-y", 24, script)
        return Pane(self, name)

    def close(self):
        self.run("kill-server")


class Pane:
    def __init__(self, tmux, name):
        self._run = lambda verb, *words: tmux.run(verb, "-t", name, *words)

    @property
    def text(self):
        return self._run("capture-pane", "-p")

    @property
    def lines(self):
        """The scrollback and then the screen, down to the last line that has text."""
        return self._run("capture-pane", "-p", "-S", "-").rstrip().split("\n")

    @property
    def joined(self):
        """As `lines`, but each that the terminal knows to have wrapped is one."""
        text = self._run("capture-pane", "-p", "-J", "-S", "-").rstrip()
        return [line.rstrip() for line in text.split("\n")]

    @property
    def on_alternate(self):
        return self._run("display-message", "-p", "#{alternate_on}").strip() == "1"

    def type(self, keys):
        self._run("send-keys", "-l", keys)
        return self

    def resize(self, lines, columns):
        self._run("resize-window", "-x", columns, "-y", lines)

    def expect(self, text):
        until(lambda: text in self.text, f"{text!r} on the screen")
        return self

    def expect_lines(self, lines, joined=False):
        def differences():
            return "\n".join(unified_diff(lines, self.joined if joined else self.lines))

        with contextlib.suppress(AssertionError):
            until(lambda: not differences())
        assert not (left := differences()), left
        return self
