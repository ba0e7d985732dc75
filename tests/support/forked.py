"""`termhost` commands forked from a process that has done the imports, which are half of the suite.

The tests of installing, of the README and of the units start it as a user does.
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

MESSAGE_BYTES = 1 << 17
RUN_SECONDS = 90


class Forked:
    """As much of `subprocess.Popen` as the tests use. The three streams are open files."""

    def __init__(self, arguments, stdin, stdout, stderr, env=None):
        self.args, self.returncode = arguments, None
        self._link, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        request = json.dumps([self.args, dict(env or os.environ), str(Path.cwd())]).encode()
        with far:
            fds = [each.fileno() for each in (stdin, stdout, stderr, far)]
            socket.send_fds(_parent(), [request], fds)
        self.pid = int(self._link.recv(16))

    def poll(self, seconds=0):
        if self.returncode is None:
            poller = select.poll()
            poller.register(self._link, select.POLLIN)
            if poller.poll(None if seconds is None else 1000 * seconds):
                with self._link:
                    self.returncode = int(self._link.recv(16))
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run_to_end(launch, input):
    """As `subprocess.run` with text, for the process that `launch` starts on three streams."""
    with contextlib.ExitStack() as stack:
        stdin, *outputs = (stack.enter_context(tempfile.TemporaryFile("w+")) for _ in range(3))
        os.pwrite(stdin.fileno(), input.encode(), 0)
        process = launch(stdin=stdin, stdout=outputs[0], stderr=outputs[1])
        stack.callback(process.kill)
        status = process.wait(RUN_SECONDS)
        for output in outputs:
            output.seek(0)
        return subprocess.CompletedProcess(process.args, status, *(out.read() for out in outputs))


@functools.cache
def _parent():
    """The link to a process that forks on request, and leaves when the link closes."""
    near, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with far:
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=far)
    atexit.register(process.wait)
    atexit.register(near.close)
    return near


def _await_request():
    """Returns, in a new process each time, with the request that it is for."""
    requests = socket.socket(fileno=os.dup(0))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while (request := socket.recv_fds(requests, MESSAGE_BYTES, 4))[0]:
        *streams, link = request[1]
        if os.fork() == 0:
            requests.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            if child := os.fork():
                _report(child, link)
            for number, fd in enumerate(streams):
                os.dup2(fd, number)
        else:
            request = None
        for fd in (*streams, link):
            os.close(fd)
        if request:
            return json.loads(request[0])
    sys.exit()


def _report(child, link):
    with contextlib.suppress(OSError):
        os.write(link, b"%d" % child)
        os.write(link, b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os._exit(0)


def _main():
    from termhost.cli import main

    for command in main.list_commands(None):
        main.get_command(None, command)
    for module in ("psycopg", "termhost.daemon.monitoring", "termhost.frontends.web.frontend"):
        importlib.import_module(module)
    gc.freeze()
    arguments, environment, cwd = _await_request()
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    sys.argv[1:] = arguments
    sys.stdout.reconfigure(line_buffering=True)
    main(prog_name="termhost")


if __name__ == "__main__":
    _main()
