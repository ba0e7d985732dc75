"""An asyncssh client and server in one process, for tests that look inside both."""

import asyncio
import contextlib

from termhost.frontends.ssh.transport import server_options
from termhost.util.ssh_library import ServerConnection, asyncssh

HOST_KEY = asyncssh.generate_private_key("ssh-ed25519")


class Open(asyncssh.SSHServer):
    def begin_auth(self, username):
        return False


class Hooked(ServerConnection):
    def __init__(self, options, offers_cbc=False):
        super().__init__(options, offers_cbc)
        self.exchanges, self.waiting = 0, []

    def key_exchange_started(self):
        self.exchanges += 1

    def packet_deferred(self, waiting):
        self.waiting.append(waiting)


def stock(options):
    return asyncssh.SSHServerConnection(asyncio.get_running_loop(), options)


@contextlib.asynccontextmanager
async def linked(make, server=Open, **client_options):
    """A client, and the server's end of its connection."""
    options = asyncssh.SSHServerConnectionOptions(
        server_options([HOST_KEY], legacy=False), server_factory=server, send_server_host_keys=True
    )
    end = make(options)
    async with await asyncio.get_running_loop().create_server(lambda: end, "127.0.0.1") as listener:
        plain = {"known_hosts": None, "client_keys": None, "config": None, "username": "ada"}
        address = listener.sockets[0].getsockname()
        async with asyncssh.connect(*address, **plain | client_options) as client:
            yield client, end


def round_trip(client):
    return client._make_global_request(b"keepalive@openssh.com")


def compare(probe, *makers):
    async def run(make):
        async with linked(make) as (client, end):
            return await probe(client, end)

    return [asyncio.run(run(make)) for make in makers]
