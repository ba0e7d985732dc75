"""A slow line that termhost is not told of: a relay that drips from a large buffer."""

import contextlib
import time

from bench.report import row
from bench.servers import scratch
from tests.support.hosts import SHELL, Host
from tests.support.serial_lines import DripRelay
from tests.support.vterm import VTerm

BYTES_A_SECOND = 960
FLOOD_SECONDS = 3


def modem(scaled):
    listener = {"protocol": "raw", "user": "ada", "term": "vt100"}
    with (
        scratch() as folder,
        contextlib.closing(Host(folder, apps={"sh": SHELL}, listen=[listener])) as host,
        contextlib.closing(
            DripRelay(host.add_user("ada").start().ports[0], BYTES_A_SECOND)
        ) as relay,
    ):
        caller = host.raw(relay.port)
        assert isinstance(caller.screen, VTerm), "the terminal has to answer"
        caller.expect("ready>")
        times = [_interrupt_flood(caller) for _ in range(scaled(3))]
    row(
        "Ctrl-C in a flood at 9600 bit/s, with no `baud` set",
        f"prompt in {max(times):.2f} s at worst",
        "2.5 s",
    )


def _interrupt_flood(caller):
    while caller.read(0.5):
        pass
    caller.type("base64 </dev/urandom\r")
    flooded_until = time.monotonic() + FLOOD_SECONDS
    while time.monotonic() < flooded_until:
        caller.read(0.1)
    pressed = time.monotonic()
    caller.type("\x03")
    caller.until(lambda: caller.cursor_line.rstrip() == "ready>")
    return time.monotonic() - pressed
