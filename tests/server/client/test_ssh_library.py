"""What the client rests on in asyncssh beyond its documentation."""

import asyncio
import contextlib

import pytest

from termhost.util import ssh_library
from termhost.util.ssh_library import asyncssh
from tests.support.ssh_pairs import HOST_KEY, compare, linked, round_trip, stock


def test_a_client_can_omit_its_empty_packets():
    async def packets_in_a_request(client, end):
        await round_trip(client)
        before = end._recv_seq
        await round_trip(client)
        return end._recv_seq - before

    async def before_and_after(client, end):
        before = await packets_in_a_request(client, end)
        ssh_library.omit_empty_packets(client)
        return before, await packets_in_a_request(client, end)

    assert compare(before_and_after, stock) == [(2, 1)]


@pytest.mark.parametrize(("valid_before", "is_current"), [("1d", True), ("-1d", False)])
def test_a_client_is_shown_the_whole_certificate_and_can_refuse_it(valid_before, is_current):
    authority, shown = asyncssh.generate_private_key("ecdsa-sha2-nistp256"), []
    certificate = authority.generate_host_certificate(
        HOST_KEY, "id", principals=["there"], valid_before=valid_before
    )

    def check(host_key):
        shown.append(host_key)
        if not host_key.is_current:
            raise asyncssh.HostKeyNotVerifiable("refused")

    class Client(asyncssh.SSHClient):
        def connection_made(self, connection):
            ssh_library.check_host_key(connection, check)

    def certified(options):
        keys = [(HOST_KEY, certificate)]
        return stock(asyncssh.SSHServerConnectionOptions(options, server_host_keys=keys))

    async def call():
        # With no known hosts, asyncssh's own check would refuse both.
        async with linked(certified, client_factory=Client, known_hosts=([], [], [])):
            pass

    refused = pytest.raises(asyncssh.HostKeyNotVerifiable, match="refused")
    with contextlib.nullcontext() if is_current else refused:
        asyncio.run(call())
    line = b" ".join(certificate.export_certificate().split()[:2]) + b"\n"
    said = authority.convert_to_public(), "ecdsa-sha2-nistp256", ["there"], is_current
    assert shown == [ssh_library.HostKey(HOST_KEY.convert_to_public(), line, *said)]


@pytest.mark.parametrize(
    ("sent", "foreign"),
    [(b"", False), (b"SS", False), (b"hi\nSSH-2.0-x\n", False), (b"hi\n", True), (b"\xff", True)],
)
def test_a_greeting_in_another_protocol_is_seen(sent, foreign):
    async def greet():
        options = asyncssh.SSHClientConnectionOptions(config=None, client_keys=None)
        connection = asyncssh.SSHClientConnection(asyncio.get_running_loop(), options)
        connection._server_host_key_algs = []
        connection.data_received(sent)
        return ssh_library.greeting_is_foreign(connection)

    assert asyncio.run(greet()) == foreign


def test_algorithms_that_asyncssh_lacks_are_left_out():
    with pytest.raises(ValueError, match="nonesuch"):
        asyncssh.SSHClientConnectionOptions(config=None, encryption_algs="nonesuch,aes128-ctr")
    assert ssh_library.algorithms("encryption_algs", "nonesuch,aes128-ctr") == ["aes128-ctr"]
    usual = ssh_library.algorithms("server_host_key_algs", "")
    assert ssh_library.algorithms("server_host_key_algs", "+ssh-rsa") == [*usual, "ssh-rsa"]
