"""What the main process and each worker process set up before anything else."""

import asyncio
import contextlib
import resource
import sys
from collections.abc import Coroutine
from typing import Any

import uvloop

from termhost import log
from termhost.config import Config

SWITCH_SECONDS = 0.001
"""How long the disk and database threads may keep the interpreter from the event loop."""


def run(config: Config, main: Coroutine[None, None, None]) -> None:
    log.start(config.log.format, config.log.level)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    sys.setswitchinterval(SWITCH_SECONDS)
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.get_loop().set_exception_handler(_report)
        runner.run(main)


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    error = context.get("exception")
    # A connection that fails is reported to its protocol as well, and is the caller's affair.
    if error and not (isinstance(error, OSError) and "transport" in context):
        log.bug(error)
