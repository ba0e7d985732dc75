"""A caller who has logged in, and the things they can go and do."""

from dataclasses import dataclass, replace
from time import monotonic

from curterm.screen.dump.file import decode_dump
from curterm.screen.window import Window
from termhost import log, names
from termhost.calls.prompts import offer_fresh_start
from termhost.calls.retry import CANNOT_REACH, Vigil
from termhost.calls.terminal import Line
from termhost.cluster.heartbeat import lease_seconds
from termhost.config import App, Listener
from termhost.errors import TermhostError
from termhost.ipc.messages import Booking, Broken, LiveSession, Start, Unreachable, Watchable
from termhost.services import Services
from termhost.sessions.outcome import Ending, Outcome, Ticket
from termhost.store.directory import Record

MAX_MISSES = 3
RESTART_SECONDS = 15
"""How long a worker or a node may take to come back, beyond the node's lease."""
SETTLED_SECONDS = 1
"""A visit that lasted this long has put its earlier troubles behind it."""


@dataclass
class Visitor:
    services: Services
    line: Line
    listener: Listener
    user: str

    @property
    def apps(self) -> dict[str, App]:
        return {
            name: app
            for name, app in self.services.settings.config.apps.items()
            if app.admits(self.user) and self.listener.app in (None, name)
        }

    @property
    def has_lobby(self) -> bool:
        return self.listener.app is None

    @property
    def is_passing_through(self) -> bool:
        """Whether nothing of theirs outlasts the call, as they could never come back for it."""
        return names.is_guest(self.user) and not self.listener.asks_login

    async def play(self, app: str) -> Outcome:
        """Start or resume `app`, wherever its session is."""
        misses = 0
        while misses < MAX_MISSES:
            start = Start(
                owner=self.user,
                app=app,
                size=self.line.size,
                ends_with_call=self.is_passing_through,
            )
            outcome = await self._stay_with(await self.services.switchboard.session_for(start))
            if outcome.ending not in (Ending.RESTART, Ending.MISSING):
                return outcome
            misses += outcome.ending is Ending.MISSING
        raise TermhostError(CANNOT_REACH)

    async def watch(self, live: LiveSession) -> Outcome:
        booking = Booking(Ticket(live.id, self.user, watching=True))
        gone = Outcome(Ending.DISMISSED, "That session is no longer there.", status=1)
        try:
            outcome = await self.services.switchboard.visit(self.line, live.node, booking)
        except Unreachable:
            return gone
        return gone if outcome.ending is Ending.MISSING else outcome

    async def watchable(self, owner: str | None = None) -> list[LiveSession]:
        request = Watchable(apps=list(self.apps), owner=owner)
        return await self.services.switchboard.gallery.of_cluster(request)

    async def _stay_with(self, record: Record) -> Outcome:
        """Visit one session, through the restart of its worker or the loss of its node."""
        switchboard, vigil = self.services.switchboard, None
        booking = Booking(Ticket(record.id, self.user, has_lobby=self.has_lobby))
        while True:
            began = monotonic()
            try:
                outcome = await switchboard.visit(self.line, record.node, booking)
                break
            except Unreachable as error:
                if cut_off := isinstance(error, Broken):
                    booking = replace(booking, rejoining=True)
                if vigil is None or (cut_off and monotonic() - began > SETTLED_SECONDS):
                    vigil = self._begin_vigil(record, error)
            if await switchboard.routes.is_lost(record.node):
                return await self._offer_fresh_start(record)
            await vigil.pause()
        if booking.rejoining and outcome.ending is Ending.MISSING:
            return Outcome(Ending.DISMISSED, "Your session has ended.", status=1)
        return outcome

    def _begin_vigil(self, record: Record, error: Unreachable) -> Vigil:
        log.info("session-unreachable", user=self.user, session=record.id, cause=error)
        return Vigil(self.line, lease_seconds(self.services.settings.config) + RESTART_SECONDS)

    async def _offer_fresh_start(self, record: Record) -> Outcome:
        log.warning("node-lost", address=self.line.facts.address, node=record.node, user=self.user)
        dump = await self.services.directory.saved_screen(record.id)
        screen = decode_dump(dump)[0] if dump else Window.blank(*self.line.size)
        if not await offer_fresh_start(self.line, screen, "The server with this session is lost."):
            return Outcome(Ending.EXITED, status=1)
        # If the node has come back meanwhile, the session keeps its place and is resumed.
        if await self.services.directory.give_up(record):
            log.warning("session-given-up", node=record.node, user=self.user, session=record.id)
        return Outcome(Ending.RESTART)
