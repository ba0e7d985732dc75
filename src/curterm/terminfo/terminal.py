"""A terminal: an entry, a file descriptor, a size, a speed, and a queue of output.

The current one, `cur_term`, is a context variable, so each thread and asyncio task has its own.
Output is queued until `flush`, which writes it to the descriptor and may block. A program with an
event loop gives the terminal an `output` function instead, and then no call blocks.
"""

import os
import time
from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from typing import Protocol

from curterm.errors import ERR, OK, CurtermError, SetupError
from curterm.terminfo.database import load_entry
from curterm.terminfo.entry import Entry
from curterm.terminfo.padding import pad
from curterm.terminfo.print_job import print_job
from curterm.terminfo.tty import (
    Size,
    TtyModes,
    get_modes,
    line_speed,
    tty_for,
    unprocessed,
    window_size,
    write_all,
)

MAX_SIZE = 32767
"""The most lines or columns that are believed of the environment or of a window."""

Output = Callable[[list[bytes | float]], None]
"""Takes bytes to send, and seconds to wait between them."""

cur_term: ContextVar["Terminal | None"] = ContextVar("cur_term", default=None)
_use_env = ContextVar("use_env", default=True)


class Painter(Protocol):
    """A `Screen`, as far as this layer knows it."""

    def pass_to(self, terminal: "Terminal") -> None: ...


class Terminal:
    def __init__(
        self,
        entry: Entry,
        fd: int = 1,
        *,
        size: tuple[int, int] | None = None,
        baud: int | None = None,
        output: Output | None = None,
    ) -> None:
        """`size` is (lines, columns), and `baud` is bits per second or 0 for unknown."""
        if baud is not None and baud < 0:
            raise ValueError(f"a line's speed cannot be {baud}")
        self.entry = entry
        self.fd = fd
        self.output = output
        self.lines, self.columns = _choose_size(entry, fd, size)
        self.baud = line_speed(tty_for(fd)) if baud is None else baud
        self.name = entry.name
        """The name that setupterm was given, which may be an alias."""
        self.pad_byte = entry.strings.get("pad", b"")[:1] or b"\0"
        self.cursor_up = entry.strings.get("cuu1")
        self.backspace = entry.strings.get("OTbc")
        """With the two before it, termcap's PC, UP and BC."""
        self.statics: dict[str, int] = {}
        """tparm's variables A to Z."""
        self.screen: Painter | None = None
        """Where the screen layer keeps this terminal's Screen."""
        self.shell_mode: TtyModes | None = None
        self.prog_mode: TtyModes | None = None
        """With `shell_mode`, the tty's modes as last saved."""
        self.written = 0
        """How many bytes have ever been queued."""
        self.last_output = 0
        """When output last left the queue, in nanoseconds since the epoch."""
        self._size_is_entrys = size is None and not _use_env.get()
        self._queue: list[bytes | float] = []
        self._tail = bytearray()
        self._has_exact = False

    def __repr__(self) -> str:
        return f"<Terminal {self.name} {self.lines}x{self.columns} on fd {self.fd}>"

    @property
    def size(self) -> Size:
        return Size(self.lines, self.columns)

    def number(self, name: str) -> int:
        """A numeric capability, or -1. Lines and columns are this terminal's own."""
        size = {} if self._size_is_entrys else {"lines": self.lines, "cols": self.columns}
        return size.get(name, self.entry.numbers.get(name, -1))

    def written_since(self, moment: int) -> bool:
        """Whether output is waiting, or has left after `moment`, a `time.time_ns()`."""
        return bool(self._queue or self._tail) or self.last_output > moment

    def write(self, data: bytes) -> None:
        """Queue `data` as it is."""
        self._tail += data
        self.written += len(data)

    def write_exact(self, data: bytes) -> None:
        """Queue `data`, and have the next `flush` turn a tty's output processing off meanwhile."""
        self._tail += data
        self.written += len(data)
        self._has_exact = True

    def putc(self, byte: int) -> None:
        """The output function for tputs and vidputs. Unlike `write`, it also flushes."""
        self.write(bytes([byte & 0xFF]))
        self.flush()

    def put(self, string: bytes, affected: int = 1) -> None:
        """Queue a capability string with its padding."""
        if b"$<" not in string:
            self.write(string)
            return
        for piece in self.padded(string, affected):
            if isinstance(piece, bytes):
                self.write(piece)
            else:
                self.delay(piece)

    def padded(self, string: bytes, affected: int = 1) -> list[bytes | float]:
        """What `put` would queue."""
        always = string in (self.entry.strings.get("bel"), self.entry.strings.get("flash"))
        return pad(string, self.entry, self.baud, affected, always=always, pad_byte=self.pad_byte)

    def delay(self, seconds: float) -> None:
        """Queue a wait."""
        if seconds > 0:
            self._close_tail()
            self._queue.append(float(seconds))

    def take(self) -> list[bytes | float]:
        """Empty the queue into the caller's hands: bytes to send, and seconds to wait."""
        self._close_tail()
        queue, self._queue, self._has_exact = self._queue, [], False
        if queue:
            self.last_output = time.time_ns()
        return queue

    def flush(self) -> None:
        """Pass the queue to `output`, or else write it, blocking for as long as that takes."""
        if self.output:
            self.output(self.take())
            return
        with unprocessed(self.fd) if self._has_exact else nullcontext():
            for piece in self.take():
                if isinstance(piece, bytes):
                    write_all(self.fd, piece)
                else:
                    time.sleep(piece)

    def mcprint(self, data: bytes) -> int:
        """Queue `data` for the printer, and count the bytes it will get. ENODEV if it has none."""
        job, printed = print_job(self.entry, data)
        self.write(job)
        return printed

    def _close_tail(self) -> None:
        if self._tail:
            self._queue.append(bytes(self._tail))
            self._tail.clear()


