"""Keeping a paste's brackets paired when some of it cannot be delivered."""

from collections.abc import Iterable, Iterator

from curterm import Event, Paste


class PasteGuard:
    """An app never waits for a paste's end, and never takes the rest of one for typing."""

    def __init__(self) -> None:
        self._open = False
        """Whether the app has had a paste's first piece, and not its last."""

    def admit(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if not isinstance(event, Paste):
                yield event
            elif event.first or self._open:
                self._open = not event.last
                yield event

    def cut(self) -> list[Event]:
        """What ends the open paste, if there is one. Its remaining pieces are not admitted."""
        was_open, self._open = self._open, False
        return [Paste("", first=False, last=True)] if was_open else []
