"""Ending the sessions that have been idle, or detached, for too long."""

from collections.abc import Callable, Iterator
from functools import partial
from time import monotonic

from termhost.config import Settings
from termhost.sessions.session import Session
from termhost.util.background import Timer

IDLE, DETACHED = "it was idle for too long", "it was detached for too long"
WARNING_SECONDS = 60
"""How long before its end an idle session's player is told, if the limit is twice as long."""
REMINDER_SECONDS = 5
"""The warning is renewed this often, so it goes soon after a key."""


class Expiry:
    """A timer for each session. Typing does not touch it: when it fires, it looks again."""

    def __init__(self, settings: Settings, end: Callable[[Session, str], None]) -> None:
        self._settings, self._end = settings, end
        self._timers: dict[str, Timer] = {}

    def follow(self, session: Session) -> None:
        """Begin to time `session`, or look again because it or the settings have changed."""
        self.forget(session.id)
        self._timers[session.id] = timer = Timer(partial(self._check, session))
        timer.start(0)

    def forget(self, session_id: str) -> None:
        if timer := self._timers.pop(session_id, None):
            timer.cancel()

    def close(self) -> None:
        for session_id in list(self._timers):
            self.forget(session_id)

    def _check(self, session: Session) -> None:
        if not (deadlines := list(self._deadlines(session))):
            return
        left, limit, cause = min(deadlines)
        if left <= 0:
            self._end(session, cause)
            return
        if session.player:
            warning = min(WARNING_SECONDS, limit / 2)
            if left > warning:
                left -= warning
            else:
                notice = f"This session is idle, and ends in {left:.0f} s."
                left = min(left, REMINDER_SECONDS)
                session.player.tell(notice, left)
        self._timers[session.id].start(left)

    def _deadlines(self, session: Session) -> Iterator[tuple[float, float, str]]:
        """For each limit that applies: the seconds left, the limit, and the cause to give."""
        config = self._settings.config
        app = config.apps.get(session.description.app)
        idle_limit = app.idle_seconds if app and session.pid else None
        idle = monotonic() - session.typed_at
        if session.player is None:
            away = session.since.age
            limit = config.limits.detached_seconds
            if app and app.detached_seconds is not None:
                limit, idle_limit = app.detached_seconds, None
            yield limit - away, limit, DETACHED
            idle = max(idle, away)  # The time of the last key does not outlast a restart.
        if idle_limit:
            yield idle_limit - idle, idle_limit, IDLE
