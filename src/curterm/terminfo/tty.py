"""What the kernel can tell about the device behind a file descriptor."""

import os
import re
import select
import termios
import time
from contextlib import suppress
from typing import NamedTuple

SPEEDS: dict[int, int] = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if re.fullmatch(r"B\d+", name)
}
"""Bits per second by termios code."""

_MINUTE_NS = 60 * 10**9


class Size(NamedTuple):
    lines: int
    columns: int


def line_speed(fd: int) -> int:
    """The output speed in bits per second, or 0 if `fd` is not a terminal."""
    try:
        return SPEEDS.get(termios.tcgetattr(fd)[5], 0) if os.isatty(fd) else 0
    except termios.error:
        return 0


def window_size(fd: int) -> Size:
    """With 0 for what is not known."""
    try:
        columns, lines = os.get_terminal_size(fd)
    except OSError:
        return Size(0, 0)
    return Size(lines, columns)


def watch_writes(fd: int) -> str:
    """A mark by which `written_since` can tell that any process has written to a tty.

    Linux changes a tty's modification time only when that is some seconds out of date, so as not
    to give away the rhythm of typing. Setting it back makes the very next write show.
    """
    if not os.isatty(fd):
        return ""
    status, past = os.fstat(fd), time.time_ns() - _MINUTE_NS
    if status.st_mtime_ns > past + _MINUTE_NS // 2:
        with suppress(OSError):
            os.utime(fd, ns=(status.st_atime_ns, past))
    status = os.fstat(fd)
    return f"{status.st_dev}:{status.st_rdev} {status.st_mtime_ns}"


def written_since(fd: int, moment: int, mark: str) -> bool:
    """Exact with a mark made on this tty at `moment`; otherwise blind for up to 8 seconds."""
    if not os.isatty(fd):
        return False
    status = os.fstat(fd)
    device, _, modified = mark.partition(" ")
    if device == f"{status.st_dev}:{status.st_rdev}":
        return modified != str(status.st_mtime_ns)
    just_created = status.st_mtime_ns == status.st_ctime_ns
    return status.st_mtime_ns > moment and not just_created


def write_all(fd: int, data: bytes) -> None:
    """Write all of `data`, waiting for room even if `fd` is non-blocking."""
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(fd, rest) :]
        except BlockingIOError:
            poller = select.poll()
            poller.register(fd, select.POLLOUT)
            poller.poll()
