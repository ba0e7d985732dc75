"""The frontend by which other nodes bring their requests and calls. See `cluster.relay`."""

import json
from dataclasses import replace

from termhost import log
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.terminal_types import UNKNOWN_TERM, resolve
from termhost.cluster.secret import ClusterSecret
from termhost.errors import TermhostError
from termhost.frontends.context import ConnectionContext
from termhost.frontends.ssh.channel import BridgedChannel
from termhost.ipc.amendments import amend
from termhost.ipc.messages import Amend, Attach, Request, Response, failure, parse_request
from termhost.util.ssh_library import asyncssh


class NodeFrontend(asyncssh.SSHServer):
    """Lets in a node that proves the cluster's secret, and that meant to call this node."""

    def __init__(self, context: ConnectionContext, secret: ClusterSecret) -> None:
        self.context, self._secret = context, secret
        self.call: Call | None = None
        """The call that this connection carries."""

    def public_key_auth_supported(self) -> bool:
        return True

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        if key.public_data != self._secret.client_key.public_data:
            log.warning(
                "relay-refused", address=self.context.connection.address, cause="wrong secret"
            )
            return False
        # A node that has taken over a lost one's address must not answer for it.
        return username == self.context.services.router.node

    def session_requested(self) -> "_NodeChannel":
        self.context.connection.logged_in()
        return _NodeChannel(self)


class _NodeChannel(BridgedChannel[Response]):
    """One request from another node. The reply goes back on standard error."""

    def __init__(self, frontend: NodeFrontend) -> None:
        super().__init__(frontend.context.connection)
        self._frontend, self._context = frontend, frontend.context

    def exec_requested(self, command: str) -> bool:
        self._command = command
        return True

    def session_started(self) -> None:
        try:
            request = parse_request(self._command)
        except TermhostError as error:
            self._finish(failure(error))
            return
        if isinstance(request, Amend):
            self._amend(request)
            return
        if isinstance(request, Attach):
            request.info = replace(request.info, term=_nearest_type(request.info.term))
        bridge = self._open_bridge(getattr(request, "info", TerminalInfo()), self._finish)
        self._frontend.call = bridge.call
        self._context.start(bridge, self._handle(request, bridge.call))

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        if self._bridge:
            self._context.learn(self._bridge.call, size=(height, width))

    def _amend(self, news: Amend) -> None:
        if "term" in news.changes:
            news.changes["term"] = _nearest_type(news.changes["term"])
        if self._frontend.call:
            amend(self._frontend.call, news)
        self._finish({})

    async def _handle(self, request: Request, call: Call) -> Response:
        try:
            return await self._context.services.router.handle(request, call)
        except TermhostError as error:
            return failure(error)

    def _finish(self, reply: Response | None) -> None:
        if reply is not None and not self._channel.is_closing():
            self._channel.write_stderr(json.dumps(reply).encode())
        self._channel.close()


def _nearest_type(term: str | None) -> str:
    """The node that took the call may have terminfo entries that this one lacks."""
    nearest = resolve(term or UNKNOWN_TERM) or UNKNOWN_TERM
    if term and nearest != term:
        log.warning("terminal-type-missing", term=term, using=nearest)
    return nearest
