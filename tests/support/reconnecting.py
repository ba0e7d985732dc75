"""`termhost connect` as a caller with a home of its own, and a link that a test can cut."""

import contextlib
import select
import socket
import threading

from curterm import CurtermError, read_dump
from tests.support.callers import Program
from tests.support.hosts import TERMHOST


def connect(host, *arguments, env=(), **terminal):
    """With the host's folder as its home."""
    command = [*TERMHOST, "connect", *arguments]
    return host.keep(Program(command, env={"HOME": str(host.folder), **dict(env)}, **terminal))


def write_ssh_config(host, *lines, port=None, user="ada"):
    """Name the host `there` in ~/.ssh/config."""
    (host.folder / ".ssh").mkdir(exist_ok=True)
    basics = ["HostName 127.0.0.1", f"Port {port or host.port('ssh')}", f"User {user}"]
    (host.folder / ".ssh" / "config").write_text("\n  ".join(["Host there", *basics, *lines]))


def trusting(host):
    return f"IdentityFile {host.key}", "StrictHostKeyChecking accept-new"


def settle(host, caller):
    """Read until the server is quiet, and has noted on the disk the screen that `caller` has."""

    def is_noted():
        while caller.read(0.4):
            pass
        with contextlib.suppress(CurtermError, OSError):
            dumps = map(read_dump, host.state.glob("sessions/*/delivered.dump"))
            return caller.text.split() in [window.text.split() for window, _ in dumps]
        return False

    caller.until(is_noted, "the server to note the screen")


def resumed(host, caller, action):
    """Do `action`, and return how the session was then attached and the bytes that this took."""
    settle(host, caller)
    attached, mark = len(host.events("attach")), len(caller.received)
    action()
    event = host.await_event("attach", attached + 1)
    settle(host, caller)
    return event["screen"], len(caller.received) - mark


class Link:
    """Passes connections on to a port. `cut` silences those that are open, and closes nothing."""

    def __init__(self, port):
        self._target = "127.0.0.1", port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._peers, self._silenced = {}, set()
        self._open = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def cut(self):
        self._silenced = set(self._peers)

    def close(self):
        self._open = False
        self._thread.join()
        for each in (self._listener, *self._peers):
            each.close()

    def _run(self):
        while self._open:
            live = self._peers.keys() - self._silenced
            for ready in select.select([self._listener, *live], [], [], 0.05)[0]:
                if ready is self._listener:
                    near, far = ready.accept()[0], socket.create_connection(self._target)
                    self._peers |= {near: far, far: near}
                elif ready not in self._silenced:
                    self._pass_on(ready)

    def _pass_on(self, source):
        with contextlib.suppress(OSError):
            if data := source.recv(1 << 16):
                self._peers[source].sendall(data)
                return
            self._peers[source].shutdown(socket.SHUT_WR)
        self._silenced |= {source}
