"""`termhost connect` trusts hosts and proves its user as `ssh` does."""

import asyncio
import contextlib
import signal
import socket
import subprocess
import termios
from pathlib import Path

import pytest

from termhost.client.dialer import Dialer, Unreachable
from termhost.client.login import Questions
from termhost.client.settings import Settings
from termhost.errors import TermhostError
from termhost.util.ssh_library import asyncssh
from tests.support.hosts import PASSWORD, Host, free_port, make_key
from tests.support.programs import require
from tests.support.reconnecting import connect, resumed, write_ssh_config
from tests.support.waiting import until

ACCEPT_NEW = "StrictHostKeyChecking accept-new"


@pytest.fixture(scope="module")
def shared_host(tmp_path_factory):
    with contextlib.closing(Host(tmp_path_factory.mktemp("connect") / "host")) as host:
        yield host.add_user("ada").start()


@pytest.fixture
def host(shared_host):
    yield shared_host
    for caller in shared_host.callers:
        caller.hang_up()
    (shared_host.folder / ".ssh" / "known_hosts").unlink(missing_ok=True)


def test_an_unknown_host_is_asked_about_and_a_password_is_asked_for_once(host):
    write_ssh_config(host, "IdentityFile ~/.ssh/no-such-key")
    known_hosts = host.folder / ".ssh" / "known_hosts"
    known_hosts.write_text("rubbish")
    caller = connect(host, "there", size=(24, 160))
    caller.answer("Trust it? (yes/no)", "yes")
    caller.answer("password:", "wrong")
    caller.expect("not accepted")
    caller.answer("password:", PASSWORD)
    caller.expect("ready>")
    assert PASSWORD.encode() not in caller.received
    assert resumed(host, caller, host.restart)[0] == "kept"

    strict = [f"UserKnownHostsFile={known_hosts}", "StrictHostKeyChecking=yes"]
    host.ssh(options=strict).expect("ready>")


def test_a_changed_host_key_is_refused_even_where_new_ones_are_accepted(host, tmp_path):
    other = make_key(tmp_path / "other").with_suffix(".pub").read_text()
    write_ssh_config(host, ACCEPT_NEW)
    known_hosts = host.folder / ".ssh" / "known_hosts"
    known_hosts.write_text(f"[127.0.0.1]:{host.port('ssh')} {other}")
    subprocess.run([require("ssh-keygen", "openssh-client"), "-qHf", known_hosts], check=True)
    caller = connect(host, "there", size=(24, 200))
    assert caller.exit_status() == 1
    assert "has changed" in caller.text


def test_strict_checking_refuses_an_unknown_host(host):
    write_ssh_config(host, "StrictHostKeyChecking yes")
    caller = connect(host, "there", size=(24, 200))
    assert caller.exit_status() == 1
    assert "not trusted" in caller.text


def test_a_key_in_the_agent_is_used(host, tmp_path):
    write_ssh_config(host, ACCEPT_NEW)
    env = {"SSH_AUTH_SOCK": str(tmp_path / "agent")}
    command = [require("ssh-agent", "openssh-client"), "-D", "-a", tmp_path / "agent"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as agent:
        try:
            until((tmp_path / "agent").exists)
            subprocess.run(
                [require("ssh-add", "openssh-client"), "-q", host.key], env=env, check=True
            )
            connect(host, "there", env=env).expect("ready>")
        finally:
            agent.terminate()


def test_a_locked_key_asks_for_its_passphrase_and_ctrl_c_ends_the_question(host, tmp_path):
    locked = tmp_path / "locked"
    locked.touch(mode=0o600)
    locked.write_bytes(host.key.read_bytes())
    keygen = require("ssh-keygen", "openssh-client")
    subprocess.run([keygen, "-qp", "-a1", "-P", "", "-N", "sesame", "-f", locked], check=True)
    write_ssh_config(host, ACCEPT_NEW, user="nobody")
    arguments = "-i", locked, "ada@there"

    quitter = connect(host, *arguments, size=(24, 200)).expect("Passphrase for")
    quitter.type("\x03")
    assert quitter.exit_status() == 128 + signal.SIGINT
    assert termios.tcgetattr(quitter.fd)[3] & termios.ECHO

    caller = connect(host, *arguments, size=(24, 200))
    caller.answer("locked:", "wrong")
    caller.answer("locked:", "sesame")
    caller.expect("ready>")


def dialer(host, *lines, port=None):
    """One that reads no file of the user's."""
    files = f"UserKnownHostsFile {host.folder}/.ssh/known_hosts", "GlobalKnownHostsFile none"
    usual = "IdentityFile none", "IdentityAgent none", ACCEPT_NEW
    (host.folder / ".ssh").mkdir(exist_ok=True)
    destination, questions = f"ada@127.0.0.1:{port or host.port('ssh')}", Questions(batch=False)
    return Dialer(
        Settings(destination, [*lines, *files, *usual], Path("none")), questions
    ), questions


def test_a_port_may_follow_the_host_and_the_prompt_names_the_user(host):
    (host.folder / ".ssh" / "config").unlink(missing_ok=True)
    caller = connect(host, f"ada@127.0.0.1:{host.port('ssh')}", size=(24, 160))
    caller.answer("Trust it? (yes/no)", "maybe")
    caller.answer("or the fingerprint:", caller.find(r"SHA256:[\w+/]+")[0])
    caller.answer("ada@127.0.0.1's password:", PASSWORD)
    caller.expect("ready>")


def test_a_changed_key_gets_no_password_even_where_checking_is_off(host, tmp_path, monkeypatch):
    monkeypatch.setattr("getpass.getpass", lambda prompt: PASSWORD)

    async def call():
        (await dialer(host, "StrictHostKeyChecking no")[0].dial()).close()

    asyncio.run(call())
    other = make_key(tmp_path / "other").with_suffix(".pub").read_text()
    (host.folder / ".ssh" / "known_hosts").write_text(f"[127.0.0.1]:{host.port('ssh')} {other}")
    with pytest.raises(TermhostError, match="Permission denied"):
        asyncio.run(call())


def test_a_later_connection_must_bring_the_first_ones_key(host, tmp_path):
    async def call():
        port, key = free_port(), asyncssh.read_private_key(host.key)
        lax = "StrictHostKeyChecking no", "UserKnownHostsFile /dev/null"
        caller, questions = dialer(host, *lax, port=port)

        async def meet(host_key):
            options = {"server_host_keys": [host_key], "server_factory": Open}
            async with asyncssh.listen("127.0.0.1", port, **options), await caller.dial():
                questions.close()

        await meet(key)
        await meet(key)
        with pytest.raises(TermhostError, match="since the first connection") as refusal:
            await meet(make_key(tmp_path / "other"))
        assert not isinstance(refusal.value, Unreachable)

    class Open(asyncssh.SSHServer):
        def begin_auth(self, username):
            return False

    asyncio.run(call())


def test_a_port_that_is_not_ssh_is_named_as_such(host):
    async def complaint(port, *lines):
        with pytest.raises(Unreachable) as error:
            await dialer(host, *lines, port=port)[0].dial()
        return str(error.value).removeprefix(f"cannot connect to 127.0.0.1 port {port}: ")

    async def call():
        with socket.create_server(("127.0.0.1", 0)) as silent:
            return await asyncio.gather(
                complaint(host.port("telnet")),
                complaint(silent.getsockname()[1], "ConnectTimeout 1"),
                complaint(free_port()),
            )

    telnet, silent, closed = asyncio.run(call())
    assert "does not speak SSH. If that is a telnet port" in telnet
    assert (silent, closed) == ("no answer from an SSH server in 1 s", "Connection refused")
