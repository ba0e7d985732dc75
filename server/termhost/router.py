"""Acts on a session if it is in this worker, and otherwise passes the request on to where it is."""

import base64
import random

from curterm.screen.dump.file import encode_dump
from termhost.attach.attach import visit
from termhost.calls.call import Call
from termhost.calls.terminal import Line
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.ipc.handoff import borrow, lend
from termhost.ipc.messages import (
    Booking,
    Dump,
    Kill,
    Reply,
    Request,
    Start,
    Unreachable,
    Visit,
    Watchable,
)
from termhost.ipc.routes import Routes
from termhost.ipc.watch_list import Gallery
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.session import Session
from termhost.store.directory import Directory, Record
from termhost.store.state_dir import StateDir

DRAINING = "This server is not starting new sessions. Please try again later."


class Switchboard:
    def __init__(
        self, settings: Settings, sessions: Sessions, directory: Directory, routes: Routes
    ) -> None:
        self.node, self.routes = sessions.node, routes
        self.gallery = Gallery(sessions, routes)
        self._settings, self._sessions, self._directory = settings, sessions, directory
        self._state = StateDir(settings.config.state_dir)
        self._players: dict[str, Booking] = {}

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

    async def visit(self, line: Line, node: str, booking: Booking) -> Outcome:
        """Raises `Unreachable` if the session's worker or node does not, or no longer, answer."""
        session = booking.ticket.session
        if node == self.node and self._sessions.is_mine(session):
            return await self._visit_here(line, booking)
        return await lend(
            line, booking, lambda request: self.routes.ask_owner(node, session, request, line.call)
        )

    async def kill(self, session: str, cause: str) -> None:
        await self.handle(Kill(session=session, cause=cause))

    async def handle(self, request: Request, call: Call | None = None) -> Reply:
        """Answer another process."""
        match request:
            case Visit(booking=booking) if call:
                if self._sessions.is_mine(booking.ticket.session):
                    return await borrow(call, request, lambda line: self._visit_here(line, booking))
                return await self.routes.ask_owner(self.node, booking.ticket.session, request, call)
            case Start():
                return {"record": await self._start(request)}
            case Kill() | Dump():
                if session := await self._sessions.get(request.session):
                    return await self._act_here(request, session)
                return await self._act_elsewhere(request)
            case Watchable():
                return await self.gallery.answer(request)
        raise TermhostError(f"This node cannot do that ({request.op}).")

    async def _start(self, start: Start) -> Record:
        if self._state.draining.exists():
            raise TermhostError(DRAINING)
        if start.app not in self._settings.config.apps:
            raise TermhostError(f"This server has no app {start.app}.")
        return await self._sessions.start(start.owner, start.app, start.size, start.ends_with_call)

    async def _visit_here(self, line: Line, booking: Booking) -> Outcome:
        ticket = booking.ticket
        if not ticket.watching:
            present = self._players.get(ticket.session, booking)
            if booking.rejoining and present.holder != booking.holder:
                return Outcome(Ending.DISMISSED, "Another call has taken this session.")
            self._players[ticket.session] = booking
        try:
            return await visit(self._sessions, line, ticket)
        finally:
            if self._players.get(ticket.session) is booking:
                del self._players[ticket.session]

    async def _act_here(self, request: Kill | Dump, session: Session) -> Reply:
        if isinstance(request, Dump):
            return _dump_reply(encode_dump(session.window()))
        self._sessions.end(session, request.cause)
        await self._sessions.listing.flush()
        return {}

    async def _act_elsewhere(self, request: Kill | Dump) -> Reply:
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


def _dump_reply(dump: bytes) -> Reply:
    return {"dump": base64.b64encode(dump).decode()}
