"""Finds where a session lives, and takes requests and calls there."""

import asyncio
import base64
import contextlib
import random
import time
from collections.abc import Coroutine
from dataclasses import asdict, replace

from curterm.keys import Text
from curterm.screen.dump import decode_dump, encode_dump
from curterm.screen.window import Window
from termhost.calls.call import Call
from termhost.calls.line import Line
from termhost.cluster import control
from termhost.cluster.relay import Relay
from termhost.cluster.requests import (
    Broken,
    Dump,
    Kill,
    LiveSession,
    Reply,
    Request,
    Return,
    Start,
    Unreachable,
    Visit,
    Watchable,
)
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import Ending, Outcome, Ticket
from termhost.sessions.visit import visit
from termhost.store.database import Database
from termhost.store.directory import Directory, Record, worker_of
from termhost.store.nodes import Node, Nodes
from termhost.store.state_dir import StateDir


class Switchboard:
    def __init__(
        self, settings: Settings, sessions: Sessions, database: Database, relay: Relay | None
    ) -> None:
        self._settings, self._sessions, self._relay = settings, sessions, relay
        self._state = StateDir(settings.config.state_dir)
        self._directory, self._nodes = Directory(database), Nodes(database)

    async def session_for(self, start: Start) -> Record:
        """The user's session of the app, started here or, if this node is draining, elsewhere."""
        if not self._state.draining.exists():
            return Record(*(await self.handle(start))["record"])
        for record in await self._directory.owned_by(start.owner):
            if record.app == start.app:
                return record
        takers = [node for node in await self._other_nodes() if not node.draining]
        for node in random.sample(takers, len(takers)):
            with contextlib.suppress(Unreachable):
                return Record(*(await self._ask_node(node.id, start))["record"])
        raise _draining()

    async def visit(self, line: Line, node: str, ticket: Ticket) -> Outcome:
        if node == self._sessions.node and self._sessions.is_mine(ticket.session):
            return await visit(self._sessions, line, ticket)
        try:
            async with line.lent():
                facts = replace(line.call.facts, received=line.sent)
                request = Visit(ticket=ticket, facts=facts, typed_ahead=_typed_ahead(line))
                line.events.clear()
                reply = await self._ask_owner(node, ticket.session, request, line.call)
                back = Return.model_validate(reply)
                line.call.update(term=back.term, baud=back.baud)
        except Unreachable as error:
            if isinstance(error, Broken):
                line.reclaim()
            return Outcome(Ending.UNREACHABLE)
        line.sent = back.sent
        line.events.append(Text(back.typed_ahead))
        return back.outcome

    async def kill(self, session: str, cause: str) -> None:
        await self.handle(Kill(session=session, cause=cause))

    async def watchable(self) -> list[LiveSession]:
        request = Watchable(whole_node=True)
        asked = [self._ask_node(node.id, request) for node in await self._other_nodes()]
        found = await _gather_sessions([self.handle(request), *asked])
        return sorted((LiveSession(**live) for live in found), key=lambda live: live.owner)

    async def is_lost(self, node: str) -> bool:
        """Whether `node` has let its lease run out. Ask only when it has failed to answer too."""
        known = (await self._nodes.all()).get(node)
        return node != self._sessions.node and not (known and known.alive)

    async def saved_screen(self, session: str) -> Window | None:
        dump = await self._directory.saved_screen(session)
        return decode_dump(dump)[0] if dump else None

    async def handle(self, request: Request, call: Call | None = None) -> Reply:
        match request:
            case Visit() if call:
                return await self._host(request, call)
            case Start(owner=owner, app=app) if app in self._settings.config.apps:
                if self._state.draining.exists():
                    raise _draining()
                record = await self._sessions.start(
                    owner, app, request.size, request.ends_with_call
                )
                return {"record": record}
            case Kill() | Dump():
                return await self._act_on_session(request)
            case Watchable(whole_node=True):
                workers = map(self._state.worker_socket, range(self._settings.config.workers))
                each = Watchable(whole_node=False)
                return {"sessions": await _gather_sessions([control.ask(w, each) for w in workers])}
            case Watchable():
                return {"sessions": [asdict(live) for live in self._watchable_here()]}
        raise TermhostError(f"This node cannot do that ({request.op}).")

    async def _host(self, request: Visit, call: Call) -> Reply:
        line = Line(call)
        try:
            line.events.append(Text(request.typed_ahead))
            outcome = await self.visit(line, self._sessions.node, request.ticket)
        finally:
            await line.drain()
            line.close()
        return Return(
            outcome=outcome,
            term=call.facts.term,
            baud=call.facts.baud,
            sent=line.sent,
            typed_ahead=_typed_ahead(line),
        ).model_dump()

    async def _act_on_session(self, request: Kill | Dump) -> Reply:
        if session := self._sessions.by_id.get(request.session):
            if isinstance(request, Dump):
                return {"dump": base64.b64encode(encode_dump(session.window())).decode()}
            self._sessions.end(session, request.cause)
            await self._sessions.listing.flush()
            return {}
        record = await self._directory.get(request.session)
        if not record or (record.node == self._sessions.node and self._sessions.is_mine(record.id)):
            raise TermhostError(f"there is no session {request.session!r:.40}")
        try:
            return await self._ask_owner(record.node, record.id, request)
        except Unreachable:
            if not await self.is_lost(record.node):
                raise
            if isinstance(request, Kill):
                await self._directory.remove(record.id)
                return {}
            if dump := await self._directory.saved_screen(record.id):
                return {"dump": base64.b64encode(dump).decode()}
            raise

    def _watchable_here(self) -> list[LiveSession]:
        return [
            LiveSession(
                session.id,
                self._sessions.node,
                session.description.owner,
                session.description.app,
                *session.emulator.size,
                time.time() - session.typed_at,
                len(session.watchers),
            )
            for session in self._sessions.by_id.values()
            if session.watchable
        ]

    async def _ask_owner(
        self, node: str, session: str, request: Request, call: Call | None = None
    ) -> Reply:
        if node != self._sessions.node:
            return await self._ask_node(node, request, call)
        worker = worker_of(session, self._settings.config.workers)
        return await control.ask(self._state.worker_socket(worker), request, call)

    async def _ask_node(self, node: str, request: Request, call: Call | None = None) -> Reply:
        known = (await self._nodes.all()).get(node)
        if not (known and self._relay):
            raise Unreachable("the session is on a server that is not in this cluster")
        return await self._relay.ask(known.address, request, call)

    async def _other_nodes(self) -> list[Node]:
        nodes = (await self._nodes.all()).values() if self._relay else ()
        return [node for node in nodes if node.alive and node.id != self._sessions.node]


async def _gather_sessions(asked: list[Coroutine[None, None, Reply]]) -> list[Reply]:
    """The sessions of all who answer."""

    async def sessions_of(answer: Coroutine[None, None, Reply]) -> list[Reply]:
        try:
            return list((await answer)["sessions"])
        except Unreachable:
            return []

    return [live for found in await asyncio.gather(*map(sessions_of, asked)) for live in found]


def _typed_ahead(line: Line) -> str:
    return "".join(event.text for event in line.events if isinstance(event, Text))


def _draining() -> TermhostError:
    return TermhostError("This server is not starting new sessions. Please try again later.")
