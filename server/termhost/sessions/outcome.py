"""What a call wants of a session, and how its stay ended."""

import secrets
from dataclasses import dataclass, field
from enum import StrEnum, auto

TAKEN_OVER = "Another call has taken this session."


@dataclass(frozen=True)
class AttachRequest:
    """Whoever makes one has checked that the user may have it."""

    session: str
    user: str
    watching: bool = False
    has_lobby: bool = False
    holder: str = field(default_factory=lambda: secrets.token_hex(8))
    """Tells this call from the same user's others."""
    rejoining: bool = False
    """The call was cut off from the session, and must not take it back from a later one."""
    sender: str = ""
    """The name on a watcher's mail. Empty for one who has not logged in."""


class Ending(StrEnum):
    EXITED = auto()
    DETACHED = auto()
    LOBBY = auto()
    """The user asked for the lobby."""
    RESTART = auto()
    """The program had ended, and the user wants it started again."""
    DISMISSED = auto()
    """Another call took over, or the session was ended or closed to watchers."""
    HUNG_UP = auto()
    MISSING = auto()
    """The directory was out of date: there is no such session."""


@dataclass(frozen=True)
class Outcome:
    """How a call left a session: what to tell the caller, and the status to exit with."""

    ending: Ending
    message: str = ""
    status: int = 0
    left_output: bool = False
    """Whether the program left words on the screen, which the lobby must not wipe unread."""
