"""The emulator's replies on their way to an app, made true of the terminal that is calling."""

from collections.abc import Callable
from time import monotonic

from termhost.calls.call import TerminalInfo
from termhost.calls.families import Feature, features_of
from termhost.emulator import DARK, for_caller, tells_background
from termhost.sessions.program import Outputs
from termhost.util.background import Timer

ANSWER_SECONDS = 0.5
"""How long an app's question waits for a terminal that has yet to say what its background is."""
MAX_WAITING_REPLY_BYTES = 4096
_CHECK_SECONDS = 0.005


def background_of(info: TerminalInfo) -> int | None:
    """None if the terminal may yet say."""
    may_say = not info.answers and Feature.QUESTIONS in features_of(info.term or "")
    return DARK if info.background is None and not may_say else info.background


class Replies:
    """An app starts, and asks, sooner than a distant terminal answers. Replies keep their order."""

    __slots__ = (
        "_background",
        "_clipboard",
        "_deadline",
        "_outputs",
        "_send",
        "_timer",
        "_waiting",
    )

    def __init__(
        self, outputs: Outputs, clipboard: Callable[[], bool], send: Callable[[bytes], None]
    ) -> None:
        self._outputs, self._clipboard, self._send = outputs, clipboard, send
        self._background: int | None = None
        """That of the last player who was there for a question."""
        self._waiting = b""
        self._deadline = 0.0
        self._timer = Timer(self._send_when_known)

    def add(self, replies: bytes) -> None:
        if not self._waiting:
            self._deadline = monotonic() + ANSWER_SECONDS
        self._waiting += replies
        self._send_when_known()

    def close(self) -> None:
        self._timer.cancel()

    def _send_when_known(self) -> None:
        if tells_background(self._waiting):
            player = self._outputs.player
            background = player.background if player else self._background
            may_wait = monotonic() < self._deadline and len(self._waiting) < MAX_WAITING_REPLY_BYTES
            if background is None and may_wait:
                self._timer.start(_CHECK_SECONDS)
                return
            self._background = DARK if background is None else background
        replies, self._waiting = self._waiting, b""
        if replies:
            self._send(for_caller(replies, self._background or DARK, self._clipboard()))
