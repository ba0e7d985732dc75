"""aiohttp for one connection that termhost has accepted, and for one request on it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from aiohttp import web

from termhost import log

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]


def http_protocol(handler: Handler, request_seconds: float) -> asyncio.Protocol:
    """The connection is closed after the response, or if no request has come in time."""

    async def respond(request: web.BaseRequest) -> web.StreamResponse:
        try:
            response = await handler(request)
        except (web.HTTPException, ConnectionError) as error:
            response = web.Response(status=getattr(error, "status", 400), text=f"{error}\n")
        except Exception as error:
            log.bug(error)
            response = web.Response(status=500, text="Something went wrong in the server.\n")
        if not response.prepared:
            response.headers["Server"] = "termhost"
            response.force_close()
        return response

    # aiohttp would log a traceback for every scanner's malformed request.
    silent = logging.Logger("aiohttp", logging.CRITICAL + 1)
    return web.Server(
        respond,
        logger=silent,
        access_log=None,
        keepalive_timeout=request_seconds,
        lingering_time=0,
        auto_decompress=False,
    )()
