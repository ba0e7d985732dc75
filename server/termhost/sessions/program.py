"""What runs in a session, as the session and its player see it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from curterm import Event, Size, Window
from termhost.emulator import Emulator
from termhost.recordings.live_ttyrec import Recorders
from termhost.sessions.spool import Spool
from termhost.sessions.storage.folder import Description
from termhost.sessions.viewers import Typist, Watchers


@dataclass(slots=True)
class Outputs:
    """Where a program's frames and print jobs go. Only its session changes who is there."""

    spool: Spool
    recorder: Recorders
    player: Typist | None = None
    watchers: Watchers = field(default_factory=Watchers)


class Storage(Protocol):
    """Keeps a session's folder up to date, without making the session wait for the disk."""

    def describe(self, description: Description) -> None: ...
    def mark_unsaved(self) -> None: ...
    async def saved(self) -> None: ...
    def close(self) -> None: ...
    def remove(self) -> None: ...


class Program(Protocol):
    """One run of an app. It takes events, keeps the virtual screen, and tells its `Outputs`."""

    pid: int | None
    """None unless it is running."""
    typed_at: float
    changed_at: float
    emulator: Emulator | None = None
    """Where its history is. A program that draws its own window has none."""

    @property
    def storage(self) -> Storage: ...

    @property
    def size(self) -> Size: ...

    def window(self) -> Window:
        """The screen now. It is shared: copy it before drawing on it."""

    # For the player.

    def type(self, events: Iterable[Event]) -> None: ...
    def resize(self, size: Size) -> None: ...

    @property
    def input_is_full(self) -> bool:
        """Once it is no longer, the player is told to resume its input."""

    def may_have_read_input(self, seconds: float) -> bool: ...

    # For the session.

    def player_changed(self) -> None: ...
    def checkpoint(self) -> None: ...

    def when_exited(self, on_exit: Callable[[int | None], None]) -> None:
        """`on_exit` gets the status, once the last screen is drawn. It is never called at once."""

    def suspend(self) -> None:
        """The server is stopping: leave the rest of the run to the next one."""

    def close(self) -> None:
        """Once it is suspended and saved, let go of what this process holds of it."""

    def end(self) -> None:
        """End it if it is running, and let go of all but its last screen."""
