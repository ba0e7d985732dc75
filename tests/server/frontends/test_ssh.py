"""What SSH lets a caller do, and what it does not."""

import asyncio
import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from termhost.frontends.ssh.frontend import MAX_CHANNELS, MAX_KEYS_OFFERED
from termhost.frontends.ssh.guards import MAX_DEFERRED_PACKETS, MAX_KEY_EXCHANGES_A_MINUTE
from termhost.frontends.ssh.host_keys import load_host_keys
from termhost.store.state_dir import StateDir
from termhost.util.ssh_library import asyncssh
from tests.support.apps import script
from tests.support.hosts import PASSWORD, Host, make_key
from tests.support.programs import require
from tests.support.ssh_clients import connect, run_ssh

OLD_CLIENTS = [
    ["KexAlgorithms=diffie-hellman-group14-sha1", "Ciphers=aes128-cbc", "MACs=hmac-sha1"],
    ["KexAlgorithms=diffie-hellman-group1-sha1", "Ciphers=3des-cbc", "MACs=hmac-md5"],
    ["KexAlgorithms=diffie-hellman-group-exchange-sha1"],
    ["HostKeyAlgorithms=ssh-rsa"],
]


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("ssh"),
        listen=[{"protocol": "ssh"}, {"protocol": "ssh", "legacy_algorithms": True}],
        apps={"hello": script('echo "hello $TERMHOST_USER"'), "env": {"command": ["env"]}},
    )
    with contextlib.closing(host):
        yield host.add_user("ada").start()


def test_a_key_or_a_password_logs_in(host):
    host.ssh("ada", "hello").expect("hello ada")
    host.ssh("ADA", "hello").expect("hello ada")
    caller = host.ssh("ada", "hello", key=None)
    caller.answer("password:", "wrong")
    caller.answer("password:", PASSWORD)
    caller.expect("hello ada")


def test_a_wrong_key_and_a_name_with_no_account_look_the_same(host, tmp_path):
    stranger = make_key(tmp_path / "key")
    for name in ("ada", "nobody", "guest", "new", "christopherjones"):
        result = run_ssh(host, name, "hello", key=stranger)
        assert result.stderr == f"{name}@127.0.0.1: Permission denied (publickey,password).\n"


def test_a_key_counts_only_with_its_signature(host, tmp_path):
    class Forgery(asyncssh.public_key.SSHLocalKeyPair):
        def sign(self, data):
            return asyncssh.read_private_key(make_key(tmp_path / "k")).sign(data, b"ssh-ed25519")

    async def try_it():
        [pair] = asyncssh.load_keypairs([host.key])
        pair.__class__ = Forgery
        await connect(host, client_keys=[pair])

    with pytest.raises(asyncssh.PermissionDenied):
        asyncio.run(try_it())


def test_the_command_only_names_an_app(host, tmp_path):
    mark = tmp_path / "ran"
    for command in (f"touch {mark}", f"hello; touch {mark}", "/bin/sh", "../hello", "\x1b[2J"):
        caller = host.ssh("ada", command, size=(24, 200))
        assert caller.exit_status() == 1
        assert "There is no app" in caller.text
        assert "Your apps: hello, env." in caller.text
    assert b"\x1b[2J'" not in caller.received
    assert not mark.exists()
    assert "call with ssh -t" in run_ssh(host, "ada", "hello").stderr


