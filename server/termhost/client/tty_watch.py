"""Whether anything but the server's output has touched the terminal.

The evidence is the terminal's modification time. It is set back after each write of the client's
own, so any later change is another process's. Where it cannot be set, there is always doubt.
"""

import os
import time

from curterm import watch_writes, written_since

_BLIND_NS = 8 * 10**9
"""Linux does not update a time that is less than this out of date."""


class TtyWatch:
    """Notices writes to the terminal by other processes, such as `wall`."""

    def __init__(self, fd: int) -> None:
        self._in_doubt = False
        self._fd = fd
        self._mark: tuple[int, str] | None = None

    def before_writing(self) -> None:
        self._look()
        self._mark = None

    def after_writing(self) -> None:
        now = time.time_ns()
        self._mark = now, watch_writes(self._fd)
        self._in_doubt |= os.fstat(self._fd).st_mtime_ns > now - _BLIND_NS

    def disturbed(self) -> None:
        """The screen may have changed in a way that no write shows."""
        self._in_doubt = True

    def untouched(self) -> bool:
        """Whether the screen has been left alone since this was last asked."""
        self._look()
        untouched, self._in_doubt = not self._in_doubt, False
        self.after_writing()
        return untouched

    def _look(self) -> None:
        self._in_doubt |= self._mark is not None and written_since(self._fd, *self._mark)
