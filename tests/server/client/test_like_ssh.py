"""`termhost connect` and `ssh`, given the same files, decide alike.

Each case is run three times: by ssh, by the client with `ssh -G`, and by the client where there is
no ssh. The servers are small ones of the test's own, which note who logged in and how.
"""

import asyncio
import contextlib
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from termhost.client.dialer import Dialer
from termhost.client.login import Questions
from termhost.client.settings import Settings
from termhost.errors import TermhostError
from termhost.util.ssh_library import asyncssh
from tests.server.client.cases import CASES
from tests.support.programs import require
from tests.support.waiting import PATIENCE

KINDS = {"rsa": "ssh-rsa", "ecdsa": "ecdsa-sha2-nistp256"}
NAMES = "host", "rsa", "ecdsa", "other", "ca", "first", "second", "third"
CERTIFICATES = {
    "certified": {"principals": ["127.0.0.1", "alias"]},
    "wildcard": {"principals": ["127.0.*"]},
    "misnamed": {"principals": ["elsewhere"]},
    "expired": {"valid_before": "-1d"},
}
USUAL = """
Host *
  HostName 127.0.0.1
  Port {port}
  User ada
  BatchMode yes
  StrictHostKeyChecking yes
  UserKnownHostsFile {dir}/known_hosts
  GlobalKnownHostsFile none
  UpdateHostKeys no
  IdentityAgent none
  IdentityFile {keys}/first
  KexAlgorithms curve25519-sha256
"""


class Recorder(asyncssh.SSHServer):
    """Takes any key, and forwards to the loopback address."""

    def __init__(self, keys, logins):
        self._keys, self._logins = keys, logins

    def public_key_auth_supported(self):
        return True

    def validate_public_key(self, user, key):
        [name] = (name for name, own in self._keys.items() if own.public_data == key.public_data)
        self._login = f"{user}:{name}"
        return True

    def validate_ca_key(self, user, key):
        self._login = f"{user}:certificate"
        return True

    def auth_completed(self):
        self._logins.append(self._login)

    def connection_requested(self, host, port, *origin):
        return host == "127.0.0.1"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """What the cases' `{names}` stand for, and the list to which the servers add each login."""
    folder, logins, loop = tmp_path_factory.mktemp("keys"), [], asyncio.new_event_loop()
    keys = {name: asyncssh.generate_private_key(KINDS.get(name, "ssh-ed25519")) for name in NAMES}
    names = {"keys": folder}
    for name, key in keys.items():
        (folder / name).touch(0o600)
        key.write_private_key(folder / name)
        key.write_public_key(folder / f"{name}.pub")
        names[name] = key.export_public_key().decode().strip()
    keys["ca"].generate_user_certificate(keys["first"], "id").write_certificate(folder / "cert")
    keygen = require("ssh-keygen", "openssh-client")
    for name in ("host", "other", "ca"):
        subprocess.run([keygen, "-qkf", f"{name}.krl", f"{name}.pub"], cwd=folder, check=True)

    async def listen(name, *host_keys):
        server = await asyncssh.listen(
            "127.0.0.1",
            port=0,
            server_factory=lambda: Recorder(keys, logins),
            server_host_keys=list(host_keys),
            process_factory=lambda process: process.exit(0),
        )
        names[name] = server.get_port()
        return server

    wanted = {"port": [keys["host"], keys["rsa"]], "jump": [keys["other"]]}
    for name, says in CERTIFICATES.items():
        certificate = keys["ca"].generate_host_certificate(keys["host"], "id", **says)
        wanted[name] = [(keys["host"], certificate)]
    servers = [loop.run_until_complete(listen(name, *each)) for name, each in wanted.items()]
    names["here"] = f"[127.0.0.1]:{names['port']}"
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    with agent_holding(folder, "second", "third"):
        yield names, logins
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    for server in servers:
        server.close()
    loop.close()


@contextlib.contextmanager
def agent_holding(folder, *names):
    command = [require("ssh-agent", "openssh-client"), "-D", "-a", folder / "agent"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as agent:
        try:
            agent.stdout.readline()
            add = [require("ssh-add", "openssh-client"), "-q", *names]
            subprocess.run(add, env={"SSH_AUTH_SOCK": folder / "agent"}, cwd=folder, check=True)
            yield
        finally:
            agent.terminate()


def by_ssh(config):
    command = [require("ssh", "openssh-client"), "-nF", config, "there", "true"]
    return subprocess.run(command, timeout=PATIENCE).returncode == 0


def by_termhost(config):
    async def call():
        connection = await Dialer(Settings("there", config=config), Questions(batch=True)).dial()
        async with connection:
            await connection.run("true")

    try:
        asyncio.run(call())
    except TermhostError as error:
        print(error)
        return False
    return True


def names_in(path, name):
    """What ssh-keygen finds for `name`, with a hashed name shortened to its mark."""
    found = subprocess.run(["ssh-keygen", "-qF", name, "-f", path], capture_output=True).stdout
    return [(line[:3], line.split()[1:]) for line in found.splitlines()]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_decision_is_sshs(world, tmp_path, monkeypatch, case):
    names, logins = world
    names = {**names, "dir": tmp_path}
    files = {"config": case.config + USUAL, "known_hosts": case.known_hosts, **case.files}
    known_hosts = tmp_path / "known_hosts"

    def outcome(call):
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.format(**names).encode())
        if case.hashed:
            subprocess.run(["ssh-keygen", "-qHf", known_hosts], check=True, capture_output=True)
            Path(f"{known_hosts}.old").unlink()
        before = known_hosts.read_bytes()
        logins.clear()
        result = " ".join(logins) if call(tmp_path / "config") else None
        return result, known_hosts.read_bytes() != before and names_in(known_hosts, names["here"])

    expected = outcome(by_ssh)
    assert (expected[0], bool(expected[1])) == (case.logins, case.adds)
    assert outcome(by_termhost) == expected
    monkeypatch.setattr(shutil, "which", lambda program: None)
    assert outcome(by_termhost) == expected
