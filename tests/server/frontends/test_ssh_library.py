"""What termhost rests on in asyncssh beyond its documentation.

Each test shows asyncssh's own behaviour beside termhost's, so it fails both when a release breaks
an override and when a release makes one needless.
"""

import ast
import asyncio
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import termhost
from termhost.util import ssh_library
from termhost.util.ssh_library import ServerChannel, asyncssh, host_key_pair
from tests.support.ssh_pairs import HOST_KEY, Hooked, Open, compare, linked, round_trip, stock

MSG_REQUEST_SUCCESS, MSG_REQUEST_FAILURE = 81, 82


def test_empty_packets_are_sent_only_where_cbc_is_offered():
    async def packets_in_an_answer(client, end):
        await round_trip(client)
        before = client._recv_seq
        await round_trip(client)
        return client._recv_seq - before

    with_cbc = lambda options: Hooked(options, offers_cbc=True)  # noqa: E731
    assert compare(packets_in_an_answer, stock, Hooked, with_cbc) == [2, 1, 2]


def test_packets_are_not_described_for_the_log(caplog):
    async def described(client, end):
        await round_trip(client)
        caplog.clear()
        await round_trip(client)
        return "Received MSG_GLOBAL_REQUEST" in caplog.text

    caplog.set_level("DEBUG", "asyncssh")
    asyncssh.set_debug_level(3)
    try:
        assert compare(described, stock, Hooked) == [True, False]
    finally:
        asyncssh.set_debug_level(1)


def test_a_mac_takes_in_its_key_once_and_still_refuses_a_changed_packet():
    async def probe():
        algorithms = {"encryption_algs": ["aes128-ctr"], "mac_algs": ["hmac-sha2-256"]}
        async with linked(Hooked, **algorithms) as (client, end):
            await round_trip(client)
            theirs, ours = client._send_encryption._mac, end._recv_encryption._mac
            assert type(theirs) is not type(ours) is type(end._send_encryption._mac)
            signature = theirs.sign(7, b"key")
            packets = (7, b"key"), (8, b"key"), (7, b"kez")
            return [ours.verify(*packet, signature) for packet in packets]

    assert asyncio.run(probe()) == [True, False, False]


def test_writes_keep_their_order_within_the_window_and_the_packet_size():
    pieces = [bytes([number]) * size for number, size in enumerate([1, 60, 0, 200, 1, 99, 3] * 9)]

    class Talker(asyncssh.SSHServerSession):
        def connection_made(self, channel):
            self.channel = channel

        def shell_requested(self):
            return True

        def session_started(self):
            for piece in pieces:
                self.channel.write(piece)
            self.channel.exit(0)

    class Server(Open):
        def connection_made(self, ssh):
            self.ssh = ssh

        def session_requested(self):
            return ServerChannel(self.ssh, 99, 99, ()), Talker()

    async def call():
        async with linked(Hooked, Server) as (client, _):
            return (await client.run(encoding=None, window=300, max_pktsize=100)).stdout

    assert asyncio.run(call()) == b"".join(pieces)


def test_options_are_not_built_again_at_login():
    async def rebuilt(client, end):
        return bool(end._options.kwargs.get("reload"))

    assert compare(rebuilt, stock, Hooked) == [True, False]


def test_the_host_keys_are_not_proved_on_request():
    async def answer(client, end):
        key = len(HOST_KEY.public_data).to_bytes(4) + HOST_KEY.public_data
        return (await client._make_global_request(b"hostkeys-prove-00@openssh.com", key))[0]

    assert compare(answer, stock, Hooked) == [MSG_REQUEST_SUCCESS, MSG_REQUEST_FAILURE]


def test_key_exchanges_and_the_packets_that_wait_for_them_are_reported():
    async def probe(client, end):
        await round_trip(client)
        assert end.exchanges == 1
        end.waiting.clear()
        end._send_kexinit()
        end._kexinit_sent = True
        for _ in range(2):
            end.send_debug("waits")
        end.discard_deferred()
        end.send_debug("waits")
        return end.exchanges, end.waiting[:]

    assert compare(probe, Hooked) == [(2, [1, 2, 1])]


