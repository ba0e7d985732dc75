"""As much of ZMODEM as it takes to see a transfer begin and end.

Its escape byte is CAN. File data never has two of those in a row, and the painter never sends
one as ZMODEM does.
"""

import re
from binascii import crc_hqx
from time import monotonic

CAN = b"\x18"
ABORT = CAN * 10 + b"\b" * 10
ABORTED = CAN * 5
OFFER = b"**\x18B00"
FINISH = b"**\x18B0800000000022d"
OVER_AND_OUT = b"OO"
RESUME = CAN + b"\0"
"""Not ZMODEM's: it follows a transfer, for `TransferWatch`. A terminal ignores it."""
FORGET_SECONDS = 120

_OPENING = b"**\x18B0"
_START = re.compile(rb"\*\*\x18B(0[01][0-9a-f]{12})")
_CUT_START = re.compile(rb"(?<=\*\*)\x18(?:B(?:0(?:[01][0-9a-f]{0,11})?)?)?\Z")


def find_start(output: bytes) -> int:
    """Where a sender's or a receiver's first header is, with a right checksum; or -1."""
    headers = _START.finditer(output)
    return next((h.start() for h in headers if not crc_hqx(bytes.fromhex(h[1].decode()), 0)), -1)


def cut_start(output: bytes) -> bytes:
    """The end of `output` that may become such a header, less its two stars."""
    found = _CUT_START.search(output)
    return found[0] if found else b""


class TransferWatch:
    """Tells a frontend when its caller is sending a file, whose line ends are not keys.

    It goes by the call's output, since the session may be in another worker or on another node.
    If that dies, a transfer is forgotten once ZMODEM has not been seen for `FORGET_SECONDS`.
    """

    def __init__(self) -> None:
        self._tail = b""
        self._seen_at: float | None = None

    def sent(self, output: bytes) -> None:
        joined = self._tail + output
        self._tail = joined[1 - len(_OPENING) :]
        if CAN in joined:
            opened, resumed = joined.rfind(_OPENING), joined.rfind(RESUME)
            if resumed > opened:
                self._seen_at = None
            elif opened >= 0 or self._seen_at is not None:
                self._seen_at = monotonic()

    def is_transfer(self, received: bytes) -> bool:
        if self._seen_at is not None:
            if monotonic() - self._seen_at > FORGET_SECONDS:
                self._seen_at = None
            elif CAN in received:
                self._seen_at = monotonic()
        return self._seen_at is not None
