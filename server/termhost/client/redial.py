"""Calling, and calling again for as long as the link is what went wrong."""

import asyncio
import contextlib
import os
import signal
import termios
from time import monotonic

from termhost.calls.local import raw_terminal, require_terminal
from termhost.client.console import Console
from termhost.client.dialer import Dialer, Unreachable
from termhost.client.login import Questions
from termhost.client.settings import Settings
from termhost.util.background import Backoff
from termhost.util.ssh_library import asyncssh

FIRST_PAUSE_SECONDS = 0.1
MAX_PAUSE_SECONDS = 1
GAVE_UP = 255


async def stay_connected(settings: Settings, command: str) -> int:
    """Returns the app's exit status."""
    require_terminal()
    _quit_on_interrupt()
    questions = Questions(batch=settings.flag("BatchMode"))
    dialer = Dialer(settings, questions)
    connection = await dialer.dial()
    questions.close()
    with raw_terminal(lambda: console.resized()) as terminal:
        console = Console(terminal, settings.environment)
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, console.gave_up.set)
        calling = asyncio.create_task(_call_until_done(dialer, console, connection, command))
        giving_up = asyncio.create_task(console.gave_up.wait())
        await asyncio.wait([calling, giving_up], return_when=asyncio.FIRST_COMPLETED)
        finished = calling.done()
        calling.cancel()
        await console.close(tidy=not finished or calling.exception() is not None)
    return calling.result() if finished else GAVE_UP


def _quit_on_interrupt() -> None:
    """Have Ctrl-C end a prompt, which blocks the event loop or one of asyncssh's threads."""
    modes = termios.tcgetattr(0)

    def leave(number: int, frame: object) -> None:
        termios.tcsetattr(0, termios.TCSANOW, modes)
        os.write(1, b"\n")
        os._exit(128 + number)

    signal.signal(signal.SIGINT, leave)


async def _call_until_done(
    dialer: Dialer, console: Console, first: asyncssh.SSHClientConnection, command: str
) -> int:
    connection, backoff = first, Backoff(FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS)
    while True:
        began = monotonic()
        with contextlib.closing(connection), contextlib.suppress(OSError, asyncssh.Error):
            if (status := await console.run_session(connection, command)) is not None:
                return status
        # A server that answers and hangs up at once is not called in a tight loop.
        if monotonic() - began > MAX_PAUSE_SECONDS:
            backoff.reset()
        connection = await _redial(dialer, backoff)


async def _redial(dialer: Dialer, backoff: Backoff) -> asyncssh.SSHClientConnection:
    while True:
        await asyncio.sleep(backoff.next())
        with contextlib.suppress(Unreachable):
            return await dialer.dial()
