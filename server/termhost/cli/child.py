"""Running the emulator in a child process, so that a command survives its abort or hang."""

import os
import pickle
import resource
import signal
from collections.abc import Callable
from typing import TypeVar

from termhost.emulator import abort_on_hang

T = TypeVar("T")

_FAULTS = {signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGSEGV}
_FAULTS |= {signal.SIGTRAP}


class Aborted(Exception):
    pass


def in_child(work: Callable[[], T]) -> T:
    """Return what `work` returns, or raise what it raises. SIGTERM is passed on to it."""
    source, sink = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            os.close(source)
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            abort_on_hang()
            with os.fdopen(sink, "wb") as pipe:
                pickle.dump(_outcome(work), pipe)
        finally:
            os._exit(0)
    os.close(sink)
    handler = signal.signal(signal.SIGTERM, lambda *_: os.kill(pid, signal.SIGTERM))
    try:
        with os.fdopen(source, "rb") as pipe:
            outcome = pipe.read()
    finally:
        signal.signal(signal.SIGTERM, handler)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if -status in _FAULTS:
        raise Aborted
    if status or not outcome:
        raise SystemExit(128 - status if status < 0 else 1)
    result: T | Exception = pickle.loads(outcome)
    if isinstance(result, Exception):
        raise result
    return result


def _outcome(work: Callable[[], T]) -> T | Exception:
    try:
        return work()
    except Exception as error:
        return error
