"""A real `termhost serve` on loopback, with its own folder, and the means to call it."""

import contextlib
import fcntl
import functools
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from termhost.cli.shared import with_database
from termhost.config.file import load_config
from termhost.keeper import protocol
from termhost.store import accounts
from termhost.store.passwords import hash_password
from termhost.store.public_keys import parse_public_keys
from termhost.util import unix
from termhost.util.ssh_library import asyncssh
from tests.support.callers import Program, RawCaller
from tests.support.forked import Forked, run_to_end
from tests.support.programs import require
from tests.support.waiting import PATIENCE, children_of, is_running, until

TERMHOST = [sys.executable, "-m", "termhost"]
PASSWORD = "correct horse"
SHELL = {"command": ["sh"], "env": {"PS1": "ready> "}}

_hashes = {}
"""Of PASSWORD, for each name. Making two costs as much as starting a server."""
_ports = iter(range(10_000 + os.getpid() % 100 * 200, 32_000))


@functools.cache
def _port_claims():
    """Test processes each lock the bytes whose offsets are their ports, until they end."""
    path = Path(tempfile.gettempdir(), f"termhost-test-ports-{os.getuid()}")
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o600)


def free_port():
    """From below the kernel's own range, so that nothing takes it while a server restarts."""
    for port in _ports:
        with contextlib.suppress(OSError):
            fcntl.lockf(_port_claims(), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
            socket.create_server(("127.0.0.1", port)).close()
            return port
    raise AssertionError("no port is free")


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


@functools.cache
def _rsa_host_key():
    return asyncssh.generate_private_key("ssh-rsa", key_size=3072).export_private_key()


class Host:
    """`listen` items need no address. With none given, there is one ssh and one telnet listener."""

    def __init__(self, folder, **config):
        self.folder, self.state = folder, folder / "state"
        self.config_file, self.log_file = folder / "host.toml", folder / "log"
        self.key = folder / "id_ed25519"
        self.process = None
        self.wrapper = []
        """A command to run termhost under, such as one that enters a namespace."""
        self.callers = []
        listen = config.get("listen") or [{"protocol": "ssh"}, {"protocol": "telnet"}]
        listen = [{"address": f"127.0.0.1:{free_port()}", **each} for each in listen]
        self.ports = [int(each["address"].rpartition(":")[2]) for each in listen]
        self.config = {"state_dir": "state", "apps": {"sh": SHELL}, "log": {"format": "json"}}
        self.state.mkdir(mode=0o700, parents=True)
        self.configure(**{**config, "listen": listen})
        self.configure(limits={"grace_seconds": 1, **config.get("limits", {})})
        make_key(self.key)
        # Making an RSA key takes longer than most tests.
        (self.state / "ssh_host_rsa_key").write_bytes(_rsa_host_key())
        (self.state / "ssh_host_rsa_key").chmod(0o600)

    def configure(self, **changes):
        self.config.update(changes)
        self.config_file.write_text("".join(f"{k} = {toml(v)}\n" for k, v in self.config.items()))

    def start(self):
        started = len(self.events("serving"))
        with (
            Path(os.devnull).open() as nothing,
            (self.folder / "out").open("wb") as out,
            self.log_file.open("ab") as log,
        ):
            home = {**os.environ, "HOME": str(self.folder)}
            self.process = self._launch(["serve"], stdin=nothing, stdout=out, stderr=log, env=home)
        until(lambda: len(self.events("serving")) > started or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def stop(self, how=signal.SIGTERM):
        """Signal the server, and return what it printed."""
        workers = self.worker_pids()
        self.process.send_signal(how)
        self.process.wait(PATIENCE)
        until(lambda: not any(map(is_running, workers)), "the workers to end")
        return (self.folder / "out").read_text()

    def restart(self, how=signal.SIGKILL):
        self.stop(how)
        return self.start()

    def close(self):
        """End every process of this host's, and fail if the server met a fault of its own."""
        for caller in self.callers:
            caller.hang_up()
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            try:
                self.stop()
            finally:
                self.process.kill()
        with contextlib.suppress(OSError), self._keeper() as link:
            pid = _pid_of_keeper(link)
            protocol.send(link, {"op": "stop", "grace": 0})
            while "count" not in protocol.receive(link)[0]:
                pass
            link.close()
            if not self.config.get("keeper_socket"):
                until(lambda: not is_running(pid), "the keeper to leave")
        assert "Traceback" not in self.log, self.log.replace("\\n", "\n")

    @property
    def log(self):
        return self.log_file.read_text() if self.log_file.exists() else ""

    def events(self, name):
        lines = (line for line in self.log.split("\n")[:-1] if line.startswith("{"))
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def await_event(self, name, count=1, **fields):
        def matching():
            found = [event for event in self.events(name) if fields.items() <= event.items()]
            return found[count - 1 :]

        return until(matching, f"the log to have {name} {fields}")[0]

    def run(self, *arguments, input="", check=True):
        """Run a termhost command on this host's configuration."""
        result = run_to_end(functools.partial(self._launch, arguments), input)
        assert "Traceback" not in result.stderr, result.stderr
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    def add_user(self, *names):
        """Accounts with PASSWORD and this host's client key, made without a process each."""

        async def add(database):
            for name in names:
                if name not in _hashes:
                    _hashes[name] = await hash_password(PASSWORD)
                with mock.patch.object(accounts, "hash_password", return_value=_hashes[name]):
                    await accounts.Accounts(database).add(name, PASSWORD, keys)

        keys = parse_public_keys(self.key.with_suffix(".pub").read_text(), "the key")
        with_database(load_config(self.config_file), add)
        return self

    def sessions(self):
        return json.loads(self.run("sessions", "--json").stdout)

    def worker_pids(self):
        """Of those that are running now, in no order."""
        return children_of(self.process.pid)

    def keeper_pid(self):
        with self._keeper() as link:
            return _pid_of_keeper(link)

    def port(self, protocol):
        return self.ports[[each["protocol"] for each in self.config["listen"]].index(protocol)]

    def ssh_command(self, user="ada", *words, port=None, key=True, options=()):
        """`key` is True for this host's client key, a path, or None to use none."""
        settings = [
            *options,
            f"UserKnownHostsFile={self.folder / 'known_hosts'}",
            *("StrictHostKeyChecking=accept-new", "LogLevel=ERROR", "SendEnv=LANG"),
            *("IdentityAgent=none", "IdentitiesOnly=yes", "EscapeChar=none"),
            f"IdentityFile={self.key if key is True else key}"
            if key
            else "PubkeyAuthentication=no",
        ]
        return [
            *(require("ssh", "openssh-client"), "-F", "none", "-p", str(port or self.port("ssh"))),
            *(f"-o{setting}" for setting in settings),
            *(f"{user}@127.0.0.1", *words),
        ]

    def ssh(self, user="ada", *words, port=None, key=True, options=(), **terminal):
        options = ["RequestTTY=yes", *options]
        command = self.ssh_command(user, *words, port=port, key=key, options=options)
        return self.keep(Program(command, **terminal))

    def telnet(self, port=None, **terminal):
        command = [require("telnet", "inetutils-telnet"), "-E", "127.0.0.1"]
        return self.keep(Program([*command, port or self.port("telnet")], **terminal))

    def raw(self, port=None, **terminal):
        return self.keep(RawCaller(port or self.port("raw"), **terminal))

    def keep(self, caller):
        """Have `caller` hung up at the end of the test."""
        self.callers.append(caller)
        return caller

    def _launch(self, arguments, **options):
        arguments = [*map(str, arguments), "--config", str(self.config_file)]
        # Another PYTHONPATH is another termhost.
        if self.wrapper or "PYTHONPATH" in os.environ:
            return subprocess.Popen([*self.wrapper, *TERMHOST, *arguments], **options)
        return Forked(arguments, **options)

    def _keeper(self):
        path = Path(self.config.get("keeper_socket") or self.state / "run" / "keeper.sock")
        link = unix.connect(path, socket.SOCK_SEQPACKET)
        link.settimeout(PATIENCE)
        return link


def make_key(path):
    key = asyncssh.generate_private_key("ssh-ed25519")
    path.touch(mode=0o600)
    key.write_private_key(path)
    key.write_public_key(path.with_suffix(".pub"))
    return path


def _pid_of_keeper(link):
    protocol.send(link, {"op": "hello", "version": protocol.VERSION})
    while "pid" not in (reply := protocol.receive(link)[0]):
        pass
    return reply["pid"]
