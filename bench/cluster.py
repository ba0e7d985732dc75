"""What a second worker gains, and what a relay between two nodes costs."""

import contextlib
import select
import socket
import time
from statistics import median

from bench.clients import KILL_LINE, LINE_LENGTH
from bench.report import figure, row
from bench.servers import IDLE_APP, READY, Termhost, attach_many, scratch
from bench.side_by_side import ROUNDS, medians
from tests.support.clusters import form_cluster
from tests.support.hosts import Host
from tests.support.postgres import Postgres

TYPISTS = 40
TYPING_SECONDS = 5


def relayed(scaled):
    with scratch() as folder, contextlib.ExitStack() as stack:
        database = stack.enter_context(Postgres())
        home, away = (Termhost(folder / name, IDLE_APP, 2) for name in ("home", "away"))
        for node in (home, away):
            stack.callback(node.host.close)
        form_cluster([home.host, away.host], database.url)
        direct, _ = attach_many(home, [0, 1], stack)
        (far,) = attach_many(away, [1], stack)
        far.drain()
        here, there = medians(
            [direct, far], lambda c, _: 1000 * median(c.echo_times(50)), scaled(ROUNDS)
        )
        row("Echo on the session's node, and relayed", f"{figure(here)} ms, {figure(there)} ms", "")


def second_worker(scaled):
    one, two = (_keys_a_second(workers, scaled(TYPING_SECONDS)) for workers in (1, 2))
    row(
        "Keys echoed a second by one worker, and by two",
        f"{one:,.0f}, {two:,.0f} ({two / one:.2f}×)",
        "",
    )


def _keys_a_second(workers, seconds):
    """Bare sockets type as fast as they are echoed: real clients would use up the cores."""
    listener = {"protocol": "raw", "login": False, "term": "xterm"}
    config = {"apps": {"app": {"command": IDLE_APP}}, "listen": [listener], "workers": workers}
    with scratch() as folder, contextlib.ExitStack() as stack:
        host = stack.enter_context(contextlib.closing(Host(folder, **config))).start()
        poller, links = stack.enter_context(select.epoll()), {}
        for _ in range(TYPISTS):
            link = stack.enter_context(socket.create_connection(("127.0.0.1", host.ports[0]), 30))
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while READY not in link.recv(4096):
                pass
            links[link.fileno()] = link
            poller.register(link, select.EPOLLIN)
        typed, echoes = dict.fromkeys(links, 0), 0
        for link in links.values():
            link.send(b"x")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            for fd, _ in poller.poll(1):
                links[fd].recv(4096)
                echoes, typed[fd] = echoes + 1, typed[fd] + 1
                links[fd].send(b"x" if typed[fd] % LINE_LENGTH else KILL_LINE)
        return echoes / seconds
