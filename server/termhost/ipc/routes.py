"""The way to any other worker or node, and what is known of the nodes."""

import contextlib
from collections.abc import Awaitable, Callable

from termhost.calls.call import Call
from termhost.config import Config
from termhost.errors import TermhostError
from termhost.ipc import control
from termhost.ipc.messages import Request, Response, Unreachable
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import worker_of
from termhost.store.nodes import Node, Nodes
from termhost.store.state_dir import StateDir

AskNode = Callable[[Node, Request, Call | None], Awaitable[Response]]


class Routes:
    """Sends a request to a worker by its socket, or to a node by the relay."""

    def __init__(self, config: Config, here: str, nodes: Nodes, relay: AskNode | None) -> None:
        self.workers = range(config.workers)
        self._here, self._nodes, self._relay = here, nodes, relay
        self._state = StateDir(config.state_dir)
        self._last_known: dict[str, Node | None] = {}

    async def ask_owner(
        self, node: str, session: str, request: Request, call: Call | None = None
    ) -> Response:
        if node == self._here:
            return await self.ask_worker(worker_of(session, len(self.workers)), request, call)
        if known := await self._look_up(node):
            return await self.ask_node(known, request, call)
        raise Unreachable(f"there is no node {node}")

    async def ask_worker(self, index: int, request: Request, call: Call | None = None) -> Response:
        return await control.ask(self._state.worker_socket(index), request, call)

    async def ask_node(self, node: Node, request: Request, call: Call | None = None) -> Response:
        if self._relay and node.takes_relays:
            return await self._relay(node, request, call)
        kind = TermhostError if node.alive else Unreachable
        raise kind("That session is on another server, which is not in a cluster with this one.")

    async def other_nodes(self) -> list[Node]:
        """Those that can be asked."""
        nodes = (await self._nodes.all()).values() if self._relay else ()
        return [
            node for node in nodes if node.alive and node.takes_relays and node.id != self._here
        ]

    async def is_lost(self, node: str) -> bool:
        """Whether `node` has let its lease run out. Ask only when it has failed to answer too."""
        if node != self._here:
            with contextlib.suppress(DatabaseUnavailable):
                known = await self._nodes.get(node)
                return not (known and known.alive)
        return False

    async def _look_up(self, node: str) -> Node | None:
        """A call that is cut off from its session finds the way back without the database."""
        try:
            self._last_known[node] = await self._nodes.get(node)
        except DatabaseUnavailable:
            if node not in self._last_known:
                raise
        return self._last_known[node]
