"""The sessions that can be watched. No table has them: every worker of every node is asked."""

import asyncio
import heapq
import time
from collections.abc import Awaitable, Iterable
from dataclasses import asdict

from termhost import names
from termhost.errors import TermhostError
from termhost.ipc.messages import LiveSession, Response, Watchable
from termhost.ipc.routes import Routes
from termhost.sessions.manager import Sessions
from termhost.sessions.session import Session

MAX_LISTED = 500
"""Of more, those that were typed in most recently."""
KEPT_SECONDS = 5


class WatchList:
    """Asks every worker which of its sessions can be watched, and answers for this one."""

    def __init__(self, sessions: Sessions, routes: Routes) -> None:
        self._sessions, self._routes = sessions, routes
        self._asked: dict[str, tuple[float, asyncio.Task[list[LiveSession]]]] = {}

    async def of_cluster(self, request: Watchable, max_age: float = 0) -> list[LiveSession]:
        """Callers who can do with an answer `max_age` seconds old share one question."""
        key, now = request.model_dump_json(), time.monotonic()
        self._asked = {k: v for k, v in self._asked.items() if now - v[0] < KEPT_SECONDS}
        if key not in self._asked or now - self._asked[key][0] >= max_age:
            self._asked[key] = now, asyncio.create_task(self._ask_cluster(request))
        return await asyncio.shield(self._asked[key][1])

    async def _ask_cluster(self, request: Watchable) -> list[LiveSession]:
        nodes = await self._routes.other_nodes()
        found = await _merge(
            [self.answer(request), *(self._routes.ask_node(node, request) for node in nodes)]
        )
        return sorted(found, key=lambda live: (live.owner.lower(), live.app))

    async def answer(self, request: Watchable) -> Response:
        if request.whole_node:
            each = request.model_copy(update={"whole_node": False})
            found = await _merge(self._routes.ask_worker(n, each) for n in self._routes.workers)
        else:
            found = _least_idle(self._among(await self._sessions.ready(), request))
        return {"sessions": list(map(asdict, found))}

    def _among(self, sessions: list[Session], request: Watchable) -> Iterable[LiveSession]:
        for session in sessions:
            about = session.description
            if (
                session.watchable
                and about.app in request.apps
                and request.owner in (None, about.user)
            ):
                yield LiveSession(
                    session.id,
                    self._sessions.node,
                    names.spelling_of(about.owner),
                    about.app,
                    *session.size,
                    time.monotonic() - session.typed_at,
                    session.watcher_count,
                )


async def _merge(answers: Iterable[Awaitable[Response]]) -> list[LiveSession]:
    """The sessions of all who answer."""

    async def sessions_in(answer: Awaitable[Response]) -> list[LiveSession]:
        try:
            return [LiveSession(**live) for live in (await answer)["sessions"]]
        except TermhostError:
            return []

    lists = await asyncio.gather(*map(sessions_in, answers))
    return _least_idle(live for found in lists for live in found)


def _least_idle(sessions: Iterable[LiveSession]) -> list[LiveSession]:
    return heapq.nsmallest(MAX_LISTED, sessions, key=lambda live: live.idle_seconds)
