"""A worker as a child process of `serve`.

It is forked, so it has the imports, the settings and the listeners already, and it runs the same
code as `serve` even after an upgrade on disk. It reports through a pipe: a newline every second
while its event loop turns, and the cause if it cannot go on. The kernel kills it when `serve` dies.
"""

import asyncio
import contextlib
import gc
import multiprocessing
import os
import signal
import socket
import stat
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from termhost import log
from termhost.config import Config
from termhost.daemon import runtime
from termhost.daemon.worker import Worker
from termhost.errors import TermhostError, reason
from termhost.util.background import spawn
from termhost.util.descriptor import readable

BEAT_SECONDS = 1
MAX_MISSED_BEATS = 10
_SIGNALS = {signal.SIGINT, signal.SIGHUP, signal.SIGTERM}


class WorkerProcess:
    """`serve`'s handle on one run of a worker. `make_worker` is called in the child."""

    def __init__(
        self, config: Config, make_worker: Callable[[], Worker], sockets: Sequence[socket.socket]
    ) -> None:
        self.hung = False
        """Whether it was killed because its event loop had stopped."""
        self.failure = ""
        """Why it gave up, in its own words."""
        with contextlib.ExitStack() as on_failure:
            self._reports, reporter = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            on_failure.callback(os.close, self._reports)
            self._process = multiprocessing.get_context("fork").Process(
                target=_run_child, args=(os.getpid(), config, make_worker, sockets, reporter)
            )
            try:
                with _signals_blocked():
                    self._process.start()
            finally:
                os.close(reporter)
            on_failure.callback(self._process.kill)
            assert self._process.pid
            self.pid, self._pidfd = self._process.pid, os.pidfd_open(self._process.pid)
            on_failure.pop_all()

    def terminate(self) -> None:
        self._process.terminate()

    def kill(self) -> None:
        self._process.kill()

    async def wait(self) -> int | None:
        """Its exit status, or minus the signal that ended it. It is killed if it hangs."""
        watchdog = spawn(self._kill_if_hung())
        try:
            await readable(self._pidfd)
            self._read_reports()
            return self._process.exitcode
        finally:
            watchdog.cancel()
            self.kill()
            os.close(self._pidfd)
            os.close(self._reports)

    async def _kill_if_hung(self) -> None:
        # Beats are counted rather than timed, since `serve` may have been stopped along with it.
        missed = 0
        while missed < MAX_MISSED_BEATS:
            await asyncio.sleep(BEAT_SECONDS)
            missed = 0 if self._read_reports() else missed + 1
        self.hung = True
        # SIGABRT first, which makes it record where it was. A stopped process ignores that.
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._pidfd, signal.SIGABRT)
        await asyncio.sleep(BEAT_SECONDS)
        self.kill()

    def _read_reports(self) -> bool:
        try:
            reports = os.read(self._reports, 1 << 16)
        except BlockingIOError:
            return False
        self.failure += reports.decode(errors="replace").strip("\n")
        return bool(reports)


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    """Until the child has handlers of its own, its signals would reach `serve`'s event loop."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _run_child(
    parent: int,
    config: Config,
    make_worker: Callable[[], Worker],
    sockets: Sequence[socket.socket],
    reporter: int,
) -> None:
    gc.freeze()
    runtime.die_with(parent)
    _drop_sockets_except({listener.fileno() for listener in sockets})
    signal.set_wakeup_fd(-1)
    # Ctrl-C and a hang-up reach the whole process group; what they mean is for `serve` to say.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    log.counts.clear()
    try:
        runtime.run(config, _work(make_worker, sockets, reporter))
    except Exception as error:
        if not isinstance(error, TermhostError | OSError):
            log.bug(error)
        subject = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        os.write(reporter, f"{subject}{reason(error)}".encode(errors="replace"))
        raise SystemExit(1) from None
    finally:
        log.flush()


def _drop_sockets_except(kept: Collection[int]) -> None:
    """Let go of `serve`'s connections. Their numbers stay taken, as its objects still hold them."""
    null = os.open(os.devnull, os.O_RDWR)
    for fd in [int(path.name) for path in Path("/proc/self/fd").iterdir()]:
        with contextlib.suppress(OSError):
            if fd > 2 and fd not in kept and stat.S_ISSOCK(os.fstat(fd).st_mode):
                os.dup2(null, fd, inheritable=False)
    os.close(null)


async def _work(
    make_worker: Callable[[], Worker], sockets: Sequence[socket.socket], reporter: int
) -> None:
    worker = make_worker()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, worker.stopping.set)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    spawn(_beat(reporter))
    await worker.run(sockets)


async def _beat(reporter: int) -> None:
    while True:
        with contextlib.suppress(BlockingIOError):
            os.write(reporter, b"\n")
        await asyncio.sleep(BEAT_SECONDS)
