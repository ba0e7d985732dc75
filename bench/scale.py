"""termhost alone: many sessions, large screens, a restart and a slow line."""

import contextlib
import signal
import time

from bench import scenes
from bench.clients import PATIENCE
from bench.crowd import TURN_SECONDS, turn_times
from bench.processes import cpu_seconds, pss_bytes
from bench.report import figure, row, spread
from bench.servers import READY, Termhost, attach_many, scratch

FULL_SCREEN = 'set -- $(stty size); seq -f "%0$(($2 - 1)).0f" $(($1 - 1)); printf READY; exec cat'
FULL_APP = ["sh", "-c", FULL_SCREEN]
IDLE_SECONDS = 5
TURNS = 10
WARM_UP = 4


def _fill(server, count, stack, target, size=(24, 80)):
    """Attach `count` sessions to a warm server, and report what each cost it."""
    attach_many(server, range(count, count + WARM_UP), stack, size)
    pids = server.pids()
    memory, seconds = pss_bytes(pids), cpu_seconds(pids)
    clients = attach_many(server, range(count), stack, size)
    seconds = cpu_seconds(pids) - seconds
    time.sleep(IDLE_SECONDS)
    memory = pss_bytes(pids) - memory
    row(
        f"Each of {count:,} attached sessions of {size[1]}×{size[0]}, idle",
        f"{figure(1000 * seconds / count)} ms of CPU to start, {figure(memory / count / 1000)} KB",
        target,
    )
    return clients


def growth(scaled):
    count = scaled(100)
    for size in ((24, 80), (80, 240)):
        with (
            scratch() as folder,
            Termhost(folder, FULL_APP, count + WARM_UP) as server,
            contextlib.ExitStack() as stack,
        ):
            _fill(server, count, stack, "Linear in cells", size)


def detached(scaled):
    def kilobytes_after(sessions):
        for session in sessions:
            with server.call(session) as client:
                client.await_text(READY)
        time.sleep(IDLE_SECONDS)
        return pss_bytes(server.pids()) / 1000

    first, count = scaled(50), scaled(300)
    with scratch() as folder, Termhost(folder, FULL_APP, first + count) as server:
        before = kilobytes_after(range(first))
        each = (kilobytes_after(range(first, first + count)) - before) / count
        row(f"Each of {count} detached, idle sessions", f"{figure(each)} KB", "150 KB")


def crowd(scaled):
    count = scaled(1000)
    with scratch() as folder, contextlib.ExitStack() as stack:
        scene = scenes.turn(folder, 1 + scaled(TURNS))
        server = stack.enter_context(Termhost(folder, scene.command, count + WARM_UP))
        calls = stack.enter_context(contextlib.ExitStack())
        clients, pids = _fill(server, count, calls, "Linear in sessions"), server.pids()
        before = cpu_seconds(pids)
        time.sleep(IDLE_SECONDS)
        load = (cpu_seconds(pids) - before) / IDLE_SECONDS
        row(f"{count:,} attached sessions, idle", f"{load:.2%} of a core", "1%")

        _play(clients, scene, pids)
        _restart(server, signal.SIGTERM, count - 1)
        calls.close()
        _play_a_turn(attach_many(server, range(count), calls))
        _restart(server, signal.SIGKILL, count - 1)


def _play(clients, scene, pids):
    before = cpu_seconds(pids)
    times = turn_times(clients, scene)
    load = (cpu_seconds(pids) - before) / (len(scene.keys) * TURN_SECONDS)
    waking, playing = [each[0] for each in times], [turn for each in times for turn in each[1:]]
    row("Their first roguelike's turn, after idling", spread(waking), "")
    row(
        "Their later turns, one a second each",
        f"{spread(playing)}, {load:.0%} of a core",
        "p99 20 ms",
    )


def _play_a_turn(clients):
    """Leave every session with output that no checkpoint has."""
    for client in clients:
        client.drain(0)
        client.type(scenes.ENTER)
    for client in clients:
        assert client.read(PATIENCE), "a turn went unanswered"


def _restart(server, how, session):
    began = time.perf_counter()
    server.stop(how)
    stopped = time.perf_counter()
    server.host.start()
    with server.call(session) as client:
        resumed = client.await_text(READY)
    row(
        f"Restarting them by {how.name}",
        f"{stopped - began:.2f} s to stop, {resumed - stopped:.2f} s more to a resumed screen",
        "3 s",
    )


def slow_line(scaled):
    with scratch() as folder:
        server = Termhost(folder, ["sh"], 1, app={"env": {"PS1": "\nREADY§"}})
        server.host.configure(listen=[{**server.host.config["listen"][0], "baud": 9600}])
        with server, server.call(0) as client:
            client.await_text(READY)
            times = []
            for _ in range(scaled(3)):
                client.drain(0.5)
                client.type(b"base64 </dev/urandom\r")
                flooded_until = time.monotonic() + 3
                while time.monotonic() < flooded_until:
                    client.read(0.1)
                pressed = time.perf_counter()
                client.type(b"\x03")
                times.append(client.await_text("§".encode()) - pressed)
                client.drain(0.3)
                settled = time.perf_counter() - pressed - 0.3
            row(
                "Ctrl-C in a flood at 9600 bit/s",
                f"prompt in {max(times):.2f} s at worst, whole screen in {settled:.2f} s",
                "2.5 s",
            )
