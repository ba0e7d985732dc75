"""Bytes sent for the same recorded run of a real program, played as the app of each server."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor

from bench import report
from bench.clients import Client
from bench.scenes import DOWN, TERM
from bench.servers import READY, scratch, side_by_side

UP, PAGE_DOWN = b"\x1bOA", b"\x1b[6~"
TYPING = [bytes([letter]) for letter in b"oA line typed into the middle of the file.\x1b"]
RUNS = {
    "vim": (
        ["vim", "--clean", "-n", "-c", "syntax on | set number", "source.py"],
        [*[DOWN] * 40, *[PAGE_DOWN] * 6, *TYPING, *[UP] * 30, b"dd", b"dd", b"u", b"/def \r", b"G"],
    ),
    "htop": (["htop", "--readonly", "-d", "3"], [*[DOWN] * 30, b"t", *[UP] * 15, b"t", b"M"]),
    "less": (
        ["less", "source.py"],
        [*[DOWN] * 40, *[b" "] * 8, *[UP] * 30, b"b", b"b", b"/self\r", *[b"n"] * 10, b"G"],
    ),
}
# Each file is what one key brought.
PLAYER = """stty raw -echo; printf READY; head -c1 >/dev/null
for step in {folder}/step-*; do cat $step; sleep 0.04; done; printf §; exec cat"""


def bytes_sent(scaled):
    for name, (command, keys) in RUNS.items():
        with scratch() as folder:
            shutil.copy(shutil.__file__, folder / "source.py")
            with Client(command, term=TERM, cwd=folder) as program:
                time.sleep(1)
                for number, key in enumerate([b"", *keys[: scaled(len(keys))]]):
                    program.type(key)
                    (folder / f"step-{number:04}").write_bytes(program.drain(0.05))
            player = ["sh", "-c", PLAYER.format(folder=folder)]
            # All at once, since nothing is timed and the player mostly sleeps.
            with side_by_side(player, 1) as servers, ThreadPoolExecutor() as threads:
                counts = list(threads.map(_count, servers))
            report.compare(f"Sent for a run of {name}", "bytes", counts, "0.9×")


def _count(server):
    with server.call(0) as client:
        client.await_text(READY)
        client.drain(0.5)
        before = len(client.received)
        client.type(b"g")
        client.await_text("§".encode())
        return len(client.received) - before
