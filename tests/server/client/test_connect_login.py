"""`termhost connect` trusts hosts and proves its user as `ssh` does."""

import contextlib
import signal
import subprocess
import termios

import pytest

from tests.support.hosts import PASSWORD, Host, make_key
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
    caller.answer("password:", PASSWORD)
    caller.expect("ready>")
    assert PASSWORD.encode() not in caller.received
    assert resumed(host, caller, host.restart)[0] == "kept"

    strict = [f"UserKnownHostsFile={known_hosts}", "StrictHostKeyChecking=yes"]
    host.ssh(options=strict).expect("ready>")


def test_a_changed_host_key_is_refused_whatever_the_settings(host, tmp_path):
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
    caller.answer("locked:", "sesame")
    caller.expect("ready>")
