"""A login: an identity, and the credential that was given for it."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from termhost import names


class Method(StrEnum):
    PASSWORD = auto()
    KEY = auto()
    CERTIFICATE = auto()
    CODE = auto()
    HOST = auto()
    """The `authenticate` that was given to `termhost.serve` has said yes."""
    LISTENER = auto()
    """The listener asks for nothing: it has a `user`, or `login = false`."""
    NONE = auto()
    """The caller has not logged in, and may only watch."""


@dataclass(frozen=True)
class Login:
    identity: str
    method: Method
    credential: str = field(default="", repr=False)
    """As it is stored: the hash of a password or a code, a key, or a certificate's authority."""
    token: str = field(default="", repr=False)
    """The hash of the browser's token that stands for this login, if there is one."""

    @property
    def user(self) -> str:
        return names.name_of(self.identity)

    @property
    def is_guest(self) -> bool:
        return names.is_guest(self.identity)
