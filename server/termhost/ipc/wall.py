"""The operator's notice to every caller, in a session or a menu, on every worker of every node."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator

from termhost import log
from termhost.errors import TermhostError
from termhost.ipc.messages import Response, Wall
from termhost.ipc.routes import Routes
from termhost.sessions.manager import Sessions

SHOWN_SECONDS = 15


class Announcer:
    def __init__(self, sessions: Sessions, routes: Routes) -> None:
        self._sessions, self._routes = sessions, routes
        self._menus: set[Callable[[str], None]] = set()

    @contextlib.contextmanager
    def heard_by(self, tell: Callable[[str], None]) -> Iterator[None]:
        self._menus.add(tell)
        try:
            yield
        finally:
            self._menus.discard(tell)

    async def answer(self, request: Wall) -> Response:
        """How many were `told`, and how many workers and nodes were `missed`."""
        routes = self._routes
        if request.reach == "worker":
            return {"told": self._tell(f"From the operator: {request.text}"), "missed": 0}
        to_worker = request.model_copy(update={"reach": "worker"})
        asked = [routes.ask_worker(index, to_worker) for index in routes.workers]
        if request.reach == "cluster":
            log.info("wall", text=request.text)
            to_node = request.model_copy(update={"reach": "node"})
            asked += [routes.ask_node(node, to_node) for node in await routes.other_nodes()]
        answers = await asyncio.gather(*map(_or_missed, asked))
        return {key: sum(answer[key] for answer in answers) for key in ("told", "missed")}

    def _tell(self, notice: str) -> int:
        for tell in self._menus:
            tell(notice)
        viewers = [each for session in self._sessions.by_id.values() for each in session.viewers]
        for viewer in viewers:
            viewer.tell(notice, SHOWN_SECONDS)
        return len(self._menus) + len(viewers)


async def _or_missed(answer: Awaitable[Response]) -> Response:
    try:
        return await answer
    except TermhostError:
        return {"told": 0, "missed": 1}
