"""Recognising ECMA-48's Select Graphic Rendition in an entry's strings.

terminfo does not say whether one attribute string undoes another. Where the strings are the
standard's, the standard does, and neighbours can share one introducer.
"""

import re
from collections.abc import Iterable

_PARAMETER = rb"(?:[34]8;5;\d+|[34]8;2;\d+;\d+;\d+|[34]8:[\d:]+|\d*)"
_SGR = re.compile(rb"\x1b\[(%s(?:;%s)*)m" % (_PARAMETER, _PARAMETER))
_RESET = re.compile(rb"(?:\x1b\[|\x9b)0*[;m]")
_MAX_PARAMETERS = 15
"""Terminals drop, or choke on, parameters past the sixteenth."""


def parameters(string: bytes | None) -> list[bytes]:
    """The parameters of a string that is one SGR, padding aside; otherwise none."""
    match = _SGR.fullmatch((string or b"").rstrip(b"\0"))
    return match[1].split(b";") if match else []


def resets(string: bytes | None) -> bool:
    """Whether the string holds an SGR 0, which ends every attribute and colour."""
    return bool(string and _RESET.search(string))


def joined(strings: Iterable[bytes]) -> bytes:
    """The strings in turn, with neighbouring SGRs made one."""
    output = held = b""
    for string in filter(None, strings):
        match = _SGR.fullmatch(string)
        if match and held and held.count(b";") + string.count(b";") + 2 <= _MAX_PARAMETERS:
            held = b"\x1b[%s;%sm" % (held[2:-1] or b"0", match[1] or b"0")
        elif match:
            output, held = output + held, string
        else:
            output, held = output + held + string, b""
    return output + held
