"""A caller who has logged in, and the things they can go and do."""

import asyncio
import secrets
from dataclasses import dataclass, field, replace
from time import monotonic

from curterm import Window, decode_dump, scr_restore
from termhost import log, names
from termhost.apps.launch import Origin
from termhost.auth.access import Access
from termhost.auth.credentials import Credentials
from termhost.auth.login import Method
from termhost.calls.prompts import offer_fresh_start
from termhost.calls.retry import CANNOT_REACH, RetryWait
from termhost.calls.terminal import CallerTerminal
from termhost.calls.terminal_types import UNKNOWN_TERM
from termhost.cluster.heartbeat import lease_seconds
from termhost.config import App, Listener
from termhost.errors import TermhostError
from termhost.ipc.messages import Broken, LiveSession, Start, Unreachable, Watchable
from termhost.lobby.menus import Menu
from termhost.recordings.catalogue import RecordingInfo, list_recordings
from termhost.services import Services
from termhost.sessions.outcome import AttachRequest, Ending, Outcome
from termhost.store.directory import Record

MAX_MISSES = 3
RESTART_SECONDS = 15
"""How long a worker or a node may take to come back, beyond the node's lease."""
SETTLED_SECONDS = 1
"""After a call has been attached this long, a new failure gets the full wait again."""


@dataclass
class Caller:
    """Takes one user's terminal to their sessions and to those that they may watch."""

    services: Services
    terminal: CallerTerminal
    access: Access
    credentials: Credentials
    holder: str = field(default_factory=lambda: secrets.token_hex(8))
    """Tells this call from the same user's others."""

    @property
    def user(self) -> str:
        return self.access.login.user

    @property
    def spelling(self) -> str:
        return names.spelling_of(self.identity)

    @property
    def identity(self) -> str:
        return self.access.login.identity

    @property
    def listener(self) -> Listener:
        return self.access.listener

    @property
    def apps(self) -> dict[str, App]:
        return self.access.apps

    @property
    def has_lobby(self) -> bool:
        return self.listener.app is None

    @property
    def is_anonymous(self) -> bool:
        """A guest with no code or key cannot come back, so their sessions end with the call."""
        login = self.access.login
        return login.is_guest and login.method in (Method.LISTENER, Method.NONE)

    @property
    def only_watches(self) -> bool:
        return self.access.login.method is Method.NONE

    async def choose(self, menu: Menu) -> int | str:
        with self.services.router.announcer.heard_by(menu.tell):
            return await menu.choose(self.terminal)

    async def sessions(self) -> list[Record]:
        return await self.services.directory.owned_by(self.identity)

    async def recordings(self) -> list[RecordingInfo]:
        """Their own, oldest first, but for those of apps that no longer admit them."""
        found = await asyncio.to_thread(list_recordings, self.services.state, self.identity)
        # Earlier releases kept no count of removals, so the time has to tell two holders apart.
        account = await self.services.auth.accounts.get(self.user)
        since = int(account.created) if account else 0
        return [each for each in found if each.start >= since and self.access.may_use(each.app)]

    async def enter(self, app: str) -> Outcome:
        """Start or resume `app`, wherever its session is."""
        misses = 0
        while misses < MAX_MISSES:
            await self.access.confirm()
            if self.only_watches:
                raise TermhostError("Log in to do that.")
            if app not in self.apps:  # The menu may have been drawn before a reload.
                raise TermhostError(f"{app} is no longer offered.")
            info = self.terminal.info
            start = Start(
                owner=self.identity,
                app=app,
                size=self.terminal.size,
                ends_with_call=self.is_anonymous,
                origin=Origin(
                    info.term or UNKNOWN_TERM, info.address, info.protocol, info.tty_modes
                ),
            )
            with self.access.using(app, "use"):
                record = await self.services.router.session_for(start)
                outcome = await self._attach_with_retries(record)
            if outcome.ending not in (Ending.RESTART, Ending.MISSING):
                return outcome
            misses += outcome.ending is Ending.MISSING
        raise TermhostError(CANNOT_REACH)

    async def watch(self, live: LiveSession) -> Outcome:
        sender = "" if self.is_anonymous else self.spelling
        request = AttachRequest(live.id, self.user, watching=True, sender=sender)
        gone = Outcome(Ending.DISMISSED, "That session is no longer there.", status=1)
        try:
            with self.access.using(live.app, "watch"):
                outcome = await self.services.router.attach(self.terminal, live.node, request)
        except Unreachable:
            return gone
        return gone if outcome.ending is Ending.MISSING else outcome

    async def watchable(self, owner: str | None = None, max_age: float = 0) -> list[LiveSession]:
        request = Watchable(apps=list(self.apps), owner=owner)
        return await self.services.router.watch_list.of_cluster(request, max_age)

    async def _attach_with_retries(self, record: Record) -> Outcome:
        """Attach to one session, through the restart of its worker or the loss of its node."""
        router, retry = self.services.router, None
        request = AttachRequest(record.id, self.user, has_lobby=self.has_lobby, holder=self.holder)
        while True:
            began = monotonic()
            try:
                outcome = await router.attach(self.terminal, record.node, request)
                break
            except Unreachable as error:
                if cut_off := isinstance(error, Broken):
                    request = replace(request, rejoining=True)
                if retry is None or (cut_off and monotonic() - began > SETTLED_SECONDS):
                    retry = self._begin_retrying(record, error)
            if await router.routes.is_lost(record.node):
                return await self._offer_fresh_start(record)
            await retry.pause()
        if request.rejoining and outcome.ending is Ending.MISSING:
            return Outcome(Ending.DISMISSED, "Your session has ended.", status=1)
        return outcome

    def _begin_retrying(self, record: Record, error: Unreachable) -> RetryWait:
        log.info("session-unreachable", user=self.user, session=record.id, cause=error)
        return RetryWait(
            self.terminal, lease_seconds(self.services.settings.config) + RESTART_SECONDS
        )

    async def _offer_fresh_start(self, record: Record) -> Outcome:
        log.warning(
            "node-lost", address=self.terminal.info.address, node=record.node, user=self.user
        )
        dump = await self.services.directory.saved_screen(record.id)
        scr_restore(decode_dump(dump) if dump else (Window.blank(*self.terminal.size), {}))
        if not await offer_fresh_start(self.terminal, "The server with this session is lost."):
            return Outcome(Ending.EXITED, status=1)
        # If the node has come back meanwhile, the session keeps its place and is resumed.
        if await self.services.directory.give_up(record):
            log.warning("session-given-up", node=record.node, user=self.user, session=record.id)
        return Outcome(Ending.RESTART)
