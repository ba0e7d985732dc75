"""Every kind of bad neighbour at once."""

import contextlib
import itertools
import re
import resource
import socket
import threading
from pathlib import Path

from tests.support.apps import script
from tests.support.hosts import PASSWORD

IDLERS = 500
USERS = ("ada", "deaf", "babbler")
APPS = {
    "echo": script("echo listening; exec cat"),
    "flood": script("echo flooding; read line; exec base64 /dev/urandom"),
    "sink": script("stty raw -echo; echo swallowing; exec cat > /dev/null"),
}


class Siege:
    """Idlers who never log in, a caller who never reads the flood of an app, and a babbler."""

    def __init__(self, host):
        self._host = host
        self._stack = contextlib.ExitStack()

    def __enter__(self):
        host, (_, most) = self._host, resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        for port in itertools.islice(itertools.cycle(host.ports), IDLERS):
            self._stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        host.await_event("connect", IDLERS)

        host.ssh("deaf", "flood").expect("flooding").type("\r")
        babbler = host.raw(host.port("telnet")).log_in("babbler", PASSWORD)
        babbler.expect("3) sink").type("3")
        babbler.expect("swallowing")
        thread = threading.Thread(target=self._babble, args=[babbler.socket], daemon=True)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(babbler.socket.shutdown, socket.SHUT_RDWR)
        pids = {each["app"]: each["pid"] for each in host.sessions()}
        self._flood, self._sink = pids["flood"], pids["sink"]
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def flooded(self):
        return _figure(self._flood, "io", "wchar")

    @property
    def swallowed(self):
        return _figure(self._sink, "io", "wchar")

    @property
    def server_bytes(self):
        (worker,) = self._host.worker_pids()
        return _figure(worker, "status", "RssAnon") << 10

    def _babble(self, link):
        with contextlib.suppress(OSError):
            while True:
                link.sendall(b"blah " * 1000)


def _figure(pid, file, name):
    return int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text())[1])
