"""Proof of how much a `keeps_screen` terminal has received, carried from one call to the next.

TCP gives it: if nothing is unacknowledged when a call ends, the terminal has had all that
was sent. The count goes into a file, which the next call replaces with a claim of its own. A call
writes its count only over its own claim, so one that lingers in another worker proves nothing.
"""

import contextlib
import fcntl
import hashlib
import secrets
import socket
import struct
import termios
from collections.abc import Callable
from pathlib import Path

from termhost.calls.call import unprovable_count
from termhost.config import Endpoint
from termhost.store.state_dir import StateDir
from termhost.util.background import on_disk
from termhost.util.files import write_private

_open_calls: dict[str, "KeptScreen"] = {}


class KeptScreen:
    """One call's count of the bytes that a `keeps_screen` terminal has received."""

    def __init__(
        self,
        state: StateDir,
        listener: Endpoint,
        address: str,
        sock: socket.socket,
        hang_up: Callable[[], None],
    ) -> None:
        self.token = hashlib.sha256(str(listener).encode()).hexdigest()[:32]
        self._path = state.run / f"{self.token}.received"
        self._address = address
        self._claim = f"open {secrets.token_hex(8)}"
        self._received: int | None = None
        # The transport's own descriptor may be closed before the frontend hears of it.
        self._sock = sock.dup()
        self._hang_up = hang_up
        # The terminal has one line, so a call of its that still looks open is dead.
        if earlier := _open_calls.get(self.token):
            earlier._hang_up()
        _open_calls[self.token] = self

    async def begin(self) -> int:
        """How many bytes the terminal has had so far."""
        address, _, count = (await on_disk(_swap, self._path, self._claim)).partition(" ")
        proven = address == self._address and count.isdecimal()
        self._received = int(count) if proven else unprovable_count()
        return self._received

    def end(self, sent: int, unsent: bool) -> None:
        if _open_calls.get(self.token) is not self:
            return
        del _open_calls[self.token]
        with self._sock:
            answer = fcntl.ioctl(self._sock, termios.TIOCOUTQ, bytes(4))
        if self._received is not None and not unsent and struct.unpack("i", answer) == (0,):
            on_disk(_swap, self._path, f"{self._address} {self._received + sent}", self._claim)


def _swap(path: Path, new: str, only_for: str | None = None) -> str:
    old = ""
    with contextlib.suppress(OSError):
        old = path.read_text(errors="replace")
    if only_for in (None, old):
        with contextlib.suppress(OSError):
            path.unlink(missing_ok=True)
            write_private(path, new.encode())
    return old
