"""One session, and the rounds that are played on it.

The app is `cat`: it writes what comes down a pipe, and could not repaint if it were asked to.
libvterm is fed the same bytes directly, and a caller must see just what libvterm shows.
"""

import contextlib
import os
import random
import signal
import subprocess
import threading
import time
from collections import Counter
from pathlib import Path

from tests.soak.script import BLANK_SLATE, OPENING, QUERIES, Author
from tests.support.hosts import TERMHOST
from tests.support.vterm import VTerm
from tests.support.waiting import PATIENCE, is_running, until

APP = "stty raw -echo; echo $$ > pid; cat script & exec cat > replies"
LARGEST_WRITE = 120
LARGE = 50, 160
"""A scene for a screen of this size fills a journal segment, and so causes a checkpoint."""


def configuration(folder, size=LARGE):
    listener = {"protocol": "raw", "user": "ada", "term": "xterm-256color", "charset": "utf-8"}
    return {
        "listen": [{**listener, "size": f"{size[1]}x{size[0]}"}],
        "apps": {"cat": {"command": ["sh", "-c", APP], "cwd": folder}},
    }


class Soak:
    def __init__(self, host, folder, seed, size=LARGE):
        self.tally = Counter()
        self._host, self._folder, self._size = host, folder, size
        self._rng = random.Random(seed)
        self._author = Author(self._rng, *size)
        self._reference = VTerm(*size)
        os.mkfifo(folder / "script")
        self._call(host.add_user("ada").start())
        self._pipe = (folder / "script").open("wb", buffering=0)
        self._pid = int((folder / "pid").read_text())
        self._write(OPENING)

    def close(self):
        self._pipe.close()

    def play_round(self, how):
        script, rng = self._author.next_script(), self._rng
        self._write(BLANK_SLATE)
        moment = threading.Event()
        plan = script.scene, rng.randrange(len(script.scene)), moment, random.Random(rng.random())
        writer = threading.Thread(target=self._write_steadily, args=plan, daemon=True)
        writer.start()
        while not moment.is_set():
            self._caller.read(0.001)
        self._crash(how)
        self._call(self._host.start())
        writer.join(PATIENCE)
        self._check(script.probes)
        self.tally.update({how.name: 1, "bytes": len(script.scene)})

    def _write_steadily(self, scene, cue, moment, rng):
        written = 0
        while written < len(scene):
            piece = scene[written : written + rng.randint(1, LARGEST_WRITE)]
            self._pipe.write(piece)
            written += len(piece)
            if written > cue:
                moment.set()
            time.sleep(rng.random() / 5000)
        self._reference.feed(scene)

    def _crash(self, how):
        rng, host = self._rng, self._host
        if rng.random() < 0.3:
            # Detaching starts a checkpoint, which the signal may then cut into.
            self._caller.hang_up()
            self.tally["just after a detach"] += 1
        time.sleep(rng.random() / 100)
        host.stop(how)
        self._caller.hang_up()
        if rng.random() < 0.15:
            self._crash_while_recovering(rng.random() / 100)

    def _crash_while_recovering(self, delay):
        host = self._host
        with host.log_file.open("ab") as log:
            command = [*TERMHOST, "serve", "--config", host.config_file]
            host.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        until(lambda: any(map(_holds_a_pty, host.worker_pids())), "the PTY to be taken back")
        time.sleep(delay)
        host.stop(signal.SIGKILL)
        self.tally["and again while recovering"] += 1

    def _call(self, host):
        attached = len(host.events("attach"))
        self._caller = host.raw(size=self._size)
        host.await_event("attach", attached + 1)

    def _write(self, data):
        self._pipe.write(data)
        self._reference.feed(data)

    def _check(self, probes):
        for what, probe in probes.items():
            self._write(probe)
            self._check_screen(what)
        self._check_modes()
        assert is_running(self._pid), "the app is gone"
        warnings = [line for line in self._host.log.splitlines() if '"warning"' in line]
        assert [line for line in warnings if '"risk"' not in line] == []

    def _check_screen(self, what):
        caller, wanted = self._caller, self._reference.window()

        deadline = time.monotonic() + PATIENCE
        while caller.screen.cursor != wanted.cursor or caller.screen.window() != wanted:
            assert time.monotonic() < deadline, (
                f"{what}: {_difference(caller.screen.window(), wanted)}"
            )
            caller.read(0.05)

    def _check_modes(self):
        """The app asks, and the server's emulator must answer as libvterm does."""
        replies = self._folder / "replies"
        known = replies.stat().st_size
        self._write(QUERIES)
        wanted = self._reference.replies()
        until(lambda: replies.stat().st_size >= known + len(wanted), "the modes to be reported")
        assert replies.read_bytes()[known:] == wanted


def _difference(shown, wanted):
    for line, rows in enumerate(zip(shown.rows, wanted.rows, strict=True)):
        cells = (zip(row.cells, row.styles, strict=True) for row in rows)
        for column, (got, right) in enumerate(zip(*cells, strict=True)):
            if got != right:
                return f"at {line}, {column} is {got} instead of {right}"
    return f"{shown.cursor} {shown.modes} instead of {wanted.cursor} {wanted.modes}"


def _holds_a_pty(pid):
    with contextlib.suppress(FileNotFoundError):
        return any(fd.readlink().name == "ptmx" for fd in Path(f"/proc/{pid}/fd").iterdir())
    return False
