"""Wrapping data in the codes that pass it through a terminal to its printer."""

import errno

from curterm.terminfo.entry import Entry
from curterm.terminfo.padding import strip_delays
from curterm.terminfo.parameters import expand

_MAX_COUNTED = 255
"""The most that terminfo(5) allows the parameter of mc5p to be."""


def print_job(entry: Entry, data: bytes) -> tuple[bytes, int]:
    """What to send so that `data` is printed, and how many bytes the printer gets."""
    counted, on, off = (strip_delays(entry.strings.get(n, b"")) for n in ("mc5p", "mc5", "mc4"))
    if counted:
        parts = (data[at : at + _MAX_COUNTED] for at in range(0, len(data), _MAX_COUNTED))
        return b"".join(expand(counted, len(part)) + part for part in parts), len(data)
    if on and off:
        data = _without(off, data)
        return on + data + off, len(data)
    raise OSError(errno.ENODEV, f"terminal type {entry.name!r} has no printer")


def _without(code: bytes, data: bytes) -> bytes:
    """Leave out the code that would end printing early, even where leaving one out forms one."""
    if code not in data:
        return data
    kept = bytearray()
    for byte in data:
        kept.append(byte)
        if kept.endswith(code):
            del kept[-len(code) :]
    return bytes(kept)
