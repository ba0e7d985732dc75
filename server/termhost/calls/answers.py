"""What a terminal is asked about itself, and what its answers add to the call's info.

Nothing waits for them. Each is taken whenever it comes, and only the first of its kind counts.
"""

import re
from typing import Any

from termhost.calls.call import TerminalInfo
from termhost.calls.families import Feature, family_of

QUESTIONS = (
    b"\x1b]11;?\x1b\\"  # the background's colour
    b"\x1b[>q"  # its name and version
    b"\x1b[?u"  # whether it has kitty's keyboard protocol
    b"\x1b[c"  # its class
)
_SYNC_QUESTION = b"\x1b[?2026$p"

_BACKGROUND = re.compile(rb"(?i)\x1b\]11;rgba?:([\da-f]{1,4})/([\da-f]{1,4})/([\da-f]{1,4})\W")
_NAME = re.compile(rb"\x1bP>\|([ -~]{1,64})")
_FEATURES = {
    re.compile(rb"\x1b\[\?\d+u"): Feature.KITTY_KEYS,
    re.compile(rb"\x1b\[\?2026;[12]\$y"): Feature.SYNC,
}
_VT220_OR_LATER = re.compile(rb"\x1b\[\?6[1-9][\d;]*c")


def changes_for(reply: bytes, info: TerminalInfo) -> dict[str, Any]:
    """The changes to `info` that `reply` calls for."""
    if (color := _BACKGROUND.match(reply)) and info.background is None:
        levels = (int(digits, 16) * 255 // (16 ** len(digits) - 1) for digits in color.groups())
        return {"background": int.from_bytes(bytes(levels))}
    if (name := _NAME.match(reply)) and not info.named_itself:
        return {"family": family_of(name[1].decode()) or info.family, "named_itself": True}
    for pattern, feature in _FEATURES.items():
        if pattern.fullmatch(reply):
            return {"features": info.features | feature.value}
    return {}


def follow_up(reply: bytes) -> bytes:
    """A question that `reply` shows to be safe. Apple's Terminal, a VT100, prints part of it."""
    return _SYNC_QUESTION if _VT220_OR_LATER.fullmatch(reply) else b""
