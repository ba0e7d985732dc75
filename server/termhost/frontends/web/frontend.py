"""One HTTP request: for the page or its files, for a call, or to log out."""

import asyncio
import contextlib
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from http import HTTPStatus

from aiohttp import hdrs, web

from termhost import log
from termhost.frontends.context import ConnectionContext
from termhost.frontends.refusals import Refusal
from termhost.frontends.web.call import WebCall
from termhost.frontends.web.files import NO_XTERM, File
from termhost.frontends.web.headers import forwarded_address, is_own_host, is_own_origin
from termhost.frontends.web.http import http_protocol
from termhost.store.database import DatabaseUnavailable
from termhost.util.background import Timer

REQUEST_SECONDS = 10

# A proxy may leave its prefix on, so only the end of a path counts.
_LINK = re.compile(r"/(watch/[^/]*|replay/[^/]+)$")
_HEADERS = {
    # xterm.js colours text with inline styles. They can load nothing, as no source is allowed.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


class WebFrontend:
    """`admit` applies the limits for an address, where only the request tells which it is."""

    def __init__(
        self,
        context: ConnectionContext,
        files: dict[str, File],
        admit: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        self._context, self._connection = context, context.connection
        self._files, self._admit = files, admit
        self._http = http_protocol(self._respond, REQUEST_SECONDS)
        self._call: WebCall | None = None
        self._download = Timer(self._connection.abort)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._http.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self._http.data_received(data)

    def connection_lost(self, error: Exception | None) -> None:
        self._download.cancel()
        self._http.connection_lost(error)

    def refuse(self, message: str) -> None:
        if self._call:
            self._call.refuse(message)

    async def _respond(self, request: web.BaseRequest) -> web.StreamResponse:
        forwarded_for = request.headers.getall(hdrs.X_FORWARDED_FOR, [])
        address = forwarded_address(self._context.listener, self._connection.address, forwarded_for)
        self._connection.forwarded_for(address)
        try:
            with self._admit(address):
                return await self._route(request)
        except Refusal as refusal:
            log.info("refused", address=address, limit=refusal.limit)
            return _text(refusal.http_status, refusal.message)
        finally:
            if not self._connection.closed.is_set():
                self._download.start(self._context.services.settings.config.limits.login_seconds)

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        listener, host = self._context.listener, request.headers.get(hdrs.HOST, "")
        if not is_own_host(listener, host):
            raise Refusal("host")
        path = request.rel_url.raw_path
        name = "../" if _LINK.search(path) else path.rpartition("/")[2]
        if name in ("call", "logout"):
            if not is_own_origin(listener, host, request.headers.get(hdrs.ORIGIN, "")):
                raise Refusal("origins")
            return await (self._open(request) if name == "call" else self._forget(request))
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            return _text(HTTPStatus.METHOD_NOT_ALLOWED, "Only GET and HEAD are answered here.")
        if not self._files:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, NO_XTERM)
        if file := self._files.get("./" if name in ("", "watch") else name):
            return _download(request, file)
        return _text(HTTPStatus.NOT_FOUND, "There is no such page.")

    async def _open(self, request: web.BaseRequest) -> web.StreamResponse:
        if hdrs.SEC_WEBSOCKET_PROTOCOL in request.headers:
            return _text(HTTPStatus.BAD_REQUEST, "No subprotocol is spoken here.")
        self._call = WebCall(self._context)
        return await self._call.run(request)

    async def _forget(self, request: web.BaseRequest) -> web.StreamResponse:
        token = request.headers.get(hdrs.AUTHORIZATION, "").removeprefix("Bearer ")
        with contextlib.suppress(DatabaseUnavailable):
            await self._context.services.auth.tokens.withdraw(token)
            return _text(HTTPStatus.OK, "Logged out.")
        return _text(HTTPStatus.SERVICE_UNAVAILABLE, DatabaseUnavailable.APOLOGY)


def _download(request: web.BaseRequest, file: File) -> web.Response:
    headers = {**_HEADERS, hdrs.ETAG: f'W/"{file.tag}"'}
    if file.tag in request.headers.get(hdrs.IF_NONE_MATCH, ""):
        return web.Response(status=HTTPStatus.NOT_MODIFIED, headers=headers)
    body = file.plain
    if "gzip" in request.headers.get(hdrs.ACCEPT_ENCODING, ""):
        body, headers[hdrs.CONTENT_ENCODING] = file.gzipped, "gzip"
    return web.Response(body=body, content_type=file.content_type, charset="utf-8", headers=headers)


def _text(status: HTTPStatus, text: str) -> web.Response:
    return web.Response(status=status, text=f"{text}\n", headers=_HEADERS)
