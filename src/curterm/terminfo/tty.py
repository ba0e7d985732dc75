"""What the kernel can tell about the device behind a file descriptor."""

import os
import re
import select
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

SPEEDS: dict[int, int] = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if re.fullmatch(r"B\d+", name)
}
"""Bits per second by termios code."""

TtyModes = list[Any]
"""As `termios.tcgetattr` gives them."""

_MINUTE_NS = 60 * 10**9
_OUTPUT_FLAGS = 1


class Size(NamedTuple):
    lines: int
    columns: int


def tty_for(fd: int) -> int:
    """Where to ask about the terminal: as in ncurses, standard error if output is redirected."""
    return 2 if fd == 1 and not os.isatty(fd) else fd


def get_modes(fd: int) -> TtyModes | None:
    try:
        return termios.tcgetattr(fd) if os.isatty(fd) else None
    except termios.error:
        return None


def set_modes(fd: int, modes: TtyModes) -> bool:
    try:
        termios.tcsetattr(fd, termios.TCSADRAIN, modes)
    except termios.error:
        return False
    return True


@contextmanager
def unprocessed(fd: int) -> Iterator[None]:
    """Keep a tty from adding a return to each line feed, which the painter uses to move down."""
    modes = get_modes(fd)
    if modes is None or not modes[_OUTPUT_FLAGS] & termios.OPOST:
        yield
        return
    raw = modes.copy()
    raw[_OUTPUT_FLAGS] &= ~termios.OPOST
    termios.tcsetattr(fd, termios.TCSANOW, raw)
    try:
        yield
    finally:
        termios.tcsetattr(fd, termios.TCSANOW, modes)


def line_speed(fd: int) -> int:
    """The output speed in bits per second, or 0 if `fd` is not a terminal."""
    modes = get_modes(fd)
    return SPEEDS.get(modes[5], 0) if modes else 0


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
