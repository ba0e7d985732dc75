"""Recognising the escape sequences that the guard looks at, as libghostty's parser would."""

import re

ESC, _CSI, OSC = b"\x1b", b"\x1b[", b"\x1b]"
UNCOMMON = re.compile(
    rb"\x1b(?!\[[0-9;:]*+[m@-HKPXdfr]|\[(?:\?25|\?12|\?2026|3?4)[hl]|[()][0B]|[78=>DEM])"
)
PEN = re.compile(rb"\x1b\[[0-9;:]*m")
MOVE = re.compile(rb"[\n\v\f]|\x1b(?!\[[0-9;:]*m)")
WHOLE_SEQUENCE = re.compile(
    rb"\x1b\[(?P<repeat>[0-9]{0,5})b"
    rb"|\x1b\[[0-?]{0,128}[ -/]?(?P<final>[@-ac-~])"
    rb"|\x1b\](?:8;(?P<link>[ -\xff]{0,4096})|[1-79][ -\xff]{0,4096})(?:\x07|\x1b\\)"
)
# Inside a sequence, the 8-bit forms of CSI and OSC begin a new one.
FRAGMENT = re.compile(rb"(?s).[^\x1b\x9b\x9d]*")
_EIGHT_BIT = {b"\x9b": _CSI, b"\x9d": OSC}
_NOT_SYNTAX = bytes([*range(0x1B), *range(0x1C, 0x20), 0x7F, *range(0xA0, 0x100)])
REPEAT = re.compile(rb"\x1b\[([0-9]*)[0-9;:]*b")
ERASE_HISTORY = re.compile(rb"\x1b\[\??0*3J")
LINK = re.compile(rb"\x1b\]0*8")


def head_with(head: bytes, fragment: bytes) -> bytes:
    """How the sequence that began with `head` reads after `fragment`, less what is ignored."""
    first = fragment[:1]
    if first == ESC:
        head = b""
    elif first in _EIGHT_BIT and not head.startswith(OSC):
        head, fragment = _EIGHT_BIT[first], fragment[1:]
    return head + fragment.translate(None, _NOT_SYNTAX)
