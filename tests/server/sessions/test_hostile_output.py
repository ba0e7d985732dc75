"""No output, live or stored, takes more from another user than a connection."""

import ctypes
import json
import os
import signal
import struct
from pathlib import Path
from unittest.mock import Mock

from termhost.attach.attach import RECOVERING
from termhost.sessions.storage.folder import Folder
from termhost.sessions.storage.journal import MAX_SEGMENT_BYTES, segment_paths
from tests.support import casts
from tests.support import costly_output as costly
from tests.support.apps import key_logger, script
from tests.support.callers import Program
from tests.support.hosts import TERMHOST
from tests.support.waiting import LONG_PATIENCE, is_running, until

SMALL = 24, 80
SEGMENT_HEADER = struct.Struct("<16sIIHH")
# It shows each file that is named to it.
SHOWS_FILES = 'stty -echo; echo ready; while :; do read -r name && cat "$name"; done'


class Neighbours:
    """ada, whose app writes what it is told to on a large screen, and bob, who types."""

    def __init__(self, serve, folder, size=costly.LARGEST, **settings):
        self._folder, self._size = folder, size
        apps = {"files": script(SHOWS_FILES, cwd=folder, **settings), "keys": key_logger()}
        apps["keys"]["watch"] = True
        self.host = serve(apps=apps)
        self.call_ada("ready")
        self.session = self.host.await_event("session-start", app="files")["session"]
        self.stored = self.host.state / "sessions" / self.session
        self._typed = ""
        self.call_bob()

    def call_ada(self, text):
        ada = self.ada = self.host.ssh("ada", "files", size=self._size)
        ada.until(lambda: text.split()[0].encode() in ada.received, text)

    def call_bob(self):
        self.bob = self.host.ssh("bob", "keys").expect("typed:" + self._typed)
        self.bob_types()

    def bob_types(self):
        for key in "abc":
            self._typed += key
            self.bob.type(key)
            self.bob.expect("typed:" + self._typed)

    def show(self, output):
        (self._folder / "output").write_bytes(output)
        self.ada.type("output\r")

    def checkpoint(self, text):
        """By hanging up, and calling again."""
        self.ada.hang_up()
        until(lambda: (self.stored / "screen.dump").exists(), "a checkpoint")
        self.call_ada(text)

    def abort_and_come_back(self, output):
        """ada's session aborts for the first time, and both find their screens again."""
        self.checkpoint("ready")
        self.show(output)
        self.host.await_event("emulator-aborted", session=self.session, aborts=1)
        self.call_bob()
        self.call_ada("ready")

    def add_to_journal(self, output, size):
        """As a server that was killed would have left it."""
        folder = Folder(self.stored)
        after = max(segment_paths(self.stored), default=-1) + 1
        number = max(after, folder.read_snapshot()[0].journal)
        length = SEGMENT_HEADER.size + len(output)
        header = SEGMENT_HEADER.pack(b"termhost journal", 1, length, *size)
        (self.stored / f"journal.{number}").write_bytes(header + output)

    def signal_inside_the_emulator(self, number):
        (worker,) = self.host.worker_pids()
        record = self.host.state / "run" / "worker-0.emulator"

        def caught_inside():
            os.kill(worker, signal.SIGSTOP)
            until(lambda: "\nState:\tT" in Path(f"/proc/{worker}/status").read_text())
            if inside := record.read_bytes().startswith(os.fsencode(self.stored)):
                # If another thread took the signal, this one could leave the emulator first.
                assert ctypes.CDLL(None).tgkill(worker, worker, number) == 0
            os.kill(worker, signal.SIGCONT)
            return inside

        until(caught_inside, "the worker to be in the emulator")
        until(lambda: not is_running(worker))


def test_nobody_else_notices_a_flood(serve, tmp_path):
    two = Neighbours(serve, tmp_path)
    floods = (costly.LINK_AND_REPEATS, costly.LISTING, costly.REPEATS_IN_MARGINS[:400])
    floods += (costly.TABS_IN_MARGINS, costly.COLOR_FOR_EACH_CELL, costly.CLUSTER_FOR_EACH_CELL)
    two.show(b"\x1bc".join([*floods, b"that was all"]))
    # Interpreting these frames would take the test far longer than painting them takes the server.
    two.ada.screen = Mock(text="")
    two.bob_types()
    two.ada.until(lambda: b"all" in two.ada.received[-2000:], "the end", LONG_PATIENCE)
    two.bob_types()
    assert two.host.events("worker-died") == []


