"""What the kernel can tell about the device behind a file descriptor."""

import os
import re
import select
import termios

SPEEDS: dict[int, int] = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if re.fullmatch(r"B\d+", name)
}
"""Bits per second by termios code."""


def line_speed(fd: int) -> int:
    """The output speed in bits per second, or 0 if `fd` is not a terminal."""
    try:
        return SPEEDS.get(termios.tcgetattr(fd)[5], 0) if os.isatty(fd) else 0
    except termios.error:
        return 0


def window_size(fd: int) -> tuple[int, int]:
    """Lines and columns, with 0 for what is not known."""
    try:
        columns, lines = os.get_terminal_size(fd)
    except OSError:
        return 0, 0
    return lines, columns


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
