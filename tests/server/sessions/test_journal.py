"""No moment of a kill falls between reading an app's output and recording it."""

import contextlib
import os
import random
import select
import shutil
import signal
import time
import tty

from termhost.sessions.storage.journal import Journal, read_segment, segment_paths

OUTPUT = bytes(random.Random(0).choices(range(33, 127), k=200_000))


@contextlib.contextmanager
def killed_afterwards(work):
    if (pid := os.fork()) == 0:
        try:
            work()
        finally:
            os._exit(0)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def recorded_and_next(folder, delay):
    """Kill a reader of a flood. Returns its journal, and then what the PTY has for the next."""
    master, slave = os.openpty()
    started, starting = os.pipe()
    tty.setraw(slave)

    def read_on():
        journal = Journal(folder, 0)
        journal.read(master, (24, 80))
        os.write(starting, b".")
        while True:
            journal.read(master, (24, 80))

    with killed_afterwards(lambda: os.write(slave, OUTPUT)):
        with killed_afterwards(read_on):
            select.select([started], [], [], 30)
            time.sleep(delay)
        seen = b"".join(read_segment(path).output for path in segment_paths(folder).values())
        if len(seen) < len(OUTPUT) and select.select([master], [], [], 30)[0]:
            seen += os.read(master, 100)
    for fd in (master, slave, started, starting):
        os.close(fd)
    return seen


def test_a_reader_killed_in_a_flood_has_recorded_all_that_it_took(tmp_path):
    rng, folder = random.Random(1), tmp_path / "journal"
    for _ in range(100):
        folder.mkdir()
        seen = recorded_and_next(folder, rng.random() / 1000)
        assert seen
        assert OUTPUT.startswith(seen)
        shutil.rmtree(folder)
