"""The player's side of a ZMODEM transfer: bytes pass untouched, with no frames and no keys."""

import asyncio
import contextlib
from time import monotonic

from termhost.calls.terminal import CallerTerminal
from termhost.sessions.transfer import Transfer
from termhost.util import zmodem
from termhost.util.descriptor import Pause

QUIET_SECONDS = 0.5
MAX_LEFTOVER_SECONDS = 60
"""How long input is dropped for, if the caller goes on sending a file that nobody wants."""
_TYPING_BYTES = 8
"""A read no longer than this is somebody waiting for the screen, and no part of a file."""


class TransferPump:
    """Passes on a player's transfers. Nothing else may use the terminal until `run` returns."""

    def __init__(self, terminal: CallerTerminal) -> None:
        self._terminal = terminal
        self._transfer: Transfer | None = None
        self._next: Transfer | None = None
        """An app may begin another transfer before the last of one has been sent."""
        self._heard_at = 0.0

    @property
    def is_wanted(self) -> bool:
        return self._next is not None

    def follow(self, transfer: Transfer) -> bool:
        """Note a change in `transfer`. Returns whether it is one to be passed on, and new."""
        self._terminal.wake()
        if is_new := transfer.is_open and transfer not in (self._transfer, self._next):
            self._next = transfer
        return is_new

    def cancel(self) -> None:
        for transfer in filter(None, (self._transfer, self._next)):
            transfer.cancel("the player left")

    async def run(self) -> None:
        terminal = self._terminal
        # This turns off the reports of the mouse and the focus, which would land in the file.
        terminal.print("")
        with terminal.bytes_to(self._received):
            await self._pass_output()
            terminal.reading.set(Pause.OUTPUT_FULL, False)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(MAX_LEFTOVER_SECONDS):
                    await self._wait_for_quiet()
            self._send(zmodem.RESUME)
        terminal.assume_nothing()

    async def _pass_output(self) -> None:
        terminal, transfer = self._terminal, self._next
        assert transfer
        self._transfer, self._next = transfer, None
        while transfer.is_open:
            if terminal.output.idle and (output := transfer.take_output()):
                self._send(output)
                transfer.allow_for_line(terminal.output.seconds_queued)
            await terminal.wait()
        self._send(transfer.take_output())
        await terminal.drain()

    async def _wait_for_quiet(self) -> None:
        """The caller's program has to end first: it would swallow a frame, and its data be keys."""
        self._heard_at = monotonic()
        while (left := self._heard_at + QUIET_SECONDS - monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left)

    def _send(self, data: bytes) -> None:
        """Past `CallerTerminal.send`, which adds questions and takes out echoes."""
        if data and not self._terminal.hung_up:
            self._terminal.output.send([data])

    def _received(self, data: bytes) -> None:
        if len(data) > _TYPING_BYTES:
            self._heard_at = monotonic()
        if self._transfer:
            self._transfer.from_caller(data)
            self._terminal.reading.set(Pause.OUTPUT_FULL, self._transfer.input_is_full)
