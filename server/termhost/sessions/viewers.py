"""The calls that are attached to a session, as the session sees them."""

from collections.abc import Callable
from typing import Protocol

from curterm import Terminal
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.transfer import Transfer


class Viewer(Protocol):
    """A `Watcher` or the `Player`."""

    user: str

    def refresh(self) -> None: ...
    def dismiss(self, outcome: Outcome) -> None: ...
    def tell(self, notice: str, seconds: float) -> None: ...


class Typist(Viewer, Protocol):
    """What the session needs of its `Player`."""

    term: str | None
    holder: str

    @property
    def cur_term(self) -> Terminal: ...

    @property
    def background(self) -> int | None:
        """Its terminal's, as 0xRRGGBB. None while that may yet say."""

    def ring(self) -> None: ...
    def flash(self) -> None: ...
    def copy(self, text: str, primary: bool) -> None: ...
    def resume_input(self) -> None: ...

    def follow_transfer(self, transfer: Transfer) -> None:
        """`transfer` has begun, has output, or has ended."""


class Watchers(set[Viewer]):
    def refresh(self) -> None:
        for watcher in self:
            watcher.refresh()

    def dismiss(self, message: str, unless: Callable[[str], bool] | None = None) -> None:
        """`unless` is asked about each watcher's user."""
        for watcher in list(self):
            if not (unless and unless(watcher.user)):
                watcher.dismiss(Outcome(Ending.DISMISSED, message))
