"""termhost alone: many sessions, large screens, floods, watchers, a restart and a slow line."""

import contextlib
import signal
import time
from statistics import median

from bench.clients import Client, crowd_echo_times, drained, p99
from bench.processes import cpu_seconds, pss_bytes
from bench.report import figure, row
from bench.servers import IDLE_APP, READY, Termhost, attach_many, scratch
from tests.support import siege
from tests.support.hosts import Host

FULL_SCREEN = 'set -- $(stty size); seq -f "%0$(($2 - 1)).0f" $(($1 - 1)); printf READY; exec cat'
FULL_APP = ["sh", "-c", FULL_SCREEN]
FLOOD = "while :; do head -c 3000000 /dev/urandom | base64; done"
IDLE_SECONDS = 5
TYPING_SECONDS = 15
WARM_UP = 4


def echo_row(what, times, more=""):
    middle, tail = figure(1000 * median(times)), figure(1000 * p99(times))
    row(what, f"median {middle} ms, p99 {tail} ms{more}")


def _fill(server, count, stack, size=(24, 80)):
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
    )
    return clients


def growth():
    for size in ((24, 80), (80, 240)):
        with (
            scratch() as folder,
            Termhost(folder, FULL_APP, 100 + WARM_UP) as server,
            contextlib.ExitStack() as stack,
        ):
            _fill(server, 100, stack, size)


def detached():
    def kilobytes_after(sessions):
        for session in sessions:
            with server.call(session) as client:
                client.await_text(READY)
        time.sleep(IDLE_SECONDS)
        return pss_bytes(server.pids()) / 1000

    with scratch() as folder, Termhost(folder, FULL_APP, 550) as server:
        before = kilobytes_after(range(50))
        each = (kilobytes_after(range(50, 550)) - before) / 500
        row("Each of 500 detached, idle sessions", f"{figure(each)} KB")


def thousand():
    with (
        scratch() as folder,
        Termhost(folder, FULL_APP, 1000 + WARM_UP) as server,
        contextlib.ExitStack() as stack,
    ):
        clients, pids = _fill(server, 1000, stack), server.pids()
        before = cpu_seconds(pids)
        time.sleep(10)
        row("1,000 attached sessions, idle", f"{10 * (cpu_seconds(pids) - before):.2f}% of a core")

        for number, client in enumerate(clients):
            client.typed = number  # So that they do not all come to the end of a line at once.
        for count in (250, 500, 1000):
            _type_in(clients[:count], pids)

        _restart(server, signal.SIGTERM)
        stack.close()
        crowd_echo_times(attach_many(server, range(1000), stack), seconds=2, interval=1)
        _restart(server, signal.SIGKILL)


def _type_in(clients, pids):
    crowd_echo_times(clients, seconds=3, interval=1)
    before = cpu_seconds(pids)
    times = crowd_echo_times(clients, TYPING_SECONDS, interval=0.5)
    load = (cpu_seconds(pids) - before) / TYPING_SECONDS
    echo_row(f"{len(clients):,} of them typing twice a second", times, f", {load:.0%} of a core")


def _restart(server, how):
    began = time.perf_counter()
    server.host.stop(how)
    stopped = time.perf_counter()
    server.host.start()
    with server.call(999) as client:
        resumed = client.await_text(READY)
    row(
        f"Restarting them by {how.name}",
        f"{stopped - began:.2f} s to stop, {resumed - stopped:.2f} s more to a resumed screen",
    )


def beside_floods():
    app = ["sh", "-c", f'echo READY; [ "$TERMHOST_APP" = s0 ] && exec cat; read _; {FLOOD}']
    with scratch() as folder, Termhost(folder, app, 5) as server, contextlib.ExitStack() as stack:
        typist, *flooded = attach_many(server, range(5), stack)
        for client in flooded:
            client.type(b"\r")
        with drained(flooded):
            echo_row("Echo beside four endless floods", typist.echo_times(1500))


def besieged():
    with scratch() as folder, contextlib.closing(Host(folder, apps=siege.APPS)) as host:
        command = host.ssh_command("ada", "echo", options=["RequestTTY=yes"])
        with siege.Siege(host.add_user(*siege.USERS).start()) as scene, Client(command) as typist:
            typist.await_text(b"listening")
            typist.echo_times(300)
            before, flooded = scene.server_bytes, scene.flooded
            echo_row("Echo under siege", typist.echo_times(1500))
            after, flood = scene.server_bytes, scene.flooded - flooded
            row(
                "The server's memory under siege",
                f"{before / 1e6:.1f} MB, and {after / 1e6:.1f} after {flood / 1e6:.0f} MB of flood",
            )


def watched():
    with (
        scratch() as folder,
        Termhost(folder, IDLE_APP, 1, app={"watch": True}) as server,
        contextlib.ExitStack() as stack,
    ):
        (player,) = attach_many(server, [0], stack)
        command = server.host.ssh_command("ada", "watch", "ada", options=["RequestTTY=yes"])
        watchers = []
        for _ in range(100):
            watchers.append(stack.enter_context(Client(command)))
            watchers[-1].await_text(READY)
        with drained(watchers):
            player.drain()
            echo_row("The player's echo with 100 watchers", player.echo_times(1500))


def slow_line():
    with scratch() as folder:
        server = Termhost(folder, ["sh"], 1, app={"env": {"PS1": "\nREADY§"}})
        server.host.configure(listen=[{**server.host.config["listen"][0], "baud": 9600}])
        with server, server.call(0) as client:
            client.await_text(READY)
            times = []
            for _ in range(5):
                client.drain(0.5)
                client.type(b"base64 </dev/urandom\r")
                flooded_until = time.monotonic() + 5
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
            )
