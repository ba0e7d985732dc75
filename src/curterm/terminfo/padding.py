"""Delays (`$<5>`, `$<1.5*>`, `$<100/>`) turned into pad bytes or waits: tputs without output."""

import re

from curterm.terminfo.entry import Entry

MAX_DELAY_MS = 30_000
MAX_PAD_BYTES = 65_536
"""Both limits are for one whole string."""

_DELAY = re.compile(rb"\$<(?=[\d.])(\d{0,9})(?:\.(\d?)\d*)?([*/]*)>")
_BITS_PER_BYTE = 9


def pad(
    string: bytes,
    entry: Entry,
    baud: int,
    affected: int = 1,
    *,
    always: bool = False,
    pad_byte: bytes | None = None,
) -> list[bytes | float]:
    """The pieces to send for `string`: bytes, and seconds to wait if there is no pad character.

    `affected` is the number of lines that a `*` delay is multiplied by. `always` makes every
    delay mandatory, as those of bel and flash are. A `baud` of 0 is unknown and pads nothing.
    """
    if b"$<" not in string:
        return [string] if string else []
    needed = always or ("xon" not in entry.flags and baud >= entry.numbers.get("pb", 0))
    filler = (pad_byte or entry.strings.get("pad") or b"\0")[:1]
    time_left, bytes_left = MAX_DELAY_MS, MAX_PAD_BYTES
    pieces: list[bytes | float] = []
    text, position = b"", 0
    for delay in _DELAY.finditer(string):
        text += string[position : delay.start()]
        position = delay.end()
        if not (needed or b"/" in delay[3]):
            continue
        milliseconds = min(_milliseconds(delay, affected), time_left)
        time_left -= milliseconds
        if "npc" not in entry.flags:
            count = min(milliseconds * baud // (_BITS_PER_BYTE * 1000), bytes_left)
            bytes_left -= count
            text += filler * count
        elif milliseconds:
            pieces += text, milliseconds / 1000
            text = b""
    pieces.append(text + string[position:])
    return [piece for piece in pieces if piece]


def strip_delays(string: bytes) -> bytes:
    return _DELAY.sub(b"", string)


def _milliseconds(delay: re.Match[bytes], affected: int) -> int:
    tenths = int(delay[1] or 0) * 10 + int(delay[2] or 0)
    return tenths * (max(affected, 0) if b"*" in delay[3] else 1) // 10
