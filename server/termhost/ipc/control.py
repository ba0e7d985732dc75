"""Requests between the processes of one node, over Unix sockets in `state_dir`.

A connection carries one byte, to which a call's file descriptor may be attached, and then lines
of JSON: a request, any amendments to the call, and in the other direction one response. The asker
takes its call back early by closing its half of the connection. A connection with no request is
simply closed, which shows that the other process is answering.
"""

import asyncio
import contextlib
import json
import socket
from collections.abc import Awaitable, Callable
from pathlib import Path

from termhost.calls.call import Call
from termhost.errors import TermhostError, reason
from termhost.ipc.amendments import amend, reporting_changes
from termhost.ipc.messages import (
    Amend,
    Attach,
    Broken,
    Request,
    Response,
    Unreachable,
    Watchable,
    checked,
    failure,
    parse_request,
)
from termhost.util import unix
from termhost.util.background import spawn
from termhost.util.descriptor import accept, readable

MAX_LINE_BYTES = 64 << 20
ANSWER_SECONDS = 15
CONFIRM_SECONDS = 2
TAKE_BACK_SECONDS = 0.5

Handler = Callable[[Request, Call | None], Awaitable[Response]]


async def ask(
    path: Path, request: Request, call: Call | None = None, seconds: float = ANSWER_SECONDS
) -> Response:
    """With a `call`, hand its descriptor over, and wait until the call comes back."""
    if call or isinstance(request, Watchable):
        await _confirm_answering(path)
    link = _connect(path, [call.link.fileno()] if call else [])
    reader, writer = await asyncio.open_unix_connection(sock=link, limit=MAX_LINE_BYTES)
    with contextlib.closing(writer), contextlib.ExitStack() as stack:
        _send(writer, request.model_dump_json())
        if call and isinstance(request, Attach):
            stack.enter_context(
                reporting_changes(request, call, lambda news: _send(writer, news.model_dump_json()))
            )
        try:
            async with asyncio.timeout(None if call else seconds):
                return checked(json.loads(await reader.readline()))
        except (OSError, ValueError):
            raise Broken(f"no answer from {path}") from None
        except asyncio.CancelledError:
            if call:
                await _take_back(reader, writer)
            raise


async def _confirm_answering(path: Path) -> None:
    """For when a caller is waiting, who would see nothing until a hung process was replaced."""
    with _connect(path, []) as link:
        link.shutdown(socket.SHUT_WR)
        try:
            async with asyncio.timeout(CONFIRM_SECONDS):
                await readable(link.fileno())
        except TimeoutError:
            raise Unreachable(f"no answer from {path}") from None


def _connect(path: Path, fds: list[int]) -> socket.socket:
    try:
        with contextlib.ExitStack() as on_failure:
            link = on_failure.enter_context(unix.connect(path, socket.SOCK_STREAM))
            socket.send_fds(link, [b"\0"], fds)
            on_failure.pop_all()
    except OSError as error:
        raise Unreachable(f"cannot reach {path}: {reason(error)}") from None
    return link


async def _take_back(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Let the other process finish with the terminal, so that the two never write at once."""
    if not writer.is_closing():
        with contextlib.suppress(OSError):
            writer.write_eof()
            await asyncio.wait_for(reader.read(), TAKE_BACK_SECONDS)


class ControlServer:
    """Answers the requests that come to one socket, each in a task of its own."""

    def __init__(self, path: Path, handle: Handler) -> None:
        self._handle = handle
        self._listener = unix.listen(path, socket.SOCK_STREAM)
        self._accepting = spawn(self._accept())
        self.tasks: set[asyncio.Task[None]] = set()

    def close(self) -> None:
        self._accepting.cancel()

    async def _accept(self) -> None:
        with self._listener:
            while True:
                link, _ = await accept(self._listener)
                task = spawn(self._serve(link))
                self.tasks.add(task)
                task.add_done_callback(self.tasks.discard)

    async def _serve(self, link: socket.socket) -> None:
        with contextlib.ExitStack() as stack, contextlib.suppress(ConnectionError):
            stack.enter_context(link)
            await readable(link.fileno())
            _, fds, _, _ = socket.recv_fds(link, 1, 1)
            passed = stack.enter_context(socket.socket(fileno=fds[0])) if fds else None
            reader, writer = await asyncio.open_unix_connection(
                sock=socket.socket(fileno=link.detach()), limit=MAX_LINE_BYTES
            )
            stack.callback(writer.close)
            if not (line := await reader.readline()).endswith(b"\n"):
                return
            try:
                request, call = parse_request(line), None
                if passed and isinstance(request, Attach):
                    call = Call(passed, request.info)
                    stack.callback(spawn(_follow(reader, call, asyncio.current_task())).cancel)
                reply = await self._handle(request, call)
            except TermhostError as error:
                reply = failure(error)
            _send(writer, json.dumps(reply))


async def _follow(
    reader: asyncio.StreamReader, call: Call, serving: asyncio.Task[None] | None
) -> None:
    with contextlib.suppress(ConnectionError):
        while (line := await reader.readline()).endswith(b"\n"):
            amend(call, Amend.model_validate_json(line))
    if serving:
        serving.cancel()


def _send(writer: asyncio.StreamWriter, message: str) -> None:
    # Writing is refused once the call has been taken back.
    with contextlib.suppress(RuntimeError):
        if not writer.is_closing():
            writer.write(message.encode() + b"\n")
