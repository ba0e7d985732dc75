"""Recording real sessions, and what other programs and the lobby make of the files."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

from tests.support import casts
from tests.support.apps import script
from tests.support.callers import Program
from tests.support.hosts import SHELL
from tests.support.programs import require
from tests.support.waiting import until

RECORDED = {**SHELL, "record": True}
NOTICE = "This session is recorded"


def only_recording(host):
    (path,) = until(lambda: list((host.state / "recordings").glob("*.cast")))
    return path


def test_a_session_is_recorded_across_calls_and_plays_everywhere(make_host, tmp_path):
    host = make_host(apps={"sh": RECORDED, "plain": SHELL}).add_user("ada", "bob")
    stale = host.state / "recordings" / casts.SAMPLE.name
    stale.parent.mkdir()
    stale.write_bytes(casts.SAMPLE.read_bytes())
    os.utime(stale, (0, 0))
    host.start().await_event("recording-removed", limit="recordings.keep_days")

    assert NOTICE not in host.ssh("bob", "plain").expect("ready>").text
    first = host.ssh("ada", "sh").expect("ready>", NOTICE)
    first.type("stty -echo; echo hidden$?; read secret; stty echo; echo got ${#secret}\r")
    first.expect("hidden0").type("swordfish\r")
    first.expect("got 9").hang_up()

    second = host.ssh("ada", "sh", term="vt52", size=(20, 70)).expect("got 9", NOTICE)
    second.type(r"printf '\033[5ipay%s\033[4i\033[H\033[J\033[3;9Hcaf\303\251' slip; exit" + "\r")
    second.until_closed()

    (listed,) = json.loads(host.run("recordings", "--json").stdout)
    path = Path(listed["path"])
    assert listed.keys() == {"id", "user", "app", "start", "duration", "path"}
    assert (listed["id"], listed["user"], listed["app"]) == (path.stem, "ada", "sh")
    assert abs(datetime.fromisoformat(listed["start"]).timestamp() - path.stat().st_mtime) < 60
    assert listed["duration"] == round(casts.events(path)[-1][0], 1)
    assert [event[1:] for event in casts.events(path, "irm")] == [["r", "70x20"]]
    output = casts.output(path)
    assert "got 9" in output and "swordfish" not in output and "payslip" not in output
    assert output.count("\x1b[5i") == output.count("\x1b[4i")
    assert path.stat().st_mode & 0o077 == 0

    ttyrec = tmp_path / "ours.tty"
    host.run("export", path, "--output", ttyrec)
    for command in (
        [sys.executable, "-m", "asciinema", "play", "--speed=50", path],
        [require("ttyplay", "ttyrec"), "-s", "50", ttyrec],
    ):
        theirs = host.keep(Program(command, env={"HOME": str(tmp_path)}))
        assert theirs.exit_status() == 0
        assert b"got 9" in theirs.received
        assert theirs.text.rstrip() == "\n\n        café"

    other = host.ssh("bob", "lobby").expect("r) recordings")
    other.type("r")
    other.expect("You have no recordings")
    owner = host.ssh("ada", "lobby", term="vt52").expect("r) recordings")
    owner.type("r")
    owner.expect("Your recordings").type("1++++")
    owner.expect("\n        cafe", "Press Enter for the lobby").type("\r")
    owner.expect("Welcome")
    assert owner.screen.faults == []


def test_restarts_lose_and_double_nothing(serve, tmp_path):
    steps = (
        r"stty -echo; printf 'one\350\252'; read _; printf '\236two'; read _; i=0",
        "until [ -e stop ]; do seq $i $((i + 1999)); i=$((i + 2000)); done; echo end; cat",
    )
    host = serve(apps={"app": script("; ".join(steps), cwd=tmp_path, record=True)})
    host.ssh(size=(30, 100)).expect("one").hang_up()
    until(lambda: list(host.state.glob("sessions/*/snapshot")), "a checkpoint inside a character")
    caller, path = host.ssh(size=(30, 100)).expect("one"), only_recording(host)
    caller.type("\r")
    caller.expect("one語two")
    host.stop(signal.SIGKILL)
    # As if the kill had come between reading that output and having recorded it.
    os.truncate(path, path.stat().st_size - 5)
    assert casts.output(path) == "one"

    host.start().ssh(size=(20, 60)).expect("one語two", NOTICE).type("\r")
    until(lambda: path.stat().st_size > 100_000, "the flood")
    host.stop(signal.SIGTERM)
    (tmp_path / "stop").touch()
    host.start().ssh(size=(20, 60)).expect("end")

    *numbers, end, _ = casts.output(path).removeprefix("one語two").split("\r\n")
    assert end == "end"
    assert next((n for n, line in enumerate(numbers) if line != str(n)), None) is None
    assert [event[2] for event in casts.events(path, "rm")] == ["100x30", "60x20", "60x20"]
    times = [event[0] for event in casts.events(path)]
    assert times == sorted(times)


@pytest.fixture
def small_disk():
    """A real file system of 64 KB, reached through the process in whose namespace it is."""
    command = [require("bwrap", "bubblewrap"), "--dev-bind", "/", "/", "--size", "65536"]
    command += ["--tmpfs", "/mnt", "sh", "-c", "echo $$; exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not (pid := holder.stdout.readline()):
            pytest.skip("needs user namespaces for bubblewrap")
        yield Path(f"/proc/{int(pid)}/root/mnt")


def test_a_full_disk_stops_the_recording_for_good_and_not_the_session(small_disk, make_host):
    host = make_host(apps={"sh": RECORDED}).add_user("ada", "bob")
    (host.state / "recordings").symlink_to(small_disk)
    (small_disk / "ballast").write_bytes(bytes(32768))
    caller = host.start().ssh().expect("ready>", NOTICE)
    caller.type("seq 20000; echo alive$?\r")
    caller.expect("alive0")
    host.await_event("recording-stopped", cause="No space left on device")
    path = only_recording(host)
    kept = path.read_bytes()
    assert kept.endswith(b"]\n") and "\n1000\r" in casts.output(path)
    assert NOTICE not in host.ssh().expect("alive0").text

    with contextlib.suppress(OSError), (small_disk / "ballast").open("ab") as ballast:
        ballast.write(bytes(32768))
    assert NOTICE not in host.ssh("bob").expect("ready>").text

    (small_disk / "ballast").unlink()
    again = host.restart().ssh().expect("alive0")
    assert NOTICE not in again.text
    again.type("echo later$?\r")
    again.expect("later0")
    assert only_recording(host).read_bytes() == kept