def test_a_long_replay_holds_up_nobody_and_a_kill_blames_nobody(serve, tmp_path):
    two = Neighbours(serve, tmp_path, SMALL)
    two.checkpoint("ready")
    two.show(costly.TABS_IN_MARGINS * 1000)
    two.signal_inside_the_emulator(signal.SIGKILL)
    two.call_bob()
    two.host.stop(signal.SIGKILL)
    # Minutes of work.
    for _ in range(5):
        two.add_to_journal(
            costly.TABS_IN_MARGINS.ljust(MAX_SEGMENT_BYTES - 100, b"\v"), costly.LARGEST
        )
    two.host.start()
    two.call_bob()
    two.call_ada(RECOVERING)
    two.bob_types()
    assert two.host.events("emulator-aborted") == []
    two.host.ssh("bob", "watch").expect("keys")
    two.host.run("stop")
    two.host.await_event("session-end", session=two.session, cause="the server was stopped")


def test_a_session_that_aborts_the_emulator_loses_more_each_time_and_others_nothing(
    serve, tmp_path
):
    two = Neighbours(serve, tmp_path, costly.ABORTING_SIZE)
    host = two.host
    two.abort_and_come_back(costly.ABORTING)

    # As `serve` does to a worker that hangs.
    two.show(costly.TABS_IN_MARGINS * 1000)
    two.signal_inside_the_emulator(signal.SIGABRT)
    host.await_event("emulator-aborted", session=two.session, aborts=2)
    two.call_bob()

    two.signal_inside_the_emulator(signal.SIGSEGV)
    ended = host.await_event("session-end", session=two.session)
    assert ended["cause"] == "its output keeps making the emulator abort"
    two.call_bob()
    assert len(host.events("worker-died")) == 3

    refused = host.ssh("ada", "files", size=(24, 200))
    refused.expect("your sessions have crashed the terminal emulator 3 times", "in 60 min")
    host.ssh("bob", "files").expect("ready")


def test_stored_output_that_aborts_the_emulator_stops_no_command_and_no_start(serve, tmp_path):
    two = Neighbours(serve, tmp_path, SMALL, record=True)
    host = two.host
    two.checkpoint("ready")
    two.show(b"journalled")
    two.ada.expect("journalled")
    host.stop(signal.SIGKILL)
    two.add_to_journal(costly.ABORTING, costly.ABORTING_SIZE)
    dumped = host.run("dump", two.session, "--format", "text")
    assert dumped.stdout.strip() == "ready"
    assert "makes the emulator abort; this is its screen at the last checkpoint" in dumped.stderr

    host.start()
    host.await_event("emulator-aborted", session=two.session)
    two.call_ada("ready")
    two.call_bob()

    host.run("kill", two.session)
    recording = host.state / "recordings" / f"{two.session}.cast"
    header = json.loads(recording.read_bytes().partition(b"\n")[0])
    header["height"], header["width"] = costly.ABORTING_SIZE
    frames = casts.cast([0, "o", "first"], [0.1, "o", costly.ABORTING.decode()]).partition(b"\n")[2]
    recording.unlink()
    recording.write_bytes(json.dumps(header).encode() + b"\n" + frames)

    def replay():
        lobby = host.ssh("ada", "lobby").expect("r) recordings")
        lobby.type("r")
        lobby.expect("Your recordings").type("1")
        return lobby

    replay().until_closed()
    host.await_event("emulator-aborted", recording=recording.name)
    two.call_bob()
    lobby = replay().expect("Press Enter for the lobby")
    lobby.type("\r")
    lobby.expect("its output makes the emulator abort")
    assert len(host.events("worker-died")) == 2

    then = 'stty -g; "$@"; echo status $?; stty -g'
    player = host.keep(
        Program(["sh", "-c", then, "sh", *TERMHOST, "play", recording], size=(24, 200))
    )
    player.until_closed().expect("played as far as it goes; its output makes", "status 0")
    lines = player.text.split()
    assert lines[0] == lines[-1]
    assert player.screen.cursor_visible and not player.screen.alternate_screen


def test_output_that_hangs_the_emulator_counts_as_an_abort(serve, tmp_path):
    two = Neighbours(serve, tmp_path)
    host = two.host
    two.abort_and_come_back(costly.HANGING)
    assert host.events("worker-hung") == []

    host.stop(signal.SIGKILL)
    two.add_to_journal(costly.HANGING, costly.LARGEST)
    dumped = host.run("dump", two.session, "--format", "text")
    assert "makes the emulator abort; this is its screen at the last checkpoint" in dumped.stderr


def test_both_screens_outlive_a_resume_that_cuts_a_wide_character(serve, tmp_path):
    two = Neighbours(serve, tmp_path, (24, 100))
    two.show(f"\x1b[?1049h\x1b[Ha{'漢' * 45}".encode())
    two.ada.expect("漢" * 45)
    two.ada = two.host.ssh("ada", "files", size=(24, 80)).expect("漢" * 39)
    two.host.restart(signal.SIGTERM)
    two.ada = two.host.ssh("ada", "files", size=(24, 80)).expect("a" + "漢" * 39)
    two.show(b"\x1b[?1049l")
    two.ada.expect("ready")
    assert two.host.events("snapshot-unusable") == []
