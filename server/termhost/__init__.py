"""A terminal server: curses programs over SSH and telnet, with sessions that resume.

The names here are for writing an app in Python, and for serving from a program of your own. Each
is loaded at its first use, since the keeper and every command import this package too.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from termhost.apps.python import AppEvent, AppSession, Attach, Detach, Resize
    from termhost.auth.host_logins import Password, PublicKey
    from termhost.daemon.embedded import Host, SessionInfo, serve
    from termhost.errors import TermhostError

__all__ = [
    "AppEvent",
    "AppSession",
    "Attach",
    "Detach",
    "Host",
    "Password",
    "PublicKey",
    "Resize",
    "SessionInfo",
    "TermhostError",
    "serve",
]

_NAMES_BY_MODULE = {
    "apps.python": ("AppEvent", "AppSession", "Attach", "Detach", "Resize"),
    "auth.host_logins": ("Password", "PublicKey"),
    "daemon.embedded": ("Host", "SessionInfo", "serve"),
    "errors": ("TermhostError",),
}

if not TYPE_CHECKING:  # A type checker would take it that every name exists.

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
