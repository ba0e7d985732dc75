"""What a visit to a session is for, and how it ended."""

from dataclasses import dataclass
from enum import StrEnum, auto


@dataclass(frozen=True)
class Ticket:
    """Whoever makes one has checked that the user may have it."""

    session: str
    user: str
    watching: bool = False
    has_lobby: bool = False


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
    ending: Ending
    message: str = ""
    status: int = 0
    left_output: bool = False
    """Whether the program left words on the screen, which the lobby must not wipe unread."""
