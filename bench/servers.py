"""The servers under test. Each can `call` a named session of an app, new or resumed."""

import contextlib
import os
import shlex
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from bench.clients import PATIENCE, Client
from bench.processes import family, sharing_mounts_with
from tests.support.hosts import Host, free_port, make_key
from tests.support.waiting import is_running, until

READY = b"READY"
IDLE_APP = ["sh", "-c", "echo READY; exec cat"]
PEER_UID = 60123
UNFORKED = ["env"]
"""A host's wrapper. A fork that has done the imports, as in the tests, flatters the figures."""


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="termhost-bench-") as name:
        Path(name).chmod(0o755)
        yield Path(name)


def server_pids(host):
    """The keeper, `serve` and all below it. Apps are the keeper's children, and are left out."""
    keeper = host.keeper_pid()
    return [keeper, *family(host.process.pid, without=keeper)]


class Termhost:
    """A session's name is a number. Each is an app, so that one account can have them all."""

    def __init__(self, folder, command, sessions, protocol="ssh", app=(), limits=()):
        names = [f"s{number}" for number in range(sessions)]
        listen = [{"protocol": "ssh"}]
        if protocol == "telnet":
            listen += ({"protocol": "telnet", "user": "ada", "app": name} for name in names)
        self.protocol = protocol
        self.host = Host(
            folder,
            apps={name: {"command": command, **dict(app)} for name in names},
            listen=listen,
            limits={"sessions_per_user": 2000, "connections": 4000, **dict(limits)},
        )
        self.host.wrapper = UNFORKED

    def __enter__(self):
        self.host.add_user("ada").start()
        return self

    def __exit__(self, *error):
        self.host.close()

    def call(self, session, size=(24, 80), options=()):
        if self.protocol == "telnet":
            return Client(["telnet", "-E", "127.0.0.1", self.host.ports[1 + session]], size)
        options = ["RequestTTY=yes", *options]
        return Client(self.host.ssh_command("ada", f"s{session}", options=options), size)

    def pids(self):
        return server_pids(self.host)

    def stop(self, how):
        """End all but the keeper: SIGTERM asks `serve` to, and SIGKILL goes to each process."""
        _, serve, *workers = self.pids()
        for pid in [serve, *workers] if how == signal.SIGKILL else [serve]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, how)
        self.host.process.wait(PATIENCE)
        until(lambda: not any(map(is_running, workers)), "the workers to end")


class Sshd:
    """Debian's sshd and a multiplexer. Its account exists only in a mount namespace of its own."""

    def __init__(self, folder, command, multiplexer):
        self._folder, self._command, self._multiplexer = folder, command, multiplexer
        self._port = free_port()

    def __enter__(self):
        folder, home = self._folder, self._folder / "home"
        home.mkdir(parents=True)
        os.chown(home, PEER_UID, PEER_UID)
        # Like termhost, neither then takes a line of the screen or greets anyone.
        (home / ".tmux.conf").write_text("set -g status off\n")
        (home / ".screenrc").write_text("startup_message off\nmsgwait 0\nmsgminwait 0\n")
        account = f"peer:*:{PEER_UID}:{PEER_UID}::{home}:/bin/sh\n"
        (folder / "passwd").write_text(Path("/etc/passwd").read_text() + account)
        settings = [
            f"ListenAddress=127.0.0.1:{self._port}",
            f"HostKey={make_key(folder / 'host_key')}",
            f"AuthorizedKeysFile={make_key(folder / 'key').with_suffix('.pub')}",
            f"SetEnv=LANG=C.UTF-8 SCREENDIR={home}/screens TMUX_TMPDIR={home}",
            *("UsePAM=no", "StrictModes=no", "PidFile=none", "MaxStartups=200"),
        ]
        sshd = shlex.join(["/usr/sbin/sshd", "-D", "-f", os.devnull, *(f"-o{s}" for s in settings)])
        private = f"mount --bind {folder}/passwd /etc/passwd && mount -t tmpfs -o mode=755 run /run"
        script = f"{private} && mkdir /run/sshd && exec {sshd}"
        self._process = subprocess.Popen(["unshare", "--mount", "sh", "-c", script])
        until(self._is_listening, "sshd")
        return self

    def __exit__(self, *error):
        for pid in sharing_mounts_with(self._process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._process.wait()

    def call(self, session, size=(24, 80), options=()):
        attach = {
            "tmux": ["tmux", "-u", "new-session", "-A", "-s", f"s{session}x"],
            "screen": ["screen", "-U", "-D", "-RR", "-S", f"s{session}x"],
        }[self._multiplexer]
        settings = [
            f"UserKnownHostsFile={self._folder / 'known_hosts'}",
            f"IdentityFile={self._folder / 'key'}",
            *("StrictHostKeyChecking=accept-new", "LogLevel=ERROR", "RequestTTY=yes"),
            *("IdentityAgent=none", "IdentitiesOnly=yes", "EscapeChar=none", *options),
        ]
        remote = "exec " + shlex.join([*attach, *map(str, self._command)])
        ssh = ["ssh", "-F", "none", "-p", self._port, *(f"-o{setting}" for setting in settings)]
        return Client([*ssh, "peer@127.0.0.1", remote], size)

    def pids(self):
        found = sharing_mounts_with(self._process.pid)
        return [pid for pid, name in found.items() if name.startswith(("sshd", "tmux", "screen"))]

    def _is_listening(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self._port)):
            return True
        return False


OVER_SSH = ("sshd+tmux", "sshd+screen", "termhost")
COLUMNS = (*OVER_SSH, "termhost, telnet")


@contextlib.contextmanager
def side_by_side(command, sessions, columns=COLUMNS, limits=()):
    """A server for each of `columns`, which are the first of `COLUMNS`."""
    with scratch() as folder, contextlib.ExitStack() as stack:
        servers = [
            Sshd(folder / "tmux", command, "tmux"),
            Sshd(folder / "screen", command, "screen"),
            Termhost(folder / "ssh", command, sessions, limits=limits),
            Termhost(folder / "telnet", command, sessions, protocol="telnet", limits=limits),
        ]
        yield [stack.enter_context(server) for server in servers[: len(columns)]]


def attach_many(server, sessions, stack, size=(24, 80)):
    """Clients for `sessions`, a few connecting at a time. `stack` closes them."""
    clients, sessions = [], list(sessions)
    for start in range(0, len(sessions), 4):
        batch = [stack.enter_context(server.call(n, size)) for n in sessions[start : start + 4]]
        for client in batch:
            client.await_text(READY)
        clients += batch
    return clients
