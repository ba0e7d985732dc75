"""A caller who has logged in, and the things they can go and do."""

import asyncio
import contextlib
from dataclasses import dataclass
from time import monotonic

from curterm.screen.window import Window
from termhost import log, names
from termhost.calls.line import Line
from termhost.calls.prompts import offer_fresh_start
from termhost.cluster.requests import LiveSession, Start
from termhost.config import App, Listener
from termhost.errors import TermhostError
from termhost.lobby.services import Services
from termhost.sessions.outcome import Ending, Outcome, Ticket
from termhost.store.directory import Record

RETRY_SECONDS = 0.3
WORKER_RESTART_SECONDS = 15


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
        """Start or resume `app`, and see the visit through the loss of a worker or a node."""
        switchboard = self.services.switchboard
        trouble_began = None
        while True:
            start = Start(
                owner=self.user,
                app=app,
                size=self.line.size,
                ends_with_call=self.is_passing_through,
            )
            record = await switchboard.session_for(start)
            ticket = Ticket(record.id, self.user, has_lobby=self.has_lobby)
            visit_began = monotonic()
            outcome = await switchboard.visit(self.line, record.node, ticket)
            if outcome.ending not in (Ending.RESTART, Ending.MISSING, Ending.UNREACHABLE):
                return outcome
            if trouble_began is None or monotonic() - visit_began > WORKER_RESTART_SECONDS:
                trouble_began = monotonic()
            if outcome.ending is Ending.RESTART:
                trouble_began = None
            elif outcome.ending is Ending.UNREACHABLE and await switchboard.is_lost(record.node):
                if not await self._start_afresh(record):
                    return Outcome(Ending.EXITED, status=1)
            else:
                await self._wait_for_owner(monotonic() - trouble_began)

    async def watch(self, live: LiveSession) -> Outcome:
        ticket = Ticket(live.id, self.user, watching=True)
        outcome = await self.services.switchboard.visit(self.line, live.node, ticket)
        if outcome.ending in (Ending.MISSING, Ending.UNREACHABLE):
            return Outcome(Ending.DISMISSED, "That session is no longer there.", status=1)
        return outcome

    async def watchable(self) -> list[LiveSession]:
        everyone = await self.services.switchboard.watchable()
        return [live for live in everyone if live.app in self.apps]

    async def _start_afresh(self, record: Record) -> bool:
        log.warning("node-lost", address=self.line.facts.address, node=record.node, user=self.user)
        screen = await self.services.switchboard.saved_screen(record.id)
        news = "The server with this session is lost."
        again = await offer_fresh_start(self.line, screen or Window.blank(1, 1), news)
        if again:
            await self.services.directory.remove(record.id)
        return again

    async def _wait_for_owner(self, waited: float) -> None:
        cluster = self.services.settings.config.cluster
        if waited > WORKER_RESTART_SECONDS + (cluster.lease_seconds if cluster else 0):
            raise TermhostError("Your session cannot be reached just now. Please try again later.")
        if RETRY_SECONDS <= waited < 2 * RETRY_SECONDS:
            self.line.print("Waiting for your session to answer...\n")
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(RETRY_SECONDS):
                while True:
                    await self.line.wait()
