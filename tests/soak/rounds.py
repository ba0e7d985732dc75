"""A session that must lose nothing, and the rounds that are played on it.

Its app is `cat`: it writes what comes down a pipe, and could not repaint if it were asked to.
libvterm is fed the same bytes directly, and a caller must see just what libvterm shows.
A second session is there to make the emulator abort.
"""

import contextlib
import json
import os
import random
import shutil
import signal
import termios
import threading
import time
from collections import Counter
from pathlib import Path

from termhost.sessions.storage.blame import MAX_ABORTS
from tests.soak.script import BLANK_SLATE, OPENING, QUERIES, Author
from tests.support.costly_output import ABORTING, ABORTING_SIZE
from tests.support.vterm import VTerm
from tests.support.waiting import PATIENCE, is_running, until

APP = "stty raw -echo; echo $$ > pid; cat script & exec cat > replies"
CULPRIT = "while read -r _; do cat aborting; done <> cue"
"""With the pipe open for writing too, it never reads an end of file."""
LARGEST_WRITE = 120
SIZES = {(24, 80): 5, (12, 41): 7, (17, 60): 7, (50, 160): 1}
"""With their weights. A scene for the last fills a journal segment, and so causes a checkpoint."""
DEATHS = {"abort": 8, "worker SIGKILL": 9, "server SIGKILL": 2, "server SIGTERM": 1}
"""With their weights. A new server costs ten times what a new worker does."""


def configuration(folder):
    """A raw listener for each size, and last the culprit's."""
    line = {"protocol": "raw", "user": "ada", "term": "xterm-256color", "charset": "utf-8"}
    calls = [*(("cat", size) for size in SIZES), ("culprit", ABORTING_SIZE)]
    return {
        "listen": [{**line, "app": app, "size": f"{size[1]}x{size[0]}"} for app, size in calls],
        "apps": {
            app: {"command": ["sh", "-c", command], "cwd": folder}
            for app, command in {"cat": APP, "culprit": CULPRIT}.items()
        },
    }


class Soak:
    def __init__(self, host, folder, seed):
        self.tally = Counter()
        self._host, self._folder, self._size = host, folder, next(iter(SIZES))
        self._rng = random.Random(seed)
        self._author = Author(self._rng, *self._size)
        self._reference = VTerm(*self._size)
        self._culprit = None
        (folder / "aborting").write_bytes(ABORTING)
        os.mkfifo(folder / "script")
        os.mkfifo(folder / "cue")
        host.add_user("ada").start()
        self._call()
        self._pipe = (folder / "script").open("wb", buffering=0)
        self._pid = int((folder / "pid").read_text())
        self._write(OPENING)

    def close(self):
        self._pipe.close()

    def play_round(self, how):
        rng = self._rng
        if how == "abort" and self._culprit is None:
            self._start_culprit()
        self._resize(*rng.choices(list(SIZES), SIZES.values()))
        script = self._author.next_script()
        self._write(BLANK_SLATE)
        moment = threading.Event()
        plan = script.scene, rng.randrange(len(script.scene)), moment, random.Random(rng.random())
        writer = threading.Thread(target=self._write_steadily, args=plan, daemon=True)
        writer.start()
        while not moment.is_set():
            self._caller.read(0.001)
        self._crash(how)
        self._call()
        writer.join(PATIENCE)
        self._check(script.probes)
        self._check_log(how)
        self.tally.update({how: 1, "bytes": len(script.scene)})

    def _start_culprit(self):
        caller = self._host.raw(self._host.ports[-1], size=ABORTING_SIZE)
        self._culprit = self._host.await_event("session-start", app="culprit")["session"]
        self._host.await_event("attach", session=self._culprit)
        caller.hang_up()

    def _resize(self, size):
        """By calling again. The checkpoint comes first, so only the journal has the new size."""
        if size != self._size:
            self._size = size
            self._caller.hang_up()
            self._call()
            until(lambda: self._app_size() == size, "the app to get its new size")
            self._reference.feed(BLANK_SLATE)
            self._reference.resize(*size)
            self._author.resize(*size)
            self.tally["resizes"] += 1

    def _app_size(self):
        tty = os.open(f"/proc/{self._pid}/fd/0", os.O_RDONLY | os.O_NOCTTY)
        try:
            return termios.tcgetwinsize(tty)
        finally:
            os.close(tty)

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
        (worker,) = host.worker_pids()
        if how == "abort":
            (self._folder / "cue").write_text("\n")
        elif how == "worker SIGKILL":
            os.kill(worker, signal.SIGKILL)
        else:
            host.restart(signal.Signals[how.split()[1]])
        until(lambda: not is_running(worker), "the worker to die")
        self._caller.hang_up()
        if how == "worker SIGKILL" and rng.random() < 0.3:
            self._crash_while_recovering(rng.random() / 100)

    def _crash_while_recovering(self, delay):
        workers = self._host.worker_pids
        (worker,) = until(lambda: list(filter(_holds_a_pty, workers())), "a PTY to be taken back")
        time.sleep(delay)
        os.kill(worker, signal.SIGKILL)
        until(lambda: not is_running(worker), "the worker to die")
        self.tally["and again while recovering"] += 1

    def _call(self):
        host = self._host
        host.callers.clear()
        self._caller = host.raw(host.ports[list(SIZES).index(self._size)], size=self._size)
        self._caller.until(lambda: self._caller.received, "a first frame")

    def _write(self, data):
        self._pipe.write(data)
        self._reference.feed(data)

    def _check(self, probes):
        for what, probe in probes.items():
            self._write(probe)
            self._check_screen(what)
        self._check_modes()
        assert is_running(self._pid), "the app is gone"
        assert self._app_size() == self._size

    def _check_log(self, how):
        """Only the culprit may be blamed or damaged. The log is then emptied, to keep it short."""
        host = self._host
        if how == "abort" and host.await_event("emulator-aborted")["aborts"] == MAX_ABORTS:
            host.await_event("session-end", session=self._culprit)
        events = [json.loads(line) for line in host.log.split("\n")[:-1] if line.startswith("{")]
        for event in events:
            expected = event["level"] == "info" or event["event"] in ("risk", "worker-died")
            assert expected or event.get("session", "") == self._culprit, event
        assert "Traceback" not in host.log
        assert len(host.events("emulator-aborted")) == (how == "abort")
        if how == "abort":
            # As an operator would, so that the culprit may go on.
            until(lambda: list(host.state.glob("aborts/app.*")), "the abort to be counted")
            shutil.rmtree(host.state / "aborts")
        if host.events("session-end"):
            self._culprit = None
        os.truncate(host.log_file, 0)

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
        given = replies.read_bytes()[known:]
        assert given == wanted, f"{given} instead of {wanted}"


def _difference(shown, wanted):
    for line, rows in enumerate(zip(shown.rows, wanted.rows, strict=True)):
        cells = (zip(row.cells, row.styles, strict=True) for row in rows)
        for column, (got, right) in enumerate(zip(*cells, strict=True)):
            if got != right:
                return f"at {line}, {column} is {got} instead of {right}"
    return f"{shown.cursor} {shown.modes} instead of {wanted.cursor} {wanted.modes}"


def _holds_a_pty(pid):
    with contextlib.suppress(OSError):
        return any(fd.readlink().name == "ptmx" for fd in Path(f"/proc/{pid}/fd").iterdir())
    return False
