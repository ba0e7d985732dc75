"""The server's side of an app's PTY.

A turn reads and interprets all the output that is waiting, so that a page is painted whole. It ends
early when its time is up, so that no app, however much it writes or however costly its sequences,
delays the others.
"""

import contextlib
import errno
import fcntl
import os
import re
import termios
import time
from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic

from curterm import Size
from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor, Pause

TURN_SECONDS = 0.003
REST_SECONDS = 0.002
REOPEN_SECONDS = 1
MAX_READS_AFTER_EXIT = 64

_TIOCGPTPEER = 0x5441
_ATIME_SECONDS = 8
_ECHO_BYTES = 4
"""A turn that begins with no more than one character is an echo, and does not look for more."""

# Eight bytes can ask for a character to be repeated 65,535 times.
_LONG_REPEAT = re.compile(rb"[0-9]{3}b")
_CAUTIOUS_SLICE, _SLICE = 32, 512


def slices(output: bytes) -> list[bytes]:
    """`output` in pieces, none of which can take the emulator long."""
    if len(output) <= _CAUTIOUS_SLICE or b"\x1b" not in output:
        return [output]
    step = _CAUTIOUS_SLICE if _LONG_REPEAT.search(output) else _SLICE
    return [output[start : start + step] for start in range(0, len(output), step)]


class Pty:
    def __init__(
        self,
        fd: int,
        *,
        read: Callable[[int], bytes],
        interpret: Callable[[bytes], None],
        on_turn_end: Callable[[float], None],
        on_input_drained: Callable[[], None],
    ) -> None:
        """`on_turn_end` gets the seconds that the turn took."""
        self._fd, self._read_output = fd, read
        self._interpret, self._on_turn_end = interpret, on_turn_end
        self._descriptor = Descriptor(fd, self._take_turn, on_input_drained)
        self._reading = self._descriptor.reading
        self._pending: deque[bytes] = deque()
        self._next_turn = Timer(self._take_turn)
        self._reopen = Timer(lambda: self._reading.set(Pause.NO_WRITER, False))
        self._on_finished: Callable[[], None] | None = None
        self._reads_left = MAX_READS_AFTER_EXIT

    @property
    def settled(self) -> bool:
        """Whether all that was read has been interpreted."""
        return not self._pending

    @property
    def unread_input(self) -> int:
        return len(self._descriptor.backlog)

    def write(self, data: bytes) -> None:
        self._descriptor.write(data)

    def set_size(self, size: Size) -> None:
        with contextlib.suppress(termios.error):
            termios.tcsetwinsize(self._fd, size)

    def restart_output(self) -> None:
        """Undo a Ctrl-S. Linux's TCOON restarts output only after a TCOOFF."""
        with contextlib.suppress(OSError, termios.error), self._apps_side() as tty:
            termios.tcflow(tty, termios.TCOOFF)
            termios.tcflow(tty, termios.TCOON)

    def may_have_been_read(self, seconds: float) -> bool:
        """Whether the app may have read any input in the last `seconds`.

        The kernel takes more input only by the kilobyte, so a slow reader shows nowhere but in
        the tty's access time, which is kept to the nearest `_ATIME_SECONDS`.
        """
        with contextlib.suppress(OSError), self._apps_side() as tty:
            read_by = (os.fstat(tty).st_atime // _ATIME_SECONDS + 1) * _ATIME_SECONDS
            return -_ATIME_SECONDS <= time.time() - read_by < seconds
        return False

    def wait_for_disk(self, wait: bool) -> None:
        self._reading.set(Pause.DISK, wait)

    def stop_reading(self) -> None:
        self._reading.set(Pause.STOPPING, True)

    def finish(self, on_finished: Callable[[], None]) -> None:
        """The app has exited: read what it left, and then call `on_finished`."""
        self._on_finished = on_finished
        self.stop_reading()
        self._next_turn.start(0)

    def close(self) -> None:
        self._next_turn.cancel()
        self._reopen.cancel()
        self._descriptor.release()
        os.close(self._fd)

    @contextlib.contextmanager
    def _apps_side(self) -> Iterator[int]:
        flags = os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK | os.O_CLOEXEC
        tty = fcntl.ioctl(self._fd, _TIOCGPTPEER, flags)
        try:
            yield tty
        finally:
            os.close(tty)

    def _take_turn(self) -> None:
        pending, started = self._pending, monotonic()
        # A turn that finishes an earlier read ends there: resizes and checkpoints wait for that.
        resumed = bool(pending)
        more = not resumed and self._read() > _ECHO_BYTES
        if pending:
            while True:
                self._interpret(pending.popleft())
                seconds = monotonic() - started
                # Half the turn is kept for the last read, so that a flood seldom has to rest.
                if not pending and more and seconds < TURN_SECONDS / 2:
                    self._read()
                if not pending or seconds > TURN_SECONDS:
                    break
            if pending or resumed:
                self._reading.set(Pause.BUSY, bool(pending))
            if pending:
                self._next_turn.start(REST_SECONDS)
            self._on_turn_end(seconds)
        if self._on_finished:
            if pending or self._reads_left:
                self._next_turn.start(0)
            else:
                self._on_finished()

    def _read(self) -> int:
        """Add to what is pending, if reading is allowed. Returns how many bytes came."""
        if self._on_finished:
            if not self._reads_left:
                return 0
            self._reads_left -= 1
        elif self._reading.paused:
            return 0
        try:
            output = self._read_output(self._fd)
        except OSError as error:
            if error.errno != errno.EAGAIN:
                # No process has the terminal open, though one may yet open it again.
                self._reading.set(Pause.NO_WRITER, True)
                self._reopen.start(REOPEN_SECONDS)
            if self._on_finished:
                self._reads_left = 0
            return 0
        if output:
            self._pending += slices(output)
        return len(output)
