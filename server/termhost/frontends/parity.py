"""Seven data bits and a parity bit, from a terminal whose modem passes all eight on."""

import re

from termhost.calls.call import Call
from termhost.calls.terminal_types import is_seven_bit

_SEVEN_BITS = bytes(byte & 0x7F for byte in range(256))
_EVEN = bytes(byte | byte.bit_count() % 2 << 7 for byte in _SEVEN_BITS)
_WITH_PARITY = {
    "even": _EVEN,
    "odd": bytes(byte ^ 0x80 for byte in _EVEN),
    "mark": bytes(byte | 0x80 for byte in _SEVEN_BITS),
    "space": _SEVEN_BITS,
}
_LINE_END = re.compile(rb"(?<=[\r\x8d])")
_EVIDENCE_BYTES = range(3, 17)
"""A shorter line may be noise, and so may the start of a longer one."""
_NOT_PARITY = b"\x9b\x8f"
"""An Atari's Return, and the 8-bit controls that open a key's code."""


class Parity:
    """Takes the bit off input and puts it on output.

    Unless `declared`, it is noticed as agetty does, from each line that is typed until `settle`.
    """

    def __init__(self, call: Call, declared: str | None) -> None:
        self._call = call
        self._table = _WITH_PARITY.get(declared or "")
        self._noticing = declared is None
        self._line = b""

    def incoming(self, data: bytes) -> bytes:
        if self._noticing and (self._table or is_seven_bit(self._call.info)):
            return b"".join(map(self._notice, _LINE_END.split(data)))
        return data.translate(_SEVEN_BITS) if self._table else data

    def outgoing(self, data: bytes) -> bytes:
        return data.translate(self._table) if self._table else data

    def settle(self) -> None:
        self._noticing = False

    def _notice(self, data: bytes) -> bytes:
        self._line = (self._line + data)[-_EVIDENCE_BYTES[-1] :]
        if data.endswith((b"\r", b"\x8d")):
            line, self._line = self._line, b""
            if len(line) in _EVIDENCE_BYTES:
                self._judge(line)
        if self._table:
            return data.translate(_SEVEN_BITS)
        return bytes(byte if byte in _NOT_PARITY else byte & 0x7F for byte in data)

    def _judge(self, line: bytes) -> None:
        fitting = [table for table in _WITH_PARITY.values() if line.translate(table) == line]
        if fitting == [_SEVEN_BITS] and not self._table:
            self.settle()  # There is no parity, so a later eighth bit is part of a password.
        if self._table in fitting or not fitting:
            return
        self._table = None if line.isascii() else fitting[0]
        if self._table:
            self._call.update(charset="ascii")
