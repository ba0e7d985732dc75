"""The server's connection to the keeper."""

import asyncio
import os
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path

from termhost.config import Config
from termhost.errors import TermhostError, reason
from termhost.keeper import protocol
from termhost.keeper.protocol import Message
from termhost.store.state_dir import StateDir
from termhost.util import unix

KEEPER_COMMAND = [sys.executable, "-P", "-m", "termhost.keeper"]
CONNECT_ATTEMPTS = 20
RETRY_SECONDS = 0.1
GREETING_SECONDS = 20

Answer = tuple[Message, int | None]


class KeeperLost(TermhostError):
    """The keeper is not running, or cannot be reached."""


class KeeperClient:
    def __init__(
        self,
        config: Config,
        on_exit: Callable[[str, int | None], None] = lambda session, status: None,
        on_lost: Callable[[], None] = lambda: None,
    ) -> None:
        self.connected = False
        """True once the keeper has answered `hello`. Only after that is `on_lost` called."""
        self._path = config.keeper_socket or StateDir(config.state_dir).keeper_socket
        self._started_by_others = config.keeper_socket is not None
        self._on_exit, self._on_lost = on_exit, on_lost
        self._link: socket.socket | None = None
        self._answers: deque[asyncio.Future[Answer]] = deque()
        self._turn, self._connecting = asyncio.Lock(), asyncio.Lock()

    async def connect_if_running(self) -> bool:
        async with self._connecting:
            if not self.connected:
                try:
                    await self._greet()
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

    async def request(self, op: str, fd: int | None = None, **fields: object) -> Answer:
        # One at a time, so that the socket always has room.
        async with self._turn:
            if self._link is None:
                raise KeeperLost("the keeper is not running")
            try:
                protocol.send(self._link, {"op": op, **fields}, fd)
            except OSError as error:
                raise self._unreachable(reason(error)) from None
            answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
            self._answers.append(answer)
            reply, received = await answer
        if "error" in reply:
            raise TermhostError(reply["error"])
        return reply, received

    def close(self) -> None:
        self.connected = False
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
        try:
            async with asyncio.timeout(GREETING_SECONDS):
                hello, _ = await self.request("hello", version=protocol.VERSION)
        except TimeoutError:
            raise TimeoutError("it does not answer") from None
        if hello["version"] != protocol.VERSION:
            raise TermhostError(
                f"the running keeper speaks protocol {hello['version']} and this termhost speaks "
                f"{protocol.VERSION}; use the termhost that started it, or a later one"
            )
        self.connected = self._link is not None

    def _unreachable(self, cause: str) -> KeeperLost:
        return KeeperLost(f"cannot reach the keeper at {self._path}: {cause}")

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
        elif not (answer := self._answers.popleft()).cancelled():
            answer.set_result((message, fd))
        elif fd is not None:
            os.close(fd)


def _start_keeper(path: Path) -> str:
    """Returns the keeper's complaint, if it has one."""
    return subprocess.run(
        [*KEEPER_COMMAND, path, "--on-demand"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=False,
    ).stderr.strip()
