"""Reading an app that may start transfers, so that they reach the player and nothing else.

Other apps are read straight into their journal. This one's output has to be looked at first.
"""

import contextlib
import os
from collections import deque
from pathlib import Path
from time import monotonic

from termhost import log
from termhost.config import Settings
from termhost.sessions.program import Outputs
from termhost.sessions.pty import Pty
from termhost.sessions.storage.journal import READ_BYTES
from termhost.sessions.transfer import Phase, Transfer
from termhost.util import zmodem
from termhost.util.background import on_disk

MAX_STARTS_A_SECOND = 5
"""Each costs a line of the log and work for the disk thread. Further headers are only text."""

_STARS = 2
_HEADER_BYTES = len(zmodem.FINISH)
_RUN_RECEIVER = b"rz\r"
"""A sender may begin with this, in case there is a shell at the other end."""


class TransferFilter:
    def __init__(self, pty: Pty, folder: Path, outputs: Outputs, settings: Settings) -> None:
        self.transfer: Transfer | None = None
        self._pty, self._outputs, self._settings = pty, outputs, settings
        self._mark = folder / "transfer"
        """Exists during a transfer, so that the next server does not take a file for output."""
        self._starts = deque([-1.0] * MAX_STARTS_A_SECOND, maxlen=MAX_STARTS_A_SECOND)
        self._leftover = b""
        self._shown = self._held = b""
        """The last bytes that went to the screen, and the start of a header that may follow."""
        if self._mark.exists():
            self._begin().cancel("the server restarted")

    def read(self, fd: int) -> bytes:
        """As `os.read`, less transfers."""
        room = READ_BYTES - _HEADER_BYTES
        if self._leftover:
            output, self._leftover = self._leftover[:room], self._leftover[room:]
            self._pty.read_soon()
        else:
            output = os.read(fd, room)
        if self.transfer:
            output = self.transfer.from_app(output)
        return output and self._before_transfer(output)

    def close(self) -> None:
        if self.transfer:
            self.transfer.abandon()

    def _before_transfer(self, output: bytes) -> bytes:
        """Stars are never held back, since they may be the echo of a password."""
        joined, first = self._shown + self._held + output, len(self._shown)
        if (start := zmodem.find_start(joined)) < 0 or monotonic() - self._starts[0] < 1:
            self._held = zmodem.cut_start(joined)
            end = len(joined) - len(self._held)
            self._shown = joined[:end][-_STARS:]
            return joined[first:end]
        self._shown = self._held = b""
        transfer = self._begin()
        if not self._outputs.player:
            transfer.cancel("nobody is attached")
        return joined[first:start].removesuffix(_RUN_RECEIVER) + transfer.from_app(joined[start:])

    def _begin(self) -> Transfer:
        self._starts.append(monotonic())
        limit = self._settings.config.limits.unread_input_bytes
        self.transfer = Transfer(self._pty, limit, self._follow)
        on_disk(_set_mark, self._mark, True)
        return self.transfer

    def _follow(self, transfer: Transfer) -> None:
        if transfer.phase is Phase.OVER:
            log.info("transfer-end", session=self._mark.parent.name, cause=transfer.ending)
            self.transfer, self._leftover = None, transfer.leftover
            self._pty.read_soon()
            on_disk(_set_mark, self._mark, False)
        if self._outputs.player:
            self._outputs.player.follow_transfer(transfer)


def _set_mark(mark: Path, exists: bool) -> None:
    with contextlib.suppress(OSError):
        if exists:
            mark.touch(0o600)
        else:
            mark.unlink()
