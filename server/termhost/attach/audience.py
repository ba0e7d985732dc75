"""The watchers of one session, who are shown the same frames so that they can share the work."""

from collections.abc import Callable
from time import monotonic
from weakref import WeakValueDictionary

from curterm import SharedUpdates, Size, Window
from termhost.attach.viewport import Viewport
from termhost.sessions.session import Session
from termhost.util.turns import REST_SECONDS, TurnTimer

DELAY_SECONDS = 0.02
"""The player's frame goes first, and changes within this time make one frame."""
TURN_SECONDS = 0.001
"""Watchers are painted a turn at a time, so that the player never waits behind them all."""

_audiences: WeakValueDictionary[Session, "Audience"] = WeakValueDictionary()


class Audience:
    """Takes a frame of the session, and has every watcher paint it before taking the next."""

    def __init__(self, source: Callable[[], Window]) -> None:
        self.updates = SharedUpdates()
        self._source = source
        self._frame = Window([])
        self._members: set[Callable[[], None]] = set()
        self._waiting: list[Callable[[], None]] = []
        self._viewports: dict[Size, Viewport] = {}
        self._views: dict[Size, Window] = {}
        self._stale = False
        self._timer = TurnTimer(self._take_turn)

    @classmethod
    def of(cls, session: Session) -> "Audience":
        return _audiences.get(session) or _audiences.setdefault(session, cls(session.window))

    def join(self, paint: Callable[[], None]) -> None:
        if not self._members:
            self._next_frame()
        self._members.add(paint)

    def leave(self, paint: Callable[[], None]) -> None:
        self._members.discard(paint)
        if not self._members:
            self._timer.cancel()

    def refresh(self) -> None:
        self._stale = True
        self._timer.start(DELAY_SECONDS)

    def view(self, size: Size) -> Window:
        """The frame, as a terminal of this size is to show it."""
        if size not in self._views:
            if len(self._views) > len(self._members):
                self._views.clear()  # Sizes that a watcher has passed through while resizing.
                self._viewports.clear()
            viewport = self._viewports.setdefault(size, Viewport())
            self._views[size] = viewport.show(self._frame, size)
        return self._views[size]

    def _take_turn(self) -> None:
        deadline = monotonic() + TURN_SECONDS
        if not self._waiting:
            self._next_frame()
        while self._waiting:
            if (paint := self._waiting.pop()) in self._members:
                paint()
            if monotonic() > deadline:
                break
        if self._waiting or self._stale:
            self._timer.start(REST_SECONDS if self._waiting else DELAY_SECONDS)

    def _next_frame(self) -> None:
        self._frame, self._stale = self._source(), False
        self._viewports = {size: self._viewports[size] for size in self._views}
        self._views, self.updates = {}, SharedUpdates()
        self._waiting = list(self._members)
