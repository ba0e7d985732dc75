"""A WebSocket as a call. Binary messages are the terminal's bytes, and text messages are JSON.

The page sends a `Hello`, and then a `Resize` whenever its window changes. It is sent:

    {"reset": …}               no login is remembered: start afresh, as the terminal of this name
    {"user": …, "token": …}    who is logged in, with the token if it is new; null for nobody
    {"end": …}                 the call is over, so do not reconnect; with words to show, if any
    {}                         the link is alive
"""

import contextlib
import json
import secrets
import struct
from dataclasses import replace
from typing import Annotated

from aiohttp import WSMessage, WSMsgType, web
from pydantic import BaseModel, Field, ValidationError

from termhost import names
from termhost.auth.credentials import Claim
from termhost.auth.login import Login
from termhost.calls.terminal_types import TRUE_COLOR
from termhost.frontends.bridge import Bridge
from termhost.frontends.connection import LINGER_SECONDS
from termhost.frontends.context import ConnectionContext
from termhost.frontends.handler import Arrival, answer
from termhost.store.database import DatabaseUnavailable
from termhost.util.background import Timer
from termhost.util.descriptor import FairShare, Pause

MAX_MESSAGE_BYTES = 8192
BEAT_SECONDS = 20
"""Less than proxies let a connection idle. The page takes a longer silence for a dead link."""
TERM = "xterm-256color"

_FINAL = 0x80
Side = Annotated[int, Field(ge=0, le=0xFFFF)]
TerminalToken = Annotated[str, Field(pattern=r"^([0-9a-f]{32})?$")]


class Resize(BaseModel):
    lines: Side
    columns: Side


class Hello(Resize):
    link: Annotated[str, Field(pattern=r"^((watch|replay)(/[!-.0-~]{0,200})?)?$")] = ""
    token: Annotated[str, Field(max_length=100)] = ""
    """Stands for an earlier login."""
    terminal: TerminalToken = ""
    received: Annotated[int, Field(ge=0, lt=1 << 62)] = 0
    """With `terminal`, the proof of what the screen shows: see `attach.resume`."""
    replaces: TerminalToken = ""
    """The `terminal` that the page had before it was reloaded."""


class WebCall:
    def __init__(self, context: ConnectionContext) -> None:
        self._context, self._connection = context, context.connection
        self._auth = context.services.auth
        self._bridge: Bridge[int | None] | None = None
        self._login: Login | None = None
        self._share = FairShare(self._connection.reading)
        self._beat = Timer(self._send_beat)
        self._linger = Timer(self._connection.close)
        self._open = False

    async def run(self, request: web.BaseRequest) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            max_msg_size=MAX_MESSAGE_BYTES, compress=False, autoping=False, timeout=LINGER_SECONDS
        )
        await socket.prepare(request)
        self._open = True
        self._beat.start(BEAT_SECONDS)
        try:
            async for message in socket:
                with self._share:
                    self._receive(message)
        finally:
            self._open = False
            self._beat.cancel()
            self._linger.cancel()
            if self._bridge:
                self._bridge.close()
            self._connection.close()
        return socket

    def refuse(self, message: str) -> None:
        self._tell(end=message)
        self._open = False

    def _receive(self, message: WSMessage) -> None:
        if not self._open:
            return
        if message.type is WSMsgType.BINARY and self._bridge:
            if message.data:
                self._bridge.feed(message.data)
        elif message.type is WSMsgType.PING:
            self._send(message.data, WSMsgType.PONG)
        elif message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
            try:
                self._obey(message.data)
            except ValidationError:
                self._connection.refuse("message", "The server did not understand this page.")

    def _obey(self, text: str | bytes) -> None:
        if self._bridge:
            resize = Resize.model_validate_json(text)
            self._context.learn(self._bridge.call, size=(resize.lines, resize.columns))
            return
        hello, context = Hello.model_validate_json(text), self._context
        info = replace(context.first_info(), named_itself=True)
        self._bridge = Bridge(self._connection, info, self._send, self._pause_input, self._finish)
        size = hello.lines, hello.columns
        context.learn(self._bridge.call, term=TERM, size=size, charset="utf-8", colors=TRUE_COLOR)
        context.start(self._bridge, self._answer(self._bridge, hello))

    async def _answer(self, bridge: Bridge[int | None], hello: Hello) -> int | None:
        listener, address = self._context.listener, self._connection.address
        if listener.asks_login:
            try:
                self._login = await self._auth.recall(hello.token, listener, address)
            except DatabaseUnavailable:
                return None  # The page tries again.
            if not self._login:
                hello = Hello(lines=0, columns=0, link=hello.link, terminal=secrets.token_hex(16))
                self._tell(reset=hello.terminal, user=None)
        bridge.call.update(token=hello.terminal, received=hello.received)
        arrival = Arrival(
            listener,
            self._connection.logged_in,
            self._login or Claim.SHARED,
            hello.link.replace("/", " "),
            remember=self._remember,
            replaces=hello.replaces,
        )
        status = await answer(self._context.services, bridge.open_terminal(), arrival)
        with contextlib.suppress(DatabaseUnavailable):
            if status is not None and self._login and await self._auth.tokens.ended([self._login]):
                self._tell(user=None)
        return status

    async def _remember(self, login: Login) -> Login:
        news = {}
        if not login.token:
            # With a full disk the call goes on, and only a reconnection needs a new login.
            with contextlib.suppress(DatabaseUnavailable):
                news["token"], login = await self._auth.tokens.issue(login)
        if login.token:
            self._login = login
            self._tell(user=names.spelling_of(login.identity), **news)
        return login

    def _pause_input(self, paused: bool) -> None:
        self._connection.reading.set(Pause.OUTPUT_FULL, paused)

    def _finish(self, status: int | None) -> None:
        if status is None:
            self._connection.close()
        else:
            # The page closes first. With its keys unread, closing here would lose the last words.
            self._tell(end="")
            self._linger.start(LINGER_SECONDS)
        self._open = False

    def _send_beat(self) -> None:
        if not self._connection.congested:
            self._tell()
        self._beat.start(BEAT_SECONDS)

    def _tell(self, **news: object) -> None:
        self._send(json.dumps(news).encode(), WSMsgType.TEXT)

    def _send(self, data: bytes, kind: WSMsgType = WSMsgType.BINARY) -> None:
        """aiohttp sends only from a coroutine, which would take a queue and a task switch."""
        if not self._open:
            return
        if len(data) < 126:
            head = struct.pack("!BB", _FINAL | kind, len(data))
        else:  # The bridge reads less at a time than the 64 KiB that this form can hold.
            head = struct.pack("!BBH", _FINAL | kind, 126, len(data))
        self._connection.write(head + data)
