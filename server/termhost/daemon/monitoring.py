"""`/metrics` for Prometheus and `/healthz` for load balancers."""

import asyncio
import socket
from collections import Counter
from collections.abc import Iterator
from http import HTTPStatus
from typing import cast

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from termhost import log
from termhost.daemon.pool import Pool
from termhost.frontends.web.http import Handler, http_protocol
from termhost.ipc.messages import Response, Status
from termhost.store.state_dir import StateDir
from termhost.util.background import Timer

MAX_REQUEST_BYTES = 8192
MAX_CLIENTS = 32
REQUEST_SECONDS = 5
STATUS_SECONDS = 0.5
"""A worker that takes longer to answer is shown as down."""

_GAUGES = {
    "connections": "Open network connections.",
    "relays": "Open connections from other nodes.",
    "sessions": "Sessions, attached or not.",
    "sessions_attached": "Sessions that have a caller.",
    "watchers": "Calls that are watching a session.",
    "keeper_up": "Whether the worker is connected to the keeper.",
}


class Monitoring:
    def __init__(self, pool: Pool, state: StateDir) -> None:
        self._pool, self._state = pool, state
        self._clients: set[_Client] = set()

    async def start(self, listener: socket.socket) -> asyncio.Server:
        return await asyncio.get_running_loop().create_server(
            lambda: _Client(self._respond, self._clients), sock=listener
        )

    async def _respond(self, request: web.BaseRequest) -> web.Response:
        status, kind, body = await self._page(request.path)
        return web.Response(status=status, body=body, headers={"Content-Type": kind})

    async def _page(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path not in ("/metrics", "/healthz", "/health"):
            return HTTPStatus.NOT_FOUND, "text/plain", b"try /metrics or /healthz\n"
        workers = await self._pool.ask_all(Status(), STATUS_SECONDS)
        if path == "/metrics":
            registry = CollectorRegistry()
            registry.register(_Workers(workers))
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(registry)
        # The database is not checked. Its outage would take every node out of the load balancer,
        # and callers would not be told why.
        if self._state.draining.exists():
            return HTTPStatus.SERVICE_UNAVAILABLE, "text/plain", b"draining\n"
        troubles = [trouble for each in enumerate(workers) if (trouble := _trouble(*each))]
        status, verdict = HTTPStatus.OK, "ok"
        if len(troubles) == len(workers):
            status, verdict = HTTPStatus.SERVICE_UNAVAILABLE, "no worker can start apps"
        return status, "text/plain", "".join(f"{line}\n" for line in (verdict, *troubles)).encode()


class _Client(asyncio.Protocol):
    """Holds a connection to the limits, which aiohttp does not have."""

    def __init__(self, handler: Handler, clients: set["_Client"]) -> None:
        self._http, self._clients = http_protocol(handler, REQUEST_SECONDS), clients
        self._received = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._http.connection_made(transport)
        self._deadline = Timer(self._transport.abort)
        self._deadline.start(REQUEST_SECONDS)
        if len(self._clients) < MAX_CLIENTS:
            self._clients.add(self)
        else:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        if self._received > MAX_REQUEST_BYTES:
            self._transport.abort()
        else:
            self._http.data_received(data)

    def connection_lost(self, error: Exception | None) -> None:
        self._deadline.cancel()
        self._clients.discard(self)
        self._http.connection_lost(error)


def _trouble(index: int, worker: Response | None) -> str | None:
    if worker is None:
        return f"worker {index} does not answer"
    return None if worker["gauges"]["keeper_up"] else f"worker {index} cannot reach the keeper"


class _Workers(Collector):
    """The workers' replies to `Status`, as Prometheus metrics."""

    def __init__(self, workers: list[Response | None]) -> None:
        self._workers = workers

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("termhost_worker_up", "Whether it answers.", labels=["worker"])
        events = CounterMetricFamily("termhost_events", "Log events.", labels=["worker", "event"])
        gauges = {
            name: GaugeMetricFamily(f"termhost_{name}", meaning, labels=["worker"])
            for name, meaning in _GAUGES.items()
        }
        for index, worker in enumerate(self._workers):
            up.add_metric([str(index)], worker is not None)
            counts = Counter(worker["events"] if worker else {})
            if index == 0:
                counts += log.counts  # The main process has no label of its own.
            for event, count in counts.items():
                events.add_metric([str(index), event], count)
            if worker:
                for name, value in worker["gauges"].items():
                    gauges[name].add_metric([str(index)], value)
        yield from (up, events, *gauges.values())