def test_there_is_no_forwarding_and_no_sftp(host, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as target:
        place = f"127.0.0.1:{target.getsockname()[1]}"
        for flags, words, complaint in [
            (["-W", place], [], "stdio forwarding failed"),
            (["-NR", f"0:{place}"], [], "remote port forwarding failed"),
            (["-NR", f"{tmp_path}/socket:{place}"], [], "remote port forwarding failed"),
            (["-s"], ["sftp"], "subsystem request failed"),
        ]:
            result = run_ssh(host, "ada", *words, flags=flags, options=["ExitOnForwardFailure=yes"])
            assert complaint in result.stderr, flags
        target.setblocking(False)
        with pytest.raises(BlockingIOError):
            target.accept()

    async def call():
        async with connect(host) as connection:
            await connection.open_unix_connection(str(tmp_path / "socket"))

    with (
        socket.create_server(str(tmp_path / "socket"), family=socket.AF_UNIX),
        pytest.raises(asyncssh.ChannelOpenError),
    ):
        asyncio.run(call())


def test_nothing_a_caller_sends_reaches_the_environment(host):
    sent = {"LD_PRELOAD": "/x.so", "LANG": "x;y", "TERMHOST_USER": "root", "COLORTERM": "x"}
    caller = host.ssh("ada", "env", env=sent, options=["SendEnv=*"], size=(24, 400)).until_closed()
    environment = dict(line.split("=", 1) for line in caller.text.splitlines() if "=" in line)
    assert set(environment) == {
        *("TERM", "LANG", "PATH", "HOME", "USER", "LOGNAME"),
        *("TERMHOST_USER", "TERMHOST_APP", "TERMHOST_SESSION"),
        *("TERMHOST_NODE", "TERMHOST_ENCODING"),
        *(f"TERMHOST_CALLER_{fact}" for fact in ("TERM", "SIZE", "ADDRESS", "PROTOCOL")),
    }
    assert (environment["LANG"], environment["TERMHOST_USER"]) == ("C.UTF-8", "ada")


def test_a_terminal_type_is_never_a_path(host):
    async def call():
        async with connect(host) as connection:
            path = "../../../../lib/terminfo/v/vt100"
            process = await connection.create_process("hello", term_type=path)
            await process.stdout.readuntil("Which terminal do you have?")

    asyncio.run(call())


def test_ssh_audit_finds_no_failure(host):
    audit = [Path(sys.executable).with_name("ssh-audit"), "-j", "--skip-rate-test", "127.0.0.1"]
    result = subprocess.run([*audit, "-p", str(host.ports[0])], capture_output=True, timeout=90)
    report = json.loads(result.stdout)
    offered = [each for kind in ("kex", "key", "enc", "mac") for each in report[kind]]
    assert {"ssh-ed25519", "rsa-sha2-256"} <= {each["algorithm"] for each in offered}
    assert [each for each in offered if each["notes"].get("fail")] == []


@pytest.mark.parametrize("options", OLD_CLIENTS, ids=lambda options: options[0].partition("=")[2])
def test_an_old_client_needs_a_listener_that_opts_in(host, options):
    options = [*options, "UserKnownHostsFile=/dev/null"]
    earlier = len(host.events("handshake-failed"))
    refused = run_ssh(host, "ada", "hello", options=options, flags=["-oLogLevel=INFO"])
    assert "no matching" in refused.stderr
    cause = host.await_event("handshake-failed", earlier + 1)["cause"]
    assert "No matching" in cause or "compatible server host key" in cause
    host.ssh("ada", "hello", port=host.ports[1], options=options).expect("hello ada")


def test_both_host_keys_are_made_once_and_are_the_ones_served(host, tmp_path):
    state = StateDir(tmp_path).create()
    made = load_host_keys(state)
    assert [key.get_algorithm() for key in made] == ["ssh-ed25519", "ssh-rsa"]
    assert [key.public_data for key in load_host_keys(state)] == [key.public_data for key in made]
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("ssh_host_*")} == {0o600}

    scan = [require("ssh-keyscan", "openssh-client"), "-p", str(host.ports[0]), "127.0.0.1"]
    served = subprocess.run(scan, capture_output=True, text=True).stdout
    for key in load_host_keys(StateDir(host.state)):
        assert key.export_public_key().decode().strip() in served


def test_keys_offered_and_channels_are_limited(host):
    async def call():
        keys = [asyncssh.generate_private_key("ssh-ed25519") for _ in range(MAX_KEYS_OFFERED)]
        with pytest.raises(asyncssh.Error, match="Too many keys"):
            await connect(host, client_keys=[*keys, host.key])
        async with connect(host, client_keys=[*keys[1:], host.key]) as connection:
            for _ in range(MAX_CHANNELS):
                await connection.create_process(term_type="vt100")
            with pytest.raises(asyncssh.ChannelOpenError):
                await connection.create_process(term_type="vt100")

    asyncio.run(call())


def test_key_exchanges_are_limited(host):
    async def call():
        async with connect(host) as connection:
            for _ in range(MAX_KEY_EXCHANGES_A_MINUTE - 1):
                connection._send_kexinit()
                connection._kexinit_sent = True
                await connection._make_global_request(b"keepalive@openssh.com")
            assert not connection.is_closed()
            connection._send_kexinit()
            await connection.wait_closed()

    earlier = len(host.events("refused"))
    asyncio.run(call())
    assert host.await_event("refused", earlier + 1)["limit"] == "key_exchanges"


def test_answers_do_not_pile_up_behind_a_key_exchange_that_is_never_finished(host):
    async def call():
        async with connect(host) as connection:
            await connection.run("hello", term_type="vt100")
            connection._transport.pause_reading()
            connection._send_kexinit()
            connection._kex_complete = True
            for _ in range(MAX_DEFERRED_PACKETS + 1):
                connection.send_packet(80, b"\0\0\0\1x\1")  # A request that wants an answer.
            await asyncio.to_thread(host.await_event, "refused", earlier + 1)
            connection.abort()

    earlier = len(host.events("refused"))
    asyncio.run(call())
    assert host.events("refused")[earlier]["limit"] == "key_exchanges"


def test_the_host_keys_sign_nothing_on_request(host):
    async def call():
        async with connect(host) as connection:
            key = connection.get_server_host_key().public_data
            request = b"hostkeys-prove-00@openssh.com", len(key).to_bytes(4, "big") + key
            return (await connection._make_global_request(*request))[0]

    assert asyncio.run(call()) == asyncssh.constants.MSG_REQUEST_FAILURE