@pytest.mark.parametrize(("filtered", "kept"), [(False, {"LANG", "JUNK"}), (True, {"LANG"})])
def test_only_the_variables_named_are_kept(filtered, kept):
    channels = []

    class Shell(asyncssh.SSHServerSession):
        def connection_made(self, channel):
            channels.append(channel)

        def shell_requested(self):
            return True

    class Server(Open):
        def connection_made(self, ssh):
            self.ssh = ssh

        def session_requested(self):
            return (ServerChannel(self.ssh, 99, 99, {b"LANG"}), Shell()) if filtered else Shell()

    async def call():
        async with linked(Hooked, Server) as (client, _):
            await client.create_process(env={"LANG": "C", "JUNK": "x"})

    asyncio.run(call())
    assert set(channels[0].get_environment()) == kept


def test_a_channel_with_no_window_closes_only_once_its_output_is_discarded():
    class Talker(asyncssh.SSHServerSession):
        def connection_made(self, channel):
            self.channel = channel

        def exec_requested(self, command):
            return True

        def session_started(self):
            self.channel.write(bytes(100))
            if self.channel.get_command() == "discard":
                ssh_library.discard_unsent(self.channel)
            self.channel.exit(3)

    class Server(Open):
        def session_requested(self):
            return Talker()

    async def call(command):
        async with linked(Hooked, Server) as (client, _):
            channel, _ = await client.create_session(asyncssh.SSHClientSession, command, window=10)
            channel.pause_reading()
            await round_trip(client)
            return channel.is_closing(), channel.get_exit_status()

    assert [asyncio.run(call(command)) for command in ("keep", "discard")] == [
        (False, 3),
        (True, 3),
    ]


def test_a_host_key_offers_only_the_signatures_named():
    key = asyncssh.generate_private_key("ssh-rsa", key_size=1024)

    def offered(key):
        return set(asyncssh.SSHServerConnectionOptions(server_host_keys=[key]).server_host_keys)

    assert b"ssh-rsa" in offered(key)
    assert offered(host_key_pair(key, ["rsa-sha2-256", "ssh-ed25519"])) == {b"rsa-sha2-256"}


def test_no_other_module_uses_a_private_name():
    classes = [
        asyncssh.SSHServerConnection,
        asyncssh.SSHClientConnection,
        asyncssh.SSHServerChannel,
    ]
    private = {name for each in classes for name in dir(each) if name[0] == "_" != name[1]}
    private |= {"_deferred_packets", "_protocol_factory", "send_packet"}
    for path in Path(termhost.__file__).parent.rglob("*.py"):
        if path.parent.name == "ssh_library" or "asyncssh" not in (source := path.read_text()):
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.ImportFrom(module=module):
                    assert not module.startswith("asyncssh"), path
                case ast.Attribute(value=ast.Name(id="asyncssh"), attr=name):
                    assert not inspect.ismodule(getattr(asyncssh, name)), (path, name)
                case ast.ClassDef(bases=bases) if any(
                    ast.unparse(base).endswith(("Connection", "ServerChannel")) for base in bases
                ):
                    used = {getattr(n, "attr", getattr(n, "name", "")) for n in ast.walk(node)}
                    assert not used & private, path


def test_importing_termhost_changes_nothing_in_asyncssh_or_in_warnings():
    program = """
import sys, warnings, asyncssh
def state():
    modules = [vars(m) for name, m in sys.modules.items() if name.startswith("asyncssh.")]
    tables = [v for m in modules for k, v in m.items() if type(v) in (dict, list) and k[1] != "_"]
    return [[dict(m) for m in modules], [table.copy() for table in tables], warnings.filters[:]]
before = state()
import termhost.util.ssh_library
assert state() == before
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", program], check=True)
