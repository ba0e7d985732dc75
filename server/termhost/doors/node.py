"""The door by which other nodes bring their requests and calls. See `cluster.relay`."""

import json

from pydantic import ValidationError

from termhost.calls.call import Call, Facts
from termhost.cluster.requests import Reply, Request, Visit, parse_request
from termhost.cluster.secret import ClusterSecret
from termhost.doors.entrance import Entrance
from termhost.doors.ssh_transport import BridgedChannel
from termhost.errors import TermhostError
from termhost.ssh_library import asyncssh


class NodeDoor(asyncssh.SSHServer):
    def __init__(self, entrance: Entrance, secret: ClusterSecret) -> None:
        self._entrance, self._secret = entrance, secret

    def public_key_auth_supported(self) -> bool:
        return True

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        return key.public_data == self._secret.client_key.public_data

    def session_requested(self) -> "_NodeChannel":
        self._entrance.wire.logged_in()
        return _NodeChannel(self._entrance)


class _NodeChannel(BridgedChannel[Reply]):
    def __init__(self, entrance: Entrance) -> None:
        super().__init__(entrance.wire)
        self._entrance = entrance

    def exec_requested(self, command: str) -> bool:
        try:
            self._request = parse_request(command)
        except ValidationError:
            return False
        return True

    def session_started(self) -> None:
        request = self._request
        facts = request.facts if isinstance(request, Visit) else Facts()
        bridge = self._open_bridge(facts, self._finish)
        self._entrance.start(bridge, self._handle(request, bridge.call))

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        if self._bridge:
            self._entrance.learn(self._bridge.call, size=(height, width))

    async def _handle(self, request: Request, call: Call) -> Reply:
        try:
            return await self._entrance.services.switchboard.handle(request, call)
        except TermhostError as error:
            return {"error": str(error)}

    def _finish(self, reply: Reply | None) -> None:
        if reply is not None and not self._channel.is_closing():
            self._channel.write_stderr(json.dumps(reply).encode())
        self._channel.close()
