"""A call that only looks at a session. Nothing it does reaches the app."""

import random

from curterm.screen.window import Window
from termhost.attach.viewport import Viewport, first_keystrokes, with_hint
from termhost.calls.keystrokes import INTERRUPT, MENU_KEY
from termhost.calls.scheduler import Projector
from termhost.calls.terminal import Line
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.session import Session
from termhost.util.background import Timer

HINT_SECONDS = 3
MIN_DELAY_SECONDS = 0.02
DELAY_SECONDS_PER_WATCHER = 0.002
"""Watchers' frames are scattered in time, so that the player's never waits behind them all."""


class Watcher:
    def __init__(self, session: Session, line: Line, user: str) -> None:
        self.user = user
        self._session, self._line = session, line
        self._viewport = Viewport()
        self._projector = Projector(line, self._compose)
        self._hint = Timer(self.refresh)
        self._outcome: Outcome | None = None

    async def run(self) -> Outcome:
        self._session.watchers.add(self)
        self._tell_player()
        self._hint.start(HINT_SECONDS)
        try:
            with self._projector:
                self._read_keys()
                while self._outcome is None:
                    await self._line.wait()
                    self._read_keys()
                    self.refresh()
        finally:
            self._hint.cancel()
            self.dismiss(Outcome(Ending.HUNG_UP))
        return self._outcome

    def refresh(self) -> None:
        spread = len(self._session.watchers) * DELAY_SECONDS_PER_WATCHER
        self._projector.request_in(MIN_DELAY_SECONDS + random.random() * spread)

    def dismiss(self, outcome: Outcome) -> None:
        if self._outcome is None:
            self._outcome = outcome
            self._session.watchers.discard(self)
            self._tell_player()
            self._line.wake()

    def _read_keys(self) -> None:
        for key in first_keystrokes(self._line.events):
            if key.lower() in ("q", INTERRUPT, MENU_KEY):
                self.dismiss(Outcome(Ending.EXITED))
                return
            self._hint.start(HINT_SECONDS)

    def _tell_player(self) -> None:
        if self._session.player:
            self._session.player.refresh()

    def _compose(self) -> Window:
        window = self._viewport.show(self._session.window(), self._line.size)
        if self._hint.running:
            hint = f"Watching {self._session.description.owner}. q leaves."
            return with_hint(window, hint)
        return window