def _choose_size(entry: Entry, fd: int, size: tuple[int, int] | None) -> tuple[int, int]:
    """Each dimension from the first source that knows it."""
    sources = [(entry.numbers.get("lines", 0), entry.numbers.get("cols", 0)), (24, 80)]
    if size is not None:
        sources.insert(0, size)
    elif _use_env.get():
        sources[:0] = (_number_in("LINES"), _number_in("COLUMNS")), window_size(tty_for(fd))
    lines, columns = (
        next(value for value in values if 0 < value <= MAX_SIZE)
        for values in zip(*sources, strict=True)
    )
    return lines, columns


def _number_in(variable: str) -> int:
    try:
        return int(os.environ.get(variable, ""))
    except ValueError:
        return 0


def current_terminal() -> Terminal:
    terminal = cur_term.get()
    if terminal is None:
        raise CurtermError("this thread or task has no terminal: call setupterm first")
    return terminal


def use_env(enabled: bool) -> None:
    """Whether later terminals of this context take their size from LINES, COLUMNS or the window."""
    _use_env.set(enabled)


def setupterm(
    term: str | None = None,
    fd: int = 1,
    *,
    size: tuple[int, int] | None = None,
    baud: int | None = None,
    output: Output | None = None,
) -> Terminal:
    """Make a terminal of type `term`, or else $TERM, the current one of this context."""
    name = os.environ.get("TERM") if term is None else term
    if name is None or (term is None and not name):
        raise SetupError("no terminal type was given, and TERM is not set", errret=-1)
    entry = load_entry(name)
    if "gn" in entry.flags:
        raise SetupError(f"{name!r} is a generic terminal type: name a specific one")
    if "hc" in entry.flags:
        raise SetupError(f"{name!r} is a hardcopy terminal", errret=1)
    terminal = Terminal(entry, fd, size=size, baud=baud, output=output)
    terminal.name = name
    terminal.shell_mode = terminal.prog_mode = get_modes(tty_for(fd))
    previous = set_curterm(terminal)
    if previous is not None and previous.fd == fd:
        terminal.last_output = previous.last_output
    return terminal


def setterm(term: str | None) -> Terminal:
    return setupterm(term, 1)


def restartterm(
    term: str | None = None,
    fd: int = 1,
    *,
    size: tuple[int, int] | None = None,
    baud: int | None = None,
    output: Output | None = None,
) -> Terminal:
    """Like setupterm, but the new type, speed and descriptor get a copy of the virtual screen."""
    previous = cur_term.get()
    terminal = setupterm(term, fd, size=size, baud=baud, output=output)
    if previous and previous.fd == fd and previous.shell_mode:
        terminal.shell_mode, terminal.prog_mode = previous.shell_mode, previous.prog_mode
    if previous and previous.screen:
        previous.screen.pass_to(terminal)
    return terminal


def set_curterm(terminal: Terminal | None) -> Terminal | None:
    """Make `terminal` the current one, and return the one that was."""
    previous = cur_term.get()
    cur_term.set(terminal)
    return previous


def del_curterm(terminal: Terminal | None) -> int:
    """Let go of `terminal` and its screen. Its file descriptor stays open."""
    if terminal is None:
        return ERR
    terminal.screen = None
    if cur_term.get() is terminal:
        cur_term.set(None)
    return OK
