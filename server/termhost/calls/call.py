"""A call: the file descriptor that leads to a caller, and what is known of their terminal."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from curterm import Size

UNKNOWN_SIZE = Size(0, 0)


@dataclass(frozen=True)
class TerminalInfo:
    """What the listener declares, the client reports and the user chooses."""

    address: str = ""
    protocol: str = ""
    term: str | None = None
    """The name of an entry that exists; None while the type is unknown."""
    size: Size = UNKNOWN_SIZE
    """0 where the entry's own number is to be used."""
    charset: str | None = None
    """As declared or negotiated."""
    locale_charset: str | None = None
    """As the caller's locale suggests, which says less about the terminal."""
    colors: int | None = None
    speed: int = 0
    """As reported. Pseudo-terminals report nonsense, so it serves for padding only."""
    baud: int = 0
    """As declared. Output is paced to it."""
    flow_control: bool = False
    flow_control_by_entry: bool = False
    """Whether XOFF is obeyed on a slow line if the entry has `xon`."""
    print_rate: int = 80
    token: str = ""
    """Names a terminal that keeps its screen from one call to the next."""
    received: int = 0
    """How many bytes that terminal has had in all its earlier calls."""
    family: str = ""
    """A key of `FAMILIES`, where the terminal has said more than its entry's name does."""
    background: int | None = None
    """The colour of its background as 0xRRGGBB, if it has said."""
    features: int = 0
    """The value of each `Feature` that it has said it has."""
    named_itself: bool = False
    answers: bool = False
    """Whether it has answered a request for the cursor's position, and so all before that."""
    reports_due: int = 0
    """How many such answers were still to come when the call was handed over."""
    probed: bool = False
    """Whether it has been asked for its type, and has not answered."""
    init: bool = False
    initialized_as: str = ""
    """The type whose init strings it has been sent."""
    local_echo: bool = False
    uppercase: bool = False
    ctrl_h: str | None = None
    """The name of the key that sends Ctrl-H, if the listener says."""
    tty_modes: tuple[tuple[str, int], ...] = ()
    """Those of an SSH caller's that are unusual, by their names in `termios`."""


def unprovable_count() -> int:
    """A count of bytes received for a terminal whose real count is unknown. It matches no other."""
    return secrets.randbits(62)


class Link(Protocol):
    """A socket or a tty."""

    def fileno(self) -> int: ...
    def close(self) -> None: ...


class Call:
    def __init__(
        self, link: Link, info: TerminalInfo, on_output: Callable[[], None] = lambda: None
    ) -> None:
        """`on_output` lets a frontend read the link at once, a turn of the event loop sooner."""
        self.link = link
        self.info = info
        self.on_output = on_output
        self._listeners: list[Callable[[], None]] = []

    def update(self, **changes: Any) -> None:
        """Note a resize, a late answer, or a correction by the user."""
        if (info := replace(self.info, **changes)) != self.info:
            self.info = info
            for listener in self._listeners:
                listener()

    def add_listener(self, on_update: Callable[[], None]) -> None:
        self._listeners.append(on_update)

    def remove_listener(self, on_update: Callable[[], None]) -> None:
        self._listeners.remove(on_update)


class HungUp(Exception):
    """The caller has gone."""
