"""Real clients on PTYs, driven with as little work of our own as may be."""

import contextlib
import os
import select
import statistics
import subprocess
import termios
import time

PATIENCE = 120
LETTERS = b"ijknopqrstuvwxyz"
"""None of these is a part of the sequences that anyone here sends while echoing."""
LINE_LENGTH = 60
KILL_LINE = b"\x15"


class Client:
    def __init__(self, command, size=(24, 80), term="xterm-256color", **settings):
        self.fd, slave = os.openpty()
        termios.tcsetwinsize(self.fd, size)
        self.count = self.typed = 0
        self._poller = select.poll()
        self._poller.register(self.fd, select.POLLIN)
        self.started = time.perf_counter()
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *map(str, command)],
            env={"PATH": os.environ["PATH"], "TERM": term, "LANG": "C.UTF-8"},
            stdin=slave,
            stdout=slave,
            stderr=slave,
            **settings,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def type(self, keys):
        os.write(self.fd, keys)

    def read(self, seconds):
        data = os.read(self.fd, 1 << 16) if self._poller.poll(seconds * 1000) else b""
        self.count += len(data)
        return data

    def await_text(self, text):
        """The moment at which `text` has come."""
        seen, deadline = b"", time.monotonic() + PATIENCE
        while text not in seen:
            assert time.monotonic() < deadline, f"no {text} came, only {seen}"
            try:
                seen = seen[-200:] + self.read(1)
            except OSError:
                raise AssertionError(f"the client ended before {text}, with {seen}") from None
        return time.perf_counter()

    def drain(self, quiet=0.1):
        """All that comes until it has been `quiet` for so long."""
        return b"".join(iter(lambda: self.read(quiet), b""))

    def next_key(self):
        """A letter whose echo is to be timed; now and then the key that starts the line over."""
        self.typed += 1
        if self.typed % LINE_LENGTH == 0:
            return KILL_LINE
        return LETTERS[self.typed % len(LETTERS) :][:1]

    def echo_times(self, keys, interval=0.004):
        times = []
        while len(times) < keys:
            key, pressed = self.next_key(), time.perf_counter()
            self.type(key)
            if key != KILL_LINE:
                times.append(self.await_text(key) - pressed)
            self.drain(0.03 if key == KILL_LINE else interval)
        return times

    def close(self):
        if self.process.returncode is None:
            self.process.kill()
            self.process.wait()
            os.close(self.fd)


def crowd_echo_times(clients, seconds, interval):
    """Each client types a key every `interval`, out of step with the others."""
    by_fd, waiting, times = {client.fd: client for client in clients}, {}, []
    began, turn = time.perf_counter(), 0
    with select.epoll() as poller:
        for fd in by_fd:
            poller.register(fd, select.EPOLLIN)
        while (now := time.perf_counter()) < began + seconds or (
            waiting and now < began + PATIENCE
        ):
            due = began + turn * interval / len(clients)
            if due <= now and due < began + seconds:
                client, turn = clients[turn % len(clients)], turn + 1
                key = client.next_key()
                client.type(key)
                if key != KILL_LINE:
                    waiting.setdefault(client.fd, (key, now))
                continue
            for fd, _ in poller.poll(max(due - now, 0.001)):
                data = os.read(fd, 1 << 16)
                if fd in waiting and waiting[fd][0] in data:
                    times.append(time.perf_counter() - waiting.pop(fd)[1])
    assert not waiting, "some keys were never echoed"
    return times


def p99(values):
    return statistics.quantiles(values, n=100)[98]


@contextlib.contextmanager
def drained(clients):
    """Have another process read all that `clients` are sent."""
    readers = [
        subprocess.Popen(["cat"], stdin=client.fd, stdout=subprocess.DEVNULL) for client in clients
    ]
    try:
        yield
    finally:
        for reader in readers:
            reader.kill()
            reader.wait()
