"""What a terminal can send, in terms that do not depend on its type."""

from dataclasses import dataclass, field
from enum import IntFlag
from typing import Literal


class Modifier(IntFlag):
    """The bits of xterm's modifier parameter, which is one more than their sum."""

    SHIFT = 1
    ALT = 2
    CTRL = 4
    META = 8


UNMODIFIED = Modifier(0)


@dataclass(frozen=True, slots=True)
class Text:
    """Typed characters, control characters included: Enter is CR, and Alt-x is ESC and `x`."""

    text: str
    pressed: "Key | None" = field(default=None, compare=False, repr=False)
    """The one key that typed it, where modifyOtherKeys or kitty's protocol told more than the
    text does. Its name is its character, in lower case: Shift-Enter is CR with SHIFT."""


@dataclass(frozen=True, slots=True)
class Key:
    """A key that is not a character: `up`, `page_down`, `f5`, `kp_enter`, `delete_line` …"""

    name: str
    modifiers: Modifier = UNMODIFIED
    control: str = ""
    """The key's code, if that is one control character: the user may have meant either."""
    alias: str = field(default="", compare=False, repr=False)
    """`left`, for a Backspace that has the left arrow's code. That is what curses takes it for."""


@dataclass(frozen=True, slots=True)
class Mouse:
    action: Literal["press", "release", "move"]
    button: int
    """0 none, 1 left, 2 middle, 3 right, 4 to 7 the wheel, 8 to 11 further buttons."""
    line: int
    column: int
    modifiers: Modifier = UNMODIFIED


@dataclass(frozen=True, slots=True)
class Paste:
    """One piece of a bracketed paste."""

    text: str
    first: bool
    last: bool


@dataclass(frozen=True, slots=True)
class Focus:
    gained: bool


@dataclass(frozen=True, slots=True)
class Reply:
    """A terminal's answer to a query, as it was sent. It is never typing."""

    data: bytes


Event = Text | Key | Mouse | Paste | Focus | Reply
