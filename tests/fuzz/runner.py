"""Runs cases in a child process, so that an abort or a hang is a finding like any other.

A case is a target and a seed.
"""

import logging
import mmap
import os
import random
import resource
import signal
import struct
import time
import traceback

from termhost.emulator import abort_on_hang
from tests.fuzz import parsers, screens

TARGETS = {
    "hostile": screens.hostile,
    "large": screens.large,
    "ordinary": screens.ordinary,
    "doors": screens.doors,
    "keys": parsers.keys,
    "telnet": parsers.telnet,
    "proxy": parsers.proxy,
    "recordings": parsers.recordings,
}
HANG_CPU_SECONDS = 120
MEMORY_BYTES = 4 << 30

_SEED = struct.Struct("q")


def run(target, seeds, cpu_seconds=float("inf")):
    """Try a range of seeds, until one fails or the time is used.

    Returns the last seed that was tried, and what was wrong with it, or None.
    """
    with mmap.mmap(-1, _SEED.size) as current:
        source, sink = os.pipe()
        if (pid := os.fork()) == 0:
            try:
                _try_each(TARGETS[target], seeds, cpu_seconds, current)
            except BaseException:
                os.write(sink, traceback.format_exc()[-4000:].encode())
            finally:
                os._exit(0)
        os.close(sink)
        with os.fdopen(source, errors="replace") as pipe:
            problem = pipe.read()
        if status := os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]):
            problem = "it hangs" if -status == signal.SIGPROF else f"it dies with status {status}"
        return _SEED.unpack(current)[0], problem or None


def _try_each(target, seeds, cpu_seconds, current):
    logging.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    abort_on_hang()
    for seed in seeds:
        _SEED.pack_into(current, 0, seed)
        signal.setitimer(signal.ITIMER_PROF, HANG_CPU_SECONDS)
        target(random.Random(seed))
        if time.process_time() > cpu_seconds:
            break
