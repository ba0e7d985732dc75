"""What a door hands to the core."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol


@dataclass(frozen=True)
class Facts:
    address: str = ""
    protocol: str = ""
    term: str | None = None
    """The name of an entry that exists; None while the type is unknown."""
    size: tuple[int, int] = (0, 0)
    """Lines and columns; 0 where the entry's own number is to be used."""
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
    print_rate: int = 80
    token: str = ""
    """Names a terminal that keeps its screen from one call to the next."""
    received: int = 0
    """How many bytes that terminal has had in all its earlier calls."""


def unprovable_count() -> int:
    """A count of bytes received for a terminal whose real count is unknown. It matches no other."""
    return secrets.randbits(62)


class Link(Protocol):
    def fileno(self) -> int: ...
    def close(self) -> None: ...


class Call:
    def __init__(self, link: Link, facts: Facts) -> None:
        self.link = link
        self.facts = facts
        self.on_change: Callable[[], None] = lambda: None
        # The rest spares a door and a core in one process a turn of the event loop each way.
        self.on_output: Callable[[], None] = lambda: None
        """Tells the door that the link has been written to."""
        self.offer_input: Callable[[bytes], bool] = lambda typed: False
        """False if the core does not take `typed` now, so that it has to go by the link."""
        self.input_in_link = 0
        """How much has gone that way and is not known to have arrived. Nothing may overtake it."""

    def update(self, **changes: Any) -> None:
        """Note a resize, a late answer, or a correction by the user."""
        if (facts := replace(self.facts, **changes)) != self.facts:
            self.facts = facts
            self.on_change()


class HungUp(Exception):
    """The caller has gone."""
