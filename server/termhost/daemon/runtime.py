"""What the main process and each worker process set up before anything else."""

import asyncio
import contextlib
import ctypes
import os
import resource
import signal
import sys
from collections.abc import Coroutine
from typing import Any

import uvloop

from termhost import log
from termhost.config import Config

SWITCH_SECONDS = 0.001
"""How long the disk and database threads may keep the interpreter from the event loop."""
_PR_SET_PDEATHSIG = 1
_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_CLEAR_ALL = 47, 4


def run(config: Config, main: Coroutine[None, None, None]) -> None:
    log.start(config.log.format, config.log.level)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    # If it was inherited as ignored, the kernel would discard how a worker ended.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    sys.setswitchinterval(SWITCH_SECONDS)
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.get_loop().set_exception_handler(_report)
        runner.run(main)


def die_with(parent: int) -> None:
    """Have the kernel kill this process when its parent dies, whatever state it is in by then."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGKILL)


def keep_capabilities_from_children() -> None:
    """Apps would inherit systemd's AmbientCapabilities, and bwrap refuses to run with any.

    Call it before any thread is started: each has capabilities of its own.
    """
    arguments = map(ctypes.c_ulong, (_PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0))
    ctypes.CDLL(None).prctl(_PR_CAP_AMBIENT, *arguments)


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    error = context.get("exception")
    # A failed connection is no bug, and its protocol object is told of it anyway.
    if error and not (isinstance(error, OSError) and "transport" in context):
        log.bug(error)
