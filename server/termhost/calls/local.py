"""The terminal that a command was typed on."""

import asyncio
import contextlib
import io
import os
import signal
import sys
import termios
import tty
from collections.abc import Callable, Iterator

from curterm import Size
from termhost.errors import TermhostError


def require_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise TermhostError("this command needs a terminal as its input and output")


@contextlib.contextmanager
def raw_terminal(on_resize: Callable[[], None]) -> Iterator[io.FileIO]:
    """The terminal in raw mode, opened anew so that making it non-blocking affects nobody else."""
    require_terminal()
    try:
        fd = os.open(os.ttyname(1), os.O_RDWR | os.O_NOCTTY)
    except PermissionError:
        fd = os.open("/dev/tty", os.O_RDWR)
    loop = asyncio.get_running_loop()
    modes = termios.tcgetattr(0)
    tty.setraw(0, termios.TCSANOW)
    loop.add_signal_handler(signal.SIGWINCH, on_resize)
    try:
        with io.FileIO(fd, "r+") as terminal:
            yield terminal
    finally:
        loop.remove_signal_handler(signal.SIGWINCH)
        with contextlib.suppress(termios.error):
            termios.tcsetattr(0, termios.TCSADRAIN, modes)


def window_size() -> Size:
    return Size(*termios.tcgetwinsize(1))
