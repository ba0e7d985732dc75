"""Callers: a real client on a PTY, or a bare socket, with an independent emulator as its screen."""

import contextlib
import os
import re
import select
import socket
import subprocess
import termios
import time

from curterm import load_entry
from tests.conformance.reference import ReferenceTerminal
from tests.support.vterm import VTerm
from tests.support.waiting import PATIENCE


def emulator_for(term, lines, columns):
    if term.startswith("xterm"):
        return VTerm(lines, columns)
    return ReferenceTerminal(term, lines, columns)


class Caller:
    """`received` is every byte that reached the terminal, and `screen` what they made of it."""

    def __init__(self, fd, term, size):
        self.fd, self.term = fd, term
        self.screen = emulator_for(term, *size)
        self.received = bytearray()
        self.closed = False

    @property
    def text(self):
        return self.screen.text

    def type(self, keys):
        data = keys.encode() if isinstance(keys, str) else keys
        while data:
            data = data[os.write(self.fd, data) :]

    def press(self, *capabilities):
        """Press keys of this terminal's own, such as `kcuu1`."""
        for name in capabilities:
            self.type(load_entry(self.term).strings[name])

    def answer(self, prompt, reply):
        """Wait until the cursor stands after `prompt`, and type a line."""
        self.until(lambda: self.cursor_line.rstrip().endswith(prompt.rstrip()), repr(prompt))
        mark = len(self.received)
        self.type(reply + "\r")
        self.until(lambda: b"\n" in self.received[mark:] or self.closed, "the end of the line")

    def log_in(self, user, password):
        self.answer("login:", user)
        self.answer("Password:", password)
        return self

    @property
    def cursor_line(self):
        return self.screen.window().rows[self.screen.cursor[0]].text

    def expect(self, *texts):
        self.until(lambda: all(text in self.text for text in texts), f"{texts} on the screen")
        return self

    def expect_bytes(self, *wanted):
        """For modes and the like, which may come later than the text of their frame."""
        self.until(lambda: all(each in self.received for each in wanted), f"{wanted}")
        return self

    def find(self, pattern):
        return self.until(lambda: re.search(pattern, self.text), f"/{pattern}/ on the screen")

    def until(self, condition, what="the condition", seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            problem = "it closed" if self.closed else time.monotonic() > deadline and "time is up"
            assert not problem, f"waiting for {what}, {problem}. The screen:\n{self.text}"
            self.read(0.05)
        return result

    def until_closed(self):
        self.until(lambda: self.closed, "the end of the call")
        return self

    def read(self, seconds=0):
        """Take in what has come, or comes within `seconds`. Returns whether there was any."""
        poller = select.poll()
        poller.register(self.fd, select.POLLIN)
        if self.closed or not poller.poll(seconds * 1000):
            return False
        try:
            data = os.read(self.fd, 1 << 16)
        except OSError:
            data = b""
        self.closed = not data
        self._show(data)
        return bool(data)

    def _show(self, data):
        self.received += data
        self.screen.feed(data)
        if isinstance(self.screen, VTerm) and (replies := self.screen.replies()):
            with contextlib.suppress(OSError):
                self.type(replies)


class Program(Caller):
    """A program with a PTY as its controlling terminal."""

    def __init__(self, command, term="xterm-256color", size=(24, 80), env=(), cwd=None):
        master, self.slave = os.openpty()
        termios.tcsetwinsize(master, size)
        locale = "C.UTF-8" if term.startswith("xterm") else "C"
        environment = {"PATH": os.environ["PATH"], "TERM": term, "LANG": locale, **dict(env)}
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.slave)
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *map(str, command)], env=environment, cwd=cwd, **streams
        )
        self.tty_name = os.ttyname(self.slave)
        os.close(self.slave)
        super().__init__(master, term, size)

    def resize(self, lines, columns):
        self.screen.resize(lines, columns)
        termios.tcsetwinsize(self.fd, (lines, columns))

    def exit_status(self):
        self.until_closed()
        return self.process.wait(PATIENCE)

    def hang_up(self):
        if self.fd is not None:
            self.process.kill()
            self.process.wait()
            os.close(self.fd)
            self.fd, self.closed = None, True


class RawCaller(Caller):
    """A terminal wired straight to a TCP port."""

    def __init__(self, port, term="xterm-256color", size=(24, 80), host="127.0.0.1", source=None):
        self.socket = socket.create_connection((host, port), source_address=source and (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(self.socket.fileno(), term, size)

    def hang_up(self):
        self.socket.close()
        self.closed = True
