"""Calling, and calling again for as long as the link is what went wrong."""

import asyncio
import contextlib
import signal

from termhost.calls.local import raw_terminal
from termhost.client.console import Console
from termhost.client.dialer import Dialer
from termhost.errors import TermhostError, reason
from termhost.ssh_library import asyncssh

FIRST_PAUSE_SECONDS = 0.1
MAX_PAUSE_SECONDS = 2
GAVE_UP = 255

_FINAL = asyncssh.HostKeyNotVerifiable, asyncssh.PermissionDenied


async def stay_connected(dialer: Dialer, command: str) -> int:
    """Returns the app's exit status."""
    try:
        connection = await dialer.dial()
    except (OSError, ValueError, asyncssh.Error) as error:
        raise _cannot_connect(dialer, error) from None
    with raw_terminal(lambda: console.resized()) as terminal:
        console = Console(terminal)
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, console.gave_up.set)
        calling = asyncio.create_task(_call_until_done(dialer, console, connection, command))
        giving_up = asyncio.create_task(console.gave_up.wait())
        await asyncio.wait([calling, giving_up], return_when=asyncio.FIRST_COMPLETED)
        finished = calling.done()
        calling.cancel()
        await console.close(tidy=not finished or calling.exception() is not None)
    return calling.result() if finished else GAVE_UP


async def _call_until_done(
    dialer: Dialer, console: Console, connection: asyncssh.SSHClientConnection, command: str
) -> int:
    while True:
        with contextlib.closing(connection), contextlib.suppress(OSError, asyncssh.Error):
            if (status := await console.converse(connection, command)) is not None:
                return status
        connection = await _redial(dialer)


async def _redial(dialer: Dialer) -> asyncssh.SSHClientConnection:
    pause = FIRST_PAUSE_SECONDS
    while True:
        await asyncio.sleep(pause)
        try:
            return await dialer.dial()
        except _FINAL as error:
            raise _cannot_connect(dialer, error) from None
        except (OSError, asyncssh.Error):
            pause = min(1.5 * pause, MAX_PAUSE_SECONDS)


def _cannot_connect(dialer: Dialer, error: Exception) -> TermhostError:
    cause = "".join(filter(str.isprintable, reason(error)))
    return TermhostError(f"cannot connect to {dialer.host}: {cause}")
