"""termhost beside its peers. Rounds take the servers in turn, so that noise hits all alike."""

import contextlib
import random
import time
from statistics import median

from bench import report
from bench.processes import pss_bytes
from bench.servers import IDLE_APP, READY, attach_many, scratch, side_by_side

ROUNDS = 15
LOG_BYTES = 10_000_000
SETTLE_SECONDS = 0.15
FEW, MANY = 10, 60


def medians(servers, measure, rounds=ROUNDS):
    results = [[measure(server, number) for server in servers] for number in range(rounds)]
    return [median(column) for column in zip(*results, strict=True)]


def connecting():
    def milliseconds_to_screen(server, session, options=()):
        time.sleep(SETTLE_SECONDS)
        with server.call(session, options=options) as client:
            return 1000 * (client.await_text(READY) - client.started)

    def with_curve25519(server, session):
        return milliseconds_to_screen(server, session, ["KexAlgorithms=curve25519-sha256"])

    with side_by_side(IDLE_APP, ROUNDS) as servers:
        report.compare("Connect, new session", "ms", medians(servers, milliseconds_to_screen))
        report.compare("Connect, resumed session", "ms", medians(servers, milliseconds_to_screen))
        report.compare("The same, key exchange pinned", "ms", medians(servers, with_curve25519))


def echoing():
    with side_by_side(IDLE_APP, 1) as servers, contextlib.ExitStack() as stack:
        clients = [attach_many(server, [0], stack)[0] for server in servers]
        for client in clients:
            client.drain(0.5)
        times = medians(clients, lambda client, _: 1000 * median(client.echo_times(100)))
        report.compare("Keystroke echo", "ms", times)


def flooding():
    def milliseconds_to_end(server, session):
        with server.call(session) as client:
            client.await_text(READY)
            client.drain(SETTLE_SECONDS)
            began = time.perf_counter()
            client.type(b"\r")
            return 1000 * (client.await_text("§".encode()) - began)

    with scratch() as folder:
        (folder / "log").write_text(_log())
        app = ["sh", "-c", f"echo READY; read _; exec cat {folder}/log -"]
        with side_by_side(app, 7) as servers:
            report.compare("`cat` of a 10 MB log", "ms", medians(servers, milliseconds_to_end, 7))


def memory():
    def kilobytes_a_session(server):
        with contextlib.ExitStack() as stack:
            sizes = []
            for sessions in (range(FEW), range(FEW, MANY)):
                for client in attach_many(server, sessions, stack):
                    client.echo_times(1)
                time.sleep(0.5)
                sizes.append(pss_bytes(server.pids()))
        return (sizes[1] - sizes[0]) / (MANY - FEW) / 1000

    app = ["sh", "-c", "seq -f '%70.0f' 23; printf READY; exec cat"]
    with side_by_side(app, MANY) as servers:
        report.compare("Memory per attached session", "KB", list(map(kilobytes_a_session, servers)))


def _log():
    choose, lines, size = random.Random(1), [], 0
    words = [
        "GET",
        "POST",
        "user",
        "cache",
        "miss",
        "ok",
        "/api/v1/items",
        "took",
        "queue",
        "retry",
    ]
    while size < LOG_BYTES:
        text = " ".join(choose.choices(words, k=choose.randrange(3, 12)))
        lines.append(f"2026-01-01 12:{len(lines) % 60:02}:00 [{choose.randrange(9999)}] {text}\n")
        size += len(lines[-1])
    return "".join(lines) + "§\n"
