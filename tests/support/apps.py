"""Small apps for tests to host."""

import sys

_KEY_LOGGER = r"""
import os, sys, tty
tty.setraw(0)
os.write(1, sys.argv[1].encode() + b"typed:")
while data := os.read(0, 4096):
    os.write(1, repr(b'"' + data)[3:-1].replace("\\x1b", "^[").encode())
"""


def key_logger(greeting=""):
    """Writes `greeting` and `typed:`, and then spells out each byte that it reads."""
    return {"command": [sys.executable, "-ISc", _KEY_LOGGER, greeting]}


def script(text, **settings):
    return {"command": ["sh", "-c", text], **settings}
