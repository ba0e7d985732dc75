"""The server's connection to the keeper."""

import asyncio
import os
import select
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any

from termhost.config import Config
from termhost.errors import TermhostError, reason
from termhost.keeper import protocol
from termhost.keeper.app_table import KILL_SECONDS
from termhost.keeper.protocol import Message
from termhost.store.state_dir import StateDir
from termhost.util import unix
from termhost.util.background import Timer

KEEPER_COMMAND = [sys.executable, "-P", "-m", "termhost.keeper"]
CONNECT_ATTEMPTS = 20
RETRY_SECONDS = 0.1
ANSWER_SECONDS = 4
START_SECONDS = 20

Answer = tuple[Message, int | None]


class KeeperLost(TermhostError):
    """The keeper is not running, or cannot be reached."""


class KeeperStalled(KeeperLost):
    """It is there, but an answer is overdue. It may yet carry out the request."""


class KeeperClient:
    def __init__(
        self,
        config: Config,
        on_exit: Callable[[str, int | None], None] = lambda session, status: None,
        on_lost: Callable[[], None] = lambda: None,
        on_stall: Callable[[bool], None] = lambda stalled: None,
    ) -> None:
        self.connected = False
        """True once the keeper has answered `hello`. Only after that is `on_lost` called."""
        self.stalled = False
        """While an answer is overdue, requests fail at once."""
        self._path = config.keeper_socket or StateDir(config.state_dir).keeper_socket
        self._started_by_others = config.keeper_socket is not None
        self._on_exit, self._on_lost, self._on_stall = on_exit, on_lost, on_stall
        self._deadline = Timer(self._overdue)
        self._stalled_at = 0.0
        self._link: socket.socket | None = None
        self._answers: deque[asyncio.Future[Answer]] = deque()
        self._turn, self._connecting = asyncio.Lock(), asyncio.Lock()

    async def connect_if_running(self) -> bool:
        asked_at = monotonic()
        async with self._connecting:
            if not self.connected:
                # All who waited for a greeting that never came share its failure.
                if asked_at < self._stalled_at:
                    raise self._no_answer()
                try:
                    await self._greet()
                except KeeperStalled:
                    raise
                except (FileNotFoundError, ConnectionRefusedError, KeeperLost):
                    pass
                except OSError as error:
                    raise self._unreachable(reason(error)) from None
                finally:
                    if not self.connected:
                        self.close()
            return self.connected

    async def connect(self) -> None:
        """Connect, starting the keeper if that is this server's job."""
        complaint = "it is not running"
        for _ in range(CONNECT_ATTEMPTS):
            if await self.connect_if_running():
                return
            if not self._started_by_others:
                complaint = await asyncio.to_thread(_start_keeper, self._path)
            if complaint:
                await asyncio.sleep(RETRY_SECONDS)
        raise self._unreachable(complaint)

    async def request(self, op: str, fd: int | None = None, **fields: Any) -> Answer:
        # One at a time, so that the socket always has room.
        async with self._turn:
            if self._link is None:
                raise KeeperLost("the keeper is not running")
            if self.stalled:
                raise self._no_answer()
            try:
                protocol.send(self._link, {"op": op, **fields}, fd)
            except OSError as error:
                raise self._unreachable(reason(error)) from None
            answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
            self._answers.append(answer)
            work_seconds = fields["grace"] + KILL_SECONDS if op == "stop" else 0
            self._deadline.start(ANSWER_SECONDS + work_seconds)
            reply, received = await answer
        if "error" in reply:
            raise TermhostError(reply["error"])
        return reply, received

    def close(self) -> None:
        self.connected = self.stalled = False
        self._deadline.cancel()
        if self._link is not None:
            asyncio.get_running_loop().remove_reader(self._link.fileno())
            self._link.close()
            self._link = None
        while self._answers:
            if not (answer := self._answers.popleft()).done():
                answer.set_exception(KeeperLost("the keeper has died"))

    async def _greet(self) -> None:
        self._link = unix.connect(self._path, socket.SOCK_SEQPACKET)
        asyncio.get_running_loop().add_reader(self._link.fileno(), self._receive, self._link)
        hello, _ = await self.request("hello", version=protocol.VERSION)
        if hello["version"] != protocol.VERSION:
            raise TermhostError(
                f"the running keeper speaks protocol {hello['version']} and this termhost speaks "
                f"{protocol.VERSION}; use the termhost that started it, or a later one"
            )
        self.connected = self._link is not None

    def _unreachable(self, cause: str) -> KeeperLost:
        return KeeperLost(f"cannot reach the keeper at {self._path}: {cause}")

    def _no_answer(self) -> KeeperStalled:
        return KeeperStalled(f"the keeper at {self._path} does not answer")

    def _overdue(self) -> None:
        assert self._link
        poller = select.poll()
        poller.register(self._link, select.POLLIN)
        if poller.poll(0):  # It is this process that is late.
            self._deadline.start(ANSWER_SECONDS)
            return
        self.stalled, self._stalled_at = True, monotonic()
        for answer in self._answers:
            if not answer.done():
                answer.set_exception(self._no_answer())
        self._on_stall(True)

    def _receive(self, link: socket.socket) -> None:
        try:
            message, fd = protocol.receive(link)
        except BlockingIOError:
            return
        except OSError:
            was_connected = self.connected
            self.close()
            if was_connected:
                self._on_lost()
            return
        if "exited" in message:
            self._on_exit(message["exited"], message["status"])
        else:
            self._deliver(message, fd)

    def _deliver(self, message: Message, fd: int | None) -> None:
        if not (answer := self._answers.popleft()).done():
            answer.set_result((message, fd))
        elif fd is not None:
            os.close(fd)
        self._deadline.cancel()
        if self._answers:
            self._deadline.start(ANSWER_SECONDS)
        if self.stalled:
            self.stalled = False
            self._on_stall(False)


def _start_keeper(path: Path) -> str:
    """Returns the keeper's complaint, if it has one."""
    try:
        return subprocess.run(
            [*KEEPER_COMMAND, path, "--on-demand"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
            timeout=START_SECONDS,
        ).stderr.strip()
    except subprocess.TimeoutExpired:
        raise KeeperLost(f"the keeper did not start within {START_SECONDS} s") from None
