"""A worker as a process of its own: `python -m` this, with its index and its sockets' numbers.

Its settings come as a line on standard input. The end of that input means that `serve` is gone.
"""

import asyncio
import signal
import socket
import sys

from termhost import log
from termhost.config import Settings
from termhost.daemon import runtime
from termhost.daemon.worker import Worker
from termhost.errors import TermhostError


async def _work(settings: Settings, index: int, fds: list[int]) -> None:
    loop, worker = asyncio.get_running_loop(), Worker(settings, index)

    def orphaned() -> None:
        loop.remove_reader(sys.stdin.fileno())
        worker.stopping.set()

    loop.add_reader(sys.stdin.fileno(), orphaned)
    loop.add_signal_handler(signal.SIGTERM, worker.stopping.set)
    sockets = [socket.socket(fileno=fd) for fd in fds]
    for listener in sockets:
        listener.setblocking(False)
    await worker.run(sockets)


def main() -> None:
    # Ctrl-C and a hang-up reach the whole process group; what they mean is for `serve` to say.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    index, *fds = map(int, sys.argv[1:])
    if not (line := sys.stdin.readline()).endswith("\n"):
        return
    settings = Settings.model_validate_json(line)
    try:
        runtime.run(settings.config, _work(settings, index, fds))
    except TermhostError as error:
        log.warning("worker-failed", worker=index, cause=error)
        sys.exit(1)


main()
