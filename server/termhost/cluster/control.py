"""Requests between the processes of one node, over Unix sockets in `state_dir`.

A connection carries one byte, to which a call's file descriptor may be attached, and then lines
of JSON: a request, any changes to the call's facts, and in the other direction one reply.
"""

import asyncio
import contextlib
import json
import socket
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from termhost.background import spawn
from termhost.calls.call import Call, Facts
from termhost.cluster.requests import (
    Broken,
    Reply,
    Request,
    Unreachable,
    Visit,
    checked,
    parse_request,
)
from termhost.descriptor import accept, readable
from termhost.errors import TermhostError, reason
from termhost.sessions.keeper import protocol as unix

MAX_LINE_BYTES = 64 << 20
ANSWER_SECONDS = 15

_FACTS = TypeAdapter(Facts)

Handler = Callable[[Request, Call | None], Awaitable[Reply]]


async def ask(path: Path, request: Request, call: Call | None = None) -> Reply:
    """With a `call`, hand its descriptor over, and wait for as long as the visit lasts."""
    try:
        link = unix.connect(path, socket.SOCK_STREAM)
        socket.send_fds(link, [b"\0"], [call.link.fileno()] if call else [])
    except OSError as error:
        raise Unreachable(f"cannot reach {path}: {reason(error)}") from None
    reader, writer = await asyncio.open_unix_connection(sock=link, limit=MAX_LINE_BYTES)
    with contextlib.closing(writer):
        writer.write(request.model_dump_json().encode() + b"\n")
        if call:
            call.on_change = lambda: _send(writer, asdict(call.facts))
        try:
            async with asyncio.timeout(None if call else ANSWER_SECONDS):
                return checked(json.loads(await reader.readline()))
        except (OSError, ValueError):
            raise Broken(f"no answer from {path}") from None


class ControlServer:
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
            await readable(link.fileno())
            _, fds, _, _ = socket.recv_fds(link, 1, 1)
            lent = stack.enter_context(socket.socket(fileno=fds[0])) if fds else None
            reader, writer = await asyncio.open_unix_connection(sock=link, limit=MAX_LINE_BYTES)
            stack.callback(writer.close)
            if not (line := await reader.readline()).endswith(b"\n"):
                return
            request, call = parse_request(line), None
            if lent and isinstance(request, Visit):
                call = Call(lent, request.facts)
                stack.callback(spawn(_follow_facts(reader, call)).cancel)
            try:
                _send(writer, await self._handle(request, call))
            except TermhostError as error:
                _send(writer, {"error": str(error)})


async def _follow_facts(reader: asyncio.StreamReader, call: Call) -> None:
    """Apply only what the door has changed, so that a resize does not undo the user's choices."""
    known = vars(call.facts)
    with contextlib.suppress(ConnectionError):
        while (line := await reader.readline()).endswith(b"\n"):
            latest = vars(_FACTS.validate_json(line))
            call.update(**{name: value for name, value in latest.items() if value != known[name]})
            known = latest


def _send(writer: asyncio.StreamWriter, message: Reply) -> None:
    if not writer.is_closing():
        writer.write(json.dumps(message).encode() + b"\n")
