"""Real clients on PTYs, driven with as little work of our own as may be."""

import contextlib
import math
import os
import select
import subprocess
import termios
import time

from bench.processes import is_asleep

PATIENCE = 60
LETTERS = b"ijknopqrstuvwxyz"
"""None of these is a part of the sequences that anyone here sends while echoing."""
LINE_LENGTH = 60
KILL_LINE = b"\x15"


class Client:
    def __init__(self, command, size=(24, 80), term="xterm-256color", **settings):
        self.fd, slave = os.openpty()
        termios.tcsetwinsize(self.fd, size)
        self.size, self.received, self.typed = size, bytearray(), 0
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
        self.received += data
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

    def answer(self, key):
        """All that a program run with no server writes, until it waits for the key after `key`."""
        self.type(key)
        output = self.read(0.2 if key else PATIENCE) + self.drain(0.03 if key else 1)
        while not is_asleep(self.process.pid):
            output += self.drain(0.03)
        return output + self.drain(0.005)

    def next_key(self):
        """A letter whose echo is to be timed; now and then the key that starts the line over."""
        self.typed += 1
        if self.typed % LINE_LENGTH == 0:
            return KILL_LINE
        return LETTERS[self.typed % len(LETTERS) :][:1]

    def echo_times(self, keys, interval=0.004, seconds=math.inf):
        times, deadline = [], time.monotonic() + seconds
        while len(times) < keys and time.monotonic() < deadline:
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


@contextlib.contextmanager
def drained(clients):
    """Have another process read all that `clients` are sent."""
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    readers = [subprocess.Popen(["cat"], stdin=client.fd, **silent) for client in clients]
    try:
        yield
    finally:
        for reader in readers:
            reader.kill()
            reader.wait()
