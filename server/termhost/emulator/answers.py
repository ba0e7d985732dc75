"""What an app is told about its terminal.

libghostty answers for Ghostty, which can do more than reaches a caller, so its replies are
corrected. They are the same whoever is calling, until `for_caller` has been applied.
"""

import re

from termhost.emulator.key_protocols import truthful

DARK = 0x000000
"""The background of a caller who does not say."""
FOREGROUND, BACKGROUND = 10, 11
"""As OSC numbers them."""

_MODE_REPORT = re.compile(rb"\x1b\[\?(\d+);[12]\$y")
_WORKING_MODES = frozenset(
    {1, 6, 7, 9, 12, 25, 45, 47, 66, 69, 1000, 1002, 1003, 1004, 1005, 1006, 1015}
    | {1045, 1047, 1048, 1049, 2004, 2026, 2027}
)
_CAPABILITY = re.compile(rb"\x1bP1\+r([0-9A-F]+)")
_LACKING = {name.hex().upper().encode() for name in (b"Ms", b"Smol", b"Rmol", b"fullkbd", b"xr")}
_NO_CAPABILITY = b"\x1bP0+r%s\x1b\\"
_CLIPBOARD = b"Ms".hex().upper().encode()
_HAS_CLIPBOARD = b"\x1bP1+r%s=%s\x1b\\" % (
    _CLIPBOARD,
    rb"\E]52;%p1%s;%p2%s\007".hex().upper().encode(),
)
_LUMA = 299, 587, 114


def corrected(reply: bytes) -> bytes:
    """One of libghostty's own."""
    if (mode := _MODE_REPORT.match(reply)) and int(mode[1]) not in _WORKING_MODES:
        return b"\x1b[?%s;0$y" % mode[1]
    if (capability := _CAPABILITY.match(reply)) and capability[1] in _LACKING:
        return _NO_CAPABILITY % capability[1]
    return truthful(reply)


def color_report(which: int, background: int = DARK) -> bytes:
    """Without its terminator. Text is taken to be black or white, whichever can be read."""
    color = background if which == BACKGROUND else 0 if _is_light(background) else 0xFFFFFF
    return b"\x1b]%d;rgb:%04x/%04x/%04x" % (which, *(0x101 * level for level in color.to_bytes(3)))


def scheme_report(background: int = DARK) -> bytes:
    return b"\x1b[?997;%dn" % (1 + _is_light(background))


def tells_background(replies: bytes) -> bool:
    return any(report in replies for report in _DARK_REPORTS)


def for_caller(replies: bytes, background: int, clipboard: bool) -> bytes:
    """`background` is 0xRRGGBB."""
    if background != DARK:
        for dark, true in zip(_DARK_REPORTS, _reports(background), strict=True):
            replies = replies.replace(dark, true)
    return replies.replace(_NO_CAPABILITY % _CLIPBOARD, _HAS_CLIPBOARD) if clipboard else replies


def _reports(background: int) -> list[bytes]:
    colors = [color_report(which, background) for which in (FOREGROUND, BACKGROUND)]
    return [*colors, scheme_report(background)]


def _is_light(color: int) -> bool:
    levels = zip(_LUMA, color.to_bytes(3), strict=True)
    return sum(weight * level for weight, level in levels) > 128 * sum(_LUMA)


_DARK_REPORTS = _reports(DARK)
