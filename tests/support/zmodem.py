"""lrzsz at the caller's end, run as a terminal program runs it once it has seen a header."""

import contextlib
import os
import select
import socket
import subprocess
import time

from tests.support.programs import require
from tests.support.waiting import PATIENCE

HEADER = b"**\x18B0"


def await_header(caller):
    mark = len(caller.received)
    caller.until(lambda: HEADER in caller.received[mark:], "a ZMODEM header")


def run_lrzsz(caller, folder, program, *arguments):
    """Give it the caller's line until it ends, and return its status."""
    await_header(caller)
    ours, theirs = socket.socketpair()
    command = [require(program, "lrzsz"), "--quiet", "--binary", *arguments]
    with theirs:
        process = subprocess.Popen(command, stdin=theirs, stdout=theirs, cwd=folder)
    os.set_blocking(caller.fd, False)
    ours.setblocking(False)
    try:
        _join(ours.fileno(), caller.fd)
        return process.wait(PATIENCE)
    finally:
        os.set_blocking(caller.fd, True)
        ours.close()
        process.kill()
        process.wait()


def _join(program, line):
    waiting, other = {program: b"", line: b""}, {program: line, line: program}
    deadline = time.monotonic() + 4 * PATIENCE
    while time.monotonic() < deadline:
        sources = [fd for fd in other if not waiting[other[fd]]]
        readable, writable, _ = select.select(sources, [fd for fd in other if waiting[fd]], [], 1)
        with contextlib.suppress(BlockingIOError, BrokenPipeError):
            for fd in readable:
                try:
                    waiting[other[fd]] = os.read(fd, 1 << 16)
                except ConnectionResetError:
                    return
                if not waiting[other[fd]]:
                    return
            for fd in writable:
                waiting[fd] = waiting[fd][os.write(fd, waiting[fd]) :]
    raise AssertionError("the transfer did not end")
