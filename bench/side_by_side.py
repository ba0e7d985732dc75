"""termhost beside its peers. Rounds take the servers in turn, so that noise hits all alike."""

import contextlib
import random
import time
from statistics import median

from bench import report
from bench.processes import pss_bytes
from bench.servers import IDLE_APP, READY, attach_many, scratch, side_by_side

ROUNDS = 5
LOG_BYTES = 10_000_000
WORDS = "GET POST user cache miss ok /api/v1/items took queue retry"
SETTLE_SECONDS = 0.15


def medians(servers, measure, rounds):
    results = [[measure(server, number) for server in servers] for number in range(rounds)]
    return [median(column) for column in zip(*results, strict=True)]


def connecting(scaled):
    def milliseconds_to_screen(server, session, options=()):
        time.sleep(SETTLE_SECONDS)
        with server.call(session, options=options) as client:
            return 1000 * (client.await_text(READY) - client.started)

    def with_curve25519(server, session):
        return milliseconds_to_screen(server, session, ["KexAlgorithms=curve25519-sha256"])

    rounds = scaled(ROUNDS)
    with side_by_side(IDLE_APP, rounds) as servers:
        for name, measure, target in (
            ("Connect, new session", milliseconds_to_screen, "0.8×"),
            ("Connect, resumed session", milliseconds_to_screen, "0.8×"),
            ("The same, key exchange pinned", with_curve25519, ""),
        ):
            report.compare(name, "ms", medians(servers, measure, rounds), target)


def echoing(scaled):
    with side_by_side(IDLE_APP, 1) as servers, contextlib.ExitStack() as stack:
        clients = [attach_many(server, [0], stack)[0] for server in servers]
        for client in clients:
            client.drain(0.5)
        times = medians(clients, lambda c, _: 1000 * median(c.echo_times(50)), scaled(ROUNDS))
        report.compare("Echo of letters 4 ms apart", "ms", times)


def flooding(scaled):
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
        for name, limits, target in (
            ("`cat` of a 10 MB log", {}, "0.8×"),
            ("The same, with termhost's history off", {"scrollback_lines": 0}, "0.65×"),
        ):
            with side_by_side(app, ROUNDS, limits=limits) as servers:
                times = medians(servers, milliseconds_to_end, scaled(ROUNDS))
            report.compare(name, "ms", times, target)


def memory(scaled):
    _compare_memory("Memory per attached session", "seq -f '%70.0f' 23", scaled)


def memory_with_history(scaled):
    with scratch() as folder:
        (folder / "log").write_text(_log())
        _compare_memory("The same, with a full history", f"head -n 1100 {folder}/log", scaled)


def _compare_memory(name, command, scaled):
    def kilobytes_a_session(server):
        with contextlib.ExitStack() as stack:
            sizes = []
            for sessions in (range(few), range(few, many)):
                for client in attach_many(server, sessions, stack):
                    client.echo_times(1)
                time.sleep(0.5)
                sizes.append(pss_bytes(server.pids()))
        return (sizes[1] - sizes[0]) / (many - few) / 1000

    few, many = scaled(10), scaled(10) + scaled(40)
    app = ["sh", "-c", f"{command}; printf READY; exec cat"]
    with side_by_side(app, many) as servers:
        report.compare(name, "KB", list(map(kilobytes_a_session, servers)), "0.25×")


def _log():
    choose, lines, size = random.Random(1), [], 0
    words = WORDS.split()
    while size < LOG_BYTES:
        text = " ".join(choose.choices(words, k=choose.randrange(3, 12)))
        lines.append(f"2026-01-01 12:{len(lines) % 60:02}:00 [{choose.randrange(9999)}] {text}\n")
        size += len(lines[-1])
    return "".join(lines) + "§\n"
