"""Acts on a session if it is in this worker, and otherwise passes the request on to where it is."""

import asyncio
import base64
import random
from functools import partial

from curterm import encode_dump
from termhost.attach.attach import attach
from termhost.calls.call import Call
from termhost.calls.terminal import CallerTerminal
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.ipc.handoff import hand_over, take_over
from termhost.ipc.messages import (
    Attach,
    Dump,
    Kill,
    Request,
    Response,
    Start,
    Unreachable,
    Wall,
    Watchable,
)
from termhost.ipc.routes import Routes
from termhost.ipc.wall import Announcer
from termhost.ipc.watch_list import WatchList
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import AttachRequest, Outcome
from termhost.sessions.session import Session
from termhost.store.directory import Directory, Record
from termhost.store.state_dir import StateDir

DRAINING = "This server is not starting new sessions. Please try again later."


class SessionRouter:
    def __init__(
        self, settings: Settings, sessions: Sessions, directory: Directory, routes: Routes
    ) -> None:
        self.node, self.routes = sessions.node, routes
        self.watch_list = WatchList(sessions, routes)
        self.announcer = Announcer(sessions, routes)
        self._settings, self._sessions, self._directory = settings, sessions, directory
        self._state = StateDir(settings.config.state_dir)

    async def session_for(self, start: Start) -> Record:
        """The user's session of the app, started here or, if this node is draining, elsewhere."""
        if not self._state.draining.exists():
            return await self._start(start)
        for record in await self._directory.owned_by(start.owner):
            if record.app == start.app:
                return record
        refusal = TermhostError(DRAINING)
        takers = [node for node in await self.routes.other_nodes() if not node.draining]
        for node in random.sample(takers, len(takers)):
            try:
                return Record(*(await self.routes.ask_node(node, start))["record"])
            except TermhostError as error:
                refusal = refusal if isinstance(error, Unreachable) else error
        raise refusal

    async def attach(self, terminal: CallerTerminal, node: str, request: AttachRequest) -> Outcome:
        """Raises `Unreachable` if the session's worker or node does not, or no longer, answer."""
        if node == self.node and self._sessions.is_mine(request.session):
            return await attach(self._sessions, request, terminal)
        ask = partial(self.routes.ask_owner, node, request.session, call=terminal.call)
        return await hand_over(terminal, request, ask)

    async def kill(self, session: str, cause: str) -> None:
        await self.handle(Kill(session=session, cause=cause))

    async def handle(self, request: Request, call: Call | None = None) -> Response:
        """Answer another process."""
        match request:
            case Attach(request=wanted) if call:
                if self._sessions.is_mine(wanted.session):
                    return await take_over(call, request, partial(attach, self._sessions, wanted))
                return await self.routes.ask_owner(self.node, wanted.session, request, call)
            case Start():
                return {"record": await self._start(request)}
            case Kill() | Dump():
                if session := await self._sessions.get(request.session):
                    return await self._act_here(request, session)
                return await self._act_elsewhere(request)
            case Wall():
                return await self.announcer.answer(request)
            case Watchable():
                return await self.watch_list.answer(request)
        raise TermhostError(f"This node cannot do that ({request.op}).")

    async def _start(self, start: Start) -> Record:
        if self._state.draining.exists():
            raise TermhostError(DRAINING)
        if start.app not in self._settings.config.apps:
            raise TermhostError(f"This server has no app {start.app}.")
        return await self._sessions.start(
            start.owner, start.app, start.size, start.ends_with_call, start.origin
        )

    async def _act_here(self, request: Kill | Dump, session: Session) -> Response:
        if isinstance(request, Dump):
            return _dump_reply(await asyncio.to_thread(encode_dump, session.window()))
        self._sessions.end(session, request.cause)
        await self._sessions.publish()
        return {}

    async def _act_elsewhere(self, request: Kill | Dump) -> Response:
        record = await self._directory.get(request.session)
        if not record or (record.node == self.node and self._sessions.is_mine(record.id)):
            raise TermhostError(f"there is no session {request.session!r:.40}")
        try:
            return await self.routes.ask_owner(record.node, record.id, request)
        except Unreachable:
            # The database has all that is left of a lost node's session.
            if await self.routes.is_lost(record.node):
                if isinstance(request, Kill) and await self._directory.give_up(record):
                    return {}
                if isinstance(request, Dump) and (
                    dump := await self._directory.saved_screen(record.id)
                ):
                    return _dump_reply(dump)
            raise


def _dump_reply(dump: bytes) -> Response:
    return {"dump": base64.b64encode(dump).decode()}
