"""Descriptors for a Terminal to write to, and a context in which none is current."""

import os
import select
import tty

import pytest

import curterm


class Line:
    """A pipe, or a raw pseudo-terminal. A terminal writes to `fd`; `read` gives what arrived."""

    def __init__(self, pty=False):
        self.far_end, self.fd = os.openpty() if pty else os.pipe()
        if pty:
            tty.setraw(self.fd)

    def read(self):
        data = b""
        while select.select([self.far_end], [], [], 0)[0]:
            data += os.read(self.far_end, 65536)
        return data

    def close(self):
        os.close(self.fd)
        os.close(self.far_end)


@pytest.fixture
def no_terminal(monkeypatch):
    for variable in ("LINES", "COLUMNS"):
        monkeypatch.delenv(variable, raising=False)
    previous = curterm.set_curterm(None)
    yield
    curterm.set_curterm(previous)
    curterm.use_env(True)
