"""What an app that is written in Python sees: its session, and the events that are not keys."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any, Protocol, Self

from curterm import Event, Size, Terminal, Window


@dataclass(frozen=True, slots=True)
class Resize:
    """The window has been cut or padded to `size`."""

    size: Size


@dataclass(frozen=True, slots=True)
class Attach:
    """A caller has come, with a terminal of type `term`."""

    term: str


@dataclass(frozen=True, slots=True)
class Detach:
    """The caller has gone. The app goes on."""


AppEvent = Event | Resize | Attach | Detach
AppFunction = Callable[["AppSession"], Awaitable[int | None]]


class Backend(Protocol):
    """The server's side of an `AppSession`."""

    @property
    def terminal(self) -> Terminal | None: ...
    def refresh(self) -> None: ...
    def beep(self) -> None: ...
    def print(self, text: str) -> None: ...
    def create_task(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[None]: ...
    async def next_event(self) -> AppEvent: ...


class AppSession:
    """One user's run of an app. Iterate over it for events. Use it only in the server's thread."""

    def __init__(
        self, backend: Backend, id: str, user: str, app: str, window: Window, state: dict[str, Any]
    ) -> None:
        self.id, self.user, self.app = id, user, app
        self.window = window
        """To draw on. It has the size of the last caller's terminal."""
        self.state = state
        """Saved as JSON with the screen dump, and given back after a restart."""
        self._backend = backend

    def __repr__(self) -> str:
        return f"<AppSession {self.id} of {self.user} in {self.app}>"

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> AppEvent:
        return await self._backend.next_event()

    @property
    def terminal(self) -> Terminal | None:
        """The present caller's, to learn what it can do. None while there is no caller."""
        return self._backend.terminal

    def refresh(self) -> None:
        """Show the window as it is now. It never blocks: a slow line gets the newest picture."""
        self._backend.refresh()

    def beep(self) -> None:
        self._backend.beep()

    def print(self, text: str) -> None:
        """Make `text` a print job, which waits for a terminal that has a printer."""
        self._backend.print(text)

    def create_task(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[None]:
        """Run `work` beside the app. It ends with the session, and an exception in it ends that."""
        return self._backend.create_task(work)
