"""The events that a Python app has yet to read."""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic

from curterm import Paste, Text
from termhost.apps.python import AppEvent, Attach, Detach, Resize

EVENT_BYTES = 64
"""What an event counts as in `unread_bytes`, beyond its text."""
MAX_COMINGS_AND_GOINGS = 16
"""Of more unread `Attach` and `Detach` events, the oldest pair is dropped."""


class EventQueue:
    def __init__(self, on_drained: Callable[[], None]) -> None:
        self.unread_bytes = 0
        self.read_at = 0.0
        self._events: deque[AppEvent] = deque()
        self._readers: list[asyncio.Future[None]] = []
        self._on_drained = on_drained

    def put(self, event: AppEvent) -> None:
        """The player bounds typing. The other events are bounded here, for apps that never read."""
        if isinstance(event, Resize):
            self._drop(self._of_kind(Resize))
        elif isinstance(event, Attach | Detach):
            unread = self._of_kind(Attach, Detach)
            self._drop(unread[:2] if len(unread) >= MAX_COMINGS_AND_GOINGS else [])
        self._events.append(event)
        self.unread_bytes += _bytes_of(event)
        for reader in self._readers:
            if not reader.done():
                reader.set_result(None)

    async def get(self) -> AppEvent:
        """Always lets the event loop turn, so that a backlog of typing delays no other session."""
        if self._events:
            await asyncio.sleep(0)
        while not self._events:
            self._readers.append(reader := asyncio.get_running_loop().create_future())
            try:
                await reader
            finally:
                self._readers.remove(reader)
        event = self._events.popleft()
        self.unread_bytes -= _bytes_of(event)
        self.read_at = monotonic()
        if not self._events:
            self._on_drained()
        return event

    def _of_kind(self, *kinds: type) -> list[AppEvent]:
        return [event for event in self._events if isinstance(event, kinds)]

    def _drop(self, events: list[AppEvent]) -> None:
        for event in events:
            self._events.remove(event)
            self.unread_bytes -= _bytes_of(event)


def _bytes_of(event: AppEvent) -> int:
    return EVENT_BYTES + (len(event.text) if isinstance(event, Text | Paste) else 0)
