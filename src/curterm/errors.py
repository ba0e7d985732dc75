"""The library's own errors, and the two values that X/Open functions return."""

from typing import Final

OK: Final = 0
ERR: Final = -1


class CurtermError(Exception):
    """The base of all of the library's own errors."""


class SetupError(CurtermError):
    """A terminal type cannot be used.

    `errret` is what setupterm stores through its third argument in C: 1 for a hardcopy terminal,
    0 for an unknown, generic or damaged entry, and -1 when there is no database or no $TERM.
    """

    def __init__(self, message: str, errret: int = 0) -> None:
        super().__init__(message)
        self.errret = errret


class DumpError(CurtermError):
    """A screen dump is damaged, cut short, too large or from a later version."""
