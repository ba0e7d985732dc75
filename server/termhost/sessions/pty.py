"""The server's side of an app's PTY.

A turn reads and interprets all the output that is waiting, so that a page is painted whole. It ends
early when its time is up, so that no app, however much it writes or however costly its sequences,
delays the others. Such an app's next turn waits in the queue of `util.turns`.
"""

import contextlib
import errno
import fcntl
import os
import select
import termios
import time
from collections.abc import Callable, Iterator
from time import monotonic

from curterm import Size
from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor, Pause
from termhost.util.turns import REST_SECONDS, TURN_SECONDS, TurnTimer

REOPEN_SECONDS = 1
MAX_READS_AFTER_EXIT = 64

_TIOCGPTPEER = 0x5441
_ATIME_SECONDS = 8
_TTY_BUFFER_BYTES = 4095
_ECHO_BYTES = 4
"""A turn that begins with no more than one character is an echo, and does not look for more."""


class Pty:
    def __init__(
        self,
        fd: int,
        *,
        read: Callable[[int], bytes],
        interpret: Callable[[bytes, float], bool],
        on_turn_end: Callable[[float], None],
        on_input_drained: Callable[[], None],
    ) -> None:
        """`interpret` gets output and a deadline, and returns whether it has caught up.

        `on_turn_end` gets the seconds that the turn took.
        """
        self.settled = True
        """Whether all that was read has been interpreted."""
        self.has_more = False
        """Whether the last turn left output unread or uninterpreted, or its last read was full."""
        self._fd, self._read_output = fd, read
        self._interpret, self._on_turn_end = interpret, on_turn_end
        self._descriptor = Descriptor(fd, self._on_readable, on_input_drained)
        self._reading = self._descriptor.reading
        self._waiting = select.poll()
        """Not `has_unread`, which misses output that the kernel has yet to pass through the tty."""
        self._waiting.register(fd, select.POLLIN)
        self._next_turn = TurnTimer(self._take_turn)
        self._reopen = Timer(lambda: self._reading.set(Pause.NO_WRITER, False))
        self._on_finished: Callable[[], None] | None = None
        self._reads_left = MAX_READS_AFTER_EXIT
        self._ran_out_of_time = self._was_full = False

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

    def wait_for_caller(self, wait: bool) -> None:
        self._reading.set(Pause.OUTPUT_FULL, wait)

    def read_soon(self) -> None:
        self._next_turn.start(0)

    def discard_input(self) -> None:
        self._descriptor.backlog.clear()
        with contextlib.suppress(OSError, termios.error), self._apps_side() as tty:
            termios.tcflush(tty, termios.TCIFLUSH)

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

    def _on_readable(self) -> None:
        if self._ran_out_of_time:
            self._next_turn.start(0)
        else:
            self._take_turn()

    def _take_turn(self) -> None:
        started, resumed = monotonic(), not self.settled
        output = b"" if resumed else self._read()
        if output or resumed:
            is_echo = 0 < len(output) <= _ECHO_BYTES
            while True:
                self.settled = self._interpret(output, started + TURN_SECONDS)
                seconds = monotonic() - started
                # Half the turn is kept for the last read, so that a flood seldom has to rest.
                self._ran_out_of_time = seconds >= TURN_SECONDS / 2
                if output:
                    self._was_full = len(output) >= _TTY_BUFFER_BYTES
                is_waiting = not is_echo and bool(self._waiting.poll(0))
                # A turn that finishes an earlier read ends there, for a resize or a checkpoint.
                if resumed or self._ran_out_of_time or not is_waiting:
                    break
                if not (output := self._read()):
                    break
            self.has_more = is_waiting or self._was_full or not self.settled
            if resumed or not self.settled:
                self._reading.set(Pause.BUSY, not self.settled)
            if not self.settled:
                self._next_turn.start(REST_SECONDS)
            self._on_turn_end(seconds)
        if self._on_finished:
            if self._reads_left or not self.settled:
                self._next_turn.start(0)
            else:
                self._on_finished()

    def _read(self) -> bytes:
        """Nothing if there is nothing, or if reading is paused."""
        if self._on_finished:
            if not self._reads_left:
                return b""
            self._reads_left -= 1
        elif self._reading.paused:
            return b""
        try:
            return self._read_output(self._fd)
        except OSError as error:
            if error.errno != errno.EAGAIN:
                # No process has the terminal open, though one may yet open it again.
                self._reading.set(Pause.NO_WRITER, True)
                self._reopen.start(REOPEN_SECONDS)
            if self._on_finished:
                self._reads_left = 0
            return b""
