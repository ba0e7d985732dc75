"""Giving a new PTY the tty modes of the caller who starts its app, as sshd does.

A session outlives that caller, so every terminal's Backspace reaches it as DEL, and the PTY's
erase character stays DEL.
"""

import termios
from collections.abc import Mapping
from typing import Any

_INPUT, _LOCAL, _CHARACTERS = 0, 3, 6
_FLAGS = {"IXON": _INPUT, "IXANY": _INPUT, "ECHOCTL": _LOCAL, "TOSTOP": _LOCAL, "NOFLSH": _LOCAL}
_KEYS = {"VINTR", "VQUIT", "VKILL", "VEOF", "VSUSP", "VSTART", "VSTOP"}
_KEYS |= {"VREPRINT", "VWERASE", "VLNEXT"}


def apply_tty_modes(attributes: list[Any], modes: Mapping[str, int]) -> None:
    """`attributes` are as from `tcgetattr`. A key must be a control character, or 0 for none."""
    for name, value in modes.items():
        if name in _KEYS and 0 <= value < 0x20:
            attributes[_CHARACTERS][getattr(termios, name)] = bytes([value])
        elif name in _FLAGS:
            bit, others = getattr(termios, name), attributes[_FLAGS[name]]
            attributes[_FLAGS[name]] = others | bit if value else others & ~bit
