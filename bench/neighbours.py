"""One user's echo while others are hard on the server."""

import contextlib
import random
import time

from bench.clients import Client, drained
from bench.processes import pss_bytes
from bench.report import figure, row, spread
from bench.servers import IDLE_APP, READY, UNFORKED, Termhost, attach_many, scratch, server_pids
from tests.support import siege
from tests.support.hosts import Host

KEYS = 1000
SECONDS = 5
"""Typing stops after this long, so that slow echoes make fewer samples and not a longer run."""
LARGEST = (200, 500)


def beside_floods(scaled):
    flood = "while :; do head -c 3000000 /dev/urandom | base64; done"
    row("Echo beside four endless floods", _echo_beside(flood, 4, (24, 80), scaled), "p99 20 ms")


def beside_costly_floods(scaled):
    for name, (opening, repeated) in _costly_floods().items():
        with scratch() as folder:
            (folder / "opening").write_text(opening)
            # Long enough that starting `cat` again leaves the server no rest.
            (folder / "rest").write_text(repeated * (1 + 1_000_000 // len(repeated)))
            flood = f"stty -opost; cat {folder}/opening; while :; do cat {folder}/rest; done"
            result = _echo_beside(flood, 1, LARGEST, scaled)
        row(f"Echo beside {name}, 500×200", result, "p99 50 ms")


def _costly_floods():
    """Output that is hard on an emulator: a start, and what follows it without end."""
    choose, margins = random.Random(1), "\x1b[?69h\x1b[1;2s"
    colours = (choose.randbytes(3) for _ in range(2 * LARGEST[0] * LARGEST[1]))
    cells = "".join(f"\x1b[38;2;{red};{green};{blue}mx" for red, green, blue in colours)
    return {
        "hyperlinks with repeats": ("", "\x1b]8;;h:1\x07z\x1b[65535b\x1b[65535b"),
        "repeats inside margins": (f"{margins}a", "\x1b[65535b"),
        "vertical tabs inside margins": (margins, "\v"),
        "a colour for each cell": ("", cells),
    }


def _echo_beside(flood, count, size, scaled):
    """A typist's echo beside `count` sessions that run `flood`, whose callers read all of it."""
    app = ["sh", "-c", f'echo READY; [ "$TERMHOST_APP" = s0 ] && exec cat; read _; {flood}']
    with (
        scratch() as folder,
        Termhost(folder, app, 1 + count) as server,
        contextlib.ExitStack() as stack,
    ):
        (typist,) = attach_many(server, [0], stack)
        flooded = attach_many(server, range(1, 1 + count), stack, size)
        for client in flooded:
            client.type(b"\r")
        with drained(flooded):
            time.sleep(0.2)
            try:
                times = typist.echo_times(scaled(KEYS), seconds=SECONDS)
            except AssertionError:
                return "Failed: the typist was cut off, or never echoed"
        if any(client.process.poll() is not None for client in flooded):
            return "Failed: the flood's caller was cut off"
        # A key waits for the one before it, so a long stall is one sample, which a p99 can hide.
        return f"{spread(times)}, worst {figure(1000 * max(times))} ms, of {len(times):,} keys"


def besieged(scaled):
    with scratch() as folder, contextlib.closing(Host(folder, apps=siege.APPS)) as host:
        host.wrapper = UNFORKED
        command = host.ssh_command("ada", "echo", options=["RequestTTY=yes"])
        with siege.Siege(host.add_user(*siege.USERS).start()) as scene, Client(command) as typist:
            typist.await_text(b"listening")
            typist.echo_times(scaled(300))
            pids = server_pids(host)
            before, flooded = pss_bytes(pids), scene.flooded
            row("Echo under siege", spread(typist.echo_times(scaled(KEYS))), "")
            after, flood = pss_bytes(pids), scene.flooded - flooded
            row(
                "The server's memory under siege",
                f"{before / 1e6:.1f} MB, and {after / 1e6:.1f} after {flood / 1e6:.0f} MB of flood",
                "Flat",
            )


def watched(scaled):
    with (
        scratch() as folder,
        Termhost(folder, IDLE_APP, 1, app={"watch": True}) as server,
        contextlib.ExitStack() as stack,
    ):
        (player,) = attach_many(server, [0], stack)
        command = server.host.ssh_command("ada", "watch", "ada", options=["RequestTTY=yes"])
        watchers = []
        for _ in range(scaled(100)):
            watchers.append(stack.enter_context(Client(command)))
            watchers[-1].await_text(READY)
        with drained(watchers):
            player.drain()
            times = player.echo_times(scaled(KEYS))
        row(f"The player's echo with {len(watchers)} watchers", spread(times), "p99 20 ms")
