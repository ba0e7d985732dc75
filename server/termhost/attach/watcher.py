"""A call that only looks at a session. Nothing it does reaches the app."""

import random

from curterm import Window
from termhost.attach.viewport import Viewport, first_keystrokes, with_hint
from termhost.calls.keystrokes import INTERRUPT, MENU_KEY
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.session import Session
from termhost.sessions.viewers import Viewer
from termhost.util.background import Timer

HINT_SECONDS = 3
MIN_DELAY_SECONDS = 0.02
DELAY_SECONDS_PER_WATCHER = 0.002
"""Watchers' frames are scattered in time, so that the player's never waits behind them all."""


class Watcher(Viewer):
    def __init__(self, session: Session, terminal: CallerTerminal, user: str) -> None:
        self.user = user
        self._session, self._terminal = session, terminal
        self._viewport = Viewport()
        self._scheduler = FrameScheduler(terminal, self._compose)
        self._hint = Timer(self.refresh)
        self._outcome: Outcome | None = None

    async def run(self) -> Outcome:
        self._session.add_watcher(self)
        self._hint.start(HINT_SECONDS)
        try:
            with self._scheduler:
                self._read_keys()
                while self._outcome is None:
                    await self._terminal.wait()
                    self._read_keys()
                    self.refresh()
        finally:
            self._hint.cancel()
            self.dismiss(Outcome(Ending.HUNG_UP))
        return self._outcome

    def refresh(self) -> None:
        spread = self._session.watcher_count * DELAY_SECONDS_PER_WATCHER
        self._scheduler.request_in(MIN_DELAY_SECONDS + random.random() * spread)

    def dismiss(self, outcome: Outcome) -> None:
        if self._outcome is None:
            self._outcome = outcome
            self._session.remove_watcher(self)
            self._terminal.wake()

    def _read_keys(self) -> None:
        for key in first_keystrokes(self._terminal.events):
            if key.lower() in ("q", INTERRUPT, MENU_KEY):
                self.dismiss(Outcome(Ending.EXITED))
                return
            self._hint.start(HINT_SECONDS)

    def _compose(self) -> Window:
        window = self._viewport.show(self._session.window(), self._terminal.size)
        if self._hint.running:
            hint = f"Watching {self._session.description.user}. q leaves."
            return with_hint(window, hint)
        return window
