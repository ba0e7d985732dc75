"""The app's side of a ZMODEM transfer: what it writes meanwhile is taken out of its output.

    RUNNING ── the app's ZFIN ──▶ CLOSING ── OO from either side, or silence ──▶ OVER
       ├────── the app aborts ─────────────────────────────────────────────────▶ OVER
       └─ the caller aborts, is silent or has gone ─▶ CANCELLED ── the app stops ─▶ OVER

A cancelled app still has part of a file on its way, which is dropped. An app's last words may never
come: lrzsz flushes its tty as it exits, and on a busy machine a PTY then loses them.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from time import monotonic

from termhost.sessions.pty import Pty
from termhost.util import zmodem
from termhost.util.background import Timer

MAX_SILENCE_SECONDS = 30
MAX_CANCEL_SECONDS = 5
"""How long output is dropped for, if a cancelled app goes on writing."""
MAX_LEFTOVER_BYTES = 64 << 10
PAUSE_SECONDS = 1

_ABORT = re.compile(rb"\x18{5,}\x08*")
_LAST_HEADER = re.compile(rb"(?s).*\x18B[0-9a-f]{14}[\r\n\x8a\x8d\x11]*([^\x18]*)")
_AFTER_ABORT = b"\x18\b"
_CLOSING = re.compile(rb"(?:%s|[\r\n\x8a\x8d\x11])*(O{0,2})" % re.escape(zmodem.FINISH))
_TAIL_BYTES = len(zmodem.FINISH) - 1


class Phase(Enum):
    RUNNING = auto()
    CLOSING = auto()
    CANCELLED = auto()
    OVER = auto()


class Transfer:
    """One transfer. The app is not read while it has output that the player has yet to take."""

    def __init__(self, pty: Pty, input_limit: int, on_change: Callable[["Transfer"], None]) -> None:
        self.phase = Phase.RUNNING
        self.ending = "finished"
        self.leftover = b""
        """What a cancelled app wrote after its last ZMODEM, and so for the screen."""
        self._app_sends = False
        self._pty, self._input_limit, self._on_change = pty, input_limit, on_change
        self._for_caller = self._apps_tail = self._callers_tail = b""
        self._active_at = self._phase_began = monotonic()
        self._patience: float = MAX_SILENCE_SECONDS
        self._timer = Timer(self._check_time)
        self._timer.start(MAX_SILENCE_SECONDS)

    @property
    def is_open(self) -> bool:
        """Whether the caller is still a party to it."""
        return self.phase in (Phase.RUNNING, Phase.CLOSING)

    @property
    def input_is_full(self) -> bool:
        return self.is_open and self._pty.unread_input >= self._input_limit

    def from_app(self, output: bytes) -> bytes:
        """Returns what follows the transfer, which is for the screen."""
        # An app that has gone back to its menus is as good as silent.
        if zmodem.CAN in output or self.phase is Phase.CANCELLED:
            self._active_at = monotonic()
        if self.phase is Phase.CLOSING:
            return self._close(output)
        joined = self._apps_tail + output
        self._apps_tail = joined[-_TAIL_BYTES:]
        if abort := _ABORT.search(joined):
            if self.phase is Phase.RUNNING:
                self.ending = "cancelled by the app"
                self._pass_on(joined[len(joined) - len(output) : abort.end()])
            # What is left of an upload would be keys to whatever reads next.
            self._pty.discard_input()
            self.leftover = b""
            self._enter(Phase.OVER)
            return joined[abort.end() :].lstrip(_AFTER_ABORT)
        if self.phase is Phase.CANCELLED:
            if zmodem.CAN in output:
                header = _LAST_HEADER.fullmatch(output)
                self.leftover = header[1] if header else b""
            elif len(self.leftover) < MAX_LEFTOVER_BYTES:
                self.leftover += output
            return b""
        self._app_sends |= zmodem.OFFER in joined
        if (finish := joined.find(zmodem.FINISH)) < 0:
            self._pass_on(output)
            return b""
        end = finish + len(zmodem.FINISH)
        self._pass_on(joined[len(joined) - len(output) : end])
        self._apps_tail = self._callers_tail = b""
        self._enter(Phase.CLOSING)
        return self._close(joined[end:])

    def from_caller(self, data: bytes) -> None:
        if not self.is_open:
            return
        self._active_at = max(self._active_at, monotonic())
        joined = self._callers_tail + data
        self._callers_tail = joined[-_TAIL_BYTES:]
        if zmodem.ABORTED in joined:
            self.cancel("cancelled by the caller")
            return
        self._pty.write(data)
        if self.phase is Phase.CLOSING and zmodem.OVER_AND_OUT in joined:
            self._enter(Phase.OVER)
        elif self.phase is Phase.CLOSING and zmodem.FINISH in joined:
            self._timer.cancel()
            self._patience = PAUSE_SECONDS
            self._check_time()

    def take_output(self) -> bytes:
        output, self._for_caller = self._for_caller, b""
        self._pty.wait_for_caller(False)
        return output

    def allow_for_line(self, seconds: float) -> None:
        """What was taken will be this long on a slow line, which is not silence."""
        if seconds:
            self._active_at = monotonic() + seconds

    def cancel(self, cause: str) -> None:
        """Tell both sides to stop."""
        if self.phase is Phase.RUNNING:
            self.ending, self._for_caller = cause, zmodem.ABORT
            self._pty.wait_for_caller(False)
            self._pty.discard_input()
            self._pty.write(zmodem.ABORT)
            self._enter(Phase.CANCELLED)
        elif self.phase is Phase.CLOSING:
            self._enter(Phase.OVER)

    def abandon(self) -> None:
        """The PTY is closing."""
        self._timer.cancel()
        self.phase = Phase.OVER

    def _close(self, output: bytes) -> bytes:
        closing = _CLOSING.match(output)
        assert closing
        self._pass_on(closing[0])
        self._apps_tail += closing[1]
        if closing.end() < len(output) or zmodem.OVER_AND_OUT in self._apps_tail:
            self._enter(Phase.OVER)
        return output[closing.end() :]

    def _pass_on(self, output: bytes) -> None:
        self._for_caller += output
        self._pty.wait_for_caller(bool(self._for_caller))
        self._on_change(self)

    def _enter(self, phase: Phase) -> None:
        if self.phase is Phase.CLOSING and self._app_sends:
            self._for_caller += zmodem.OVER_AND_OUT[len(self._apps_tail) :]
        self.phase = phase
        self._active_at = self._phase_began = monotonic()
        self._timer.cancel()
        if phase is Phase.OVER:
            self._pty.wait_for_caller(False)
        else:
            self._check_time()
        self._on_change(self)

    def _check_time(self) -> None:
        if self.phase is Phase.CANCELLED:
            due = min(self._active_at + PAUSE_SECONDS, self._phase_began + MAX_CANCEL_SECONDS)
        else:
            due = self._active_at + self._patience
        if (left := due - monotonic()) > 0:
            self._timer.start(left)
        elif self.phase is Phase.RUNNING:
            self.cancel("silence")
        else:
            self._enter(Phase.OVER)
