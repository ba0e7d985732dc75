"""Damaged files, a reboot and a full disk cost as little as they can, and are logged."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.programs import require
from tests.support.waiting import is_running, until

# It shows its name once, and says so whenever it is asked to repaint.
APP = """
import os, signal
signal.signal(signal.SIGWINCH, lambda *_: os.write(1, b"repainting\\n"))
print(os.environ["TERMHOST_APP"], "is up", flush=True)
while os.read(0, 100): pass
"""


def apps(*names):
    return {name: {"command": [sys.executable, "-Sc", APP]} for name in names}


def test_each_kind_of_damage_is_logged_and_spares_the_other_sessions(serve):
    damage = {
        "whole": lambda folder: None,
        "dump": lambda folder: os.truncate(folder / "screen.dump", 200),
        "snapshot": lambda folder: os.truncate(folder / "snapshot", 500),
        "journal": lambda folder: os.truncate(max(folder.glob("journal.*")), 31),
        "description": lambda folder: os.truncate(folder / "session.json", 10),
    }
    host = serve(apps=apps(*damage))
    for caller, name in [(host.ssh("ada", name), name) for name in damage]:
        caller.expect(f"{name} is up").hang_up()
    folders = {each["app"]: host.state / "sessions" / each["id"] for each in host.sessions()}
    until(lambda: all((folder / "screen.dump").exists() for folder in folders.values()))
    for caller in [host.ssh("ada", name) for name in damage]:
        caller.expect("is up").type("journalled")
        caller.expect("journalled")
    host.stop(signal.SIGKILL)
    for name, spoil in damage.items():
        assert {path.stat().st_mode & 0o777 for path in folders[name].iterdir()} == {0o600}
        spoil(folders[name])
    hopeless = host.state / "sessions" / "0000000000"
    hopeless.mkdir()

    host.start()
    callers = {name: host.ssh("ada", name) for name in damage}
    for name in ("whole", "dump", "description"):
        assert "repainting" not in callers[name].expect(f"{name} is up", "journalled").text
    callers["snapshot"].expect("snapshot is up", "journalled", "repainting")
    callers["journal"].expect("journal is up", "jourepainting")
    for name, event in [
        ("dump", "dump-damaged"),
        ("snapshot", "snapshot-unusable"),
        ("journal", "journal-damaged"),
        ("description", "description-damaged"),
    ]:
        assert [each["session"] for each in host.events(event)] == [folders[name].name]
    until(lambda: (folders["dump"] / "screen.dump").stat().st_size > 200, "a new dump")
    host.await_event("session-not-recovered", session=hopeless.name)
    host.run("kill", hopeless.name)
    assert not hopeless.exists()


def test_after_a_reboot_the_last_screen_is_shown_and_the_app_can_start_again(serve):
    host = serve()
    caller = host.ssh().expect("ready>")
    caller.type("stty -echo; echo pid$$; read secret; echo got${#secret}\r")
    pid = int(caller.find(r"pid(\d+)")[1])
    caller.type("swordfish\r")
    caller.expect("got9")
    journal = b"".join(path.read_bytes() for path in host.state.glob("sessions/*/journal.*"))
    assert b"got9" in journal
    assert b"swordfish" not in journal
    keeper = host.keeper_pid()
    host.stop(signal.SIGKILL)
    os.kill(keeper, signal.SIGKILL)
    until(lambda: not is_running(pid))

    again = host.start().ssh(term="vt100").expect(f"pid{pid}", "The program ended")
    again.type("\r")
    again.until(lambda: again.text.strip() == "ready>")


@pytest.fixture
def small_disk_host(make_host):
    """A host whose sessions are on a 1 MB tmpfs, and the path by which to reach that."""
    unshare = [require("unshare", "util-linux"), "--map-root-user", "--mount"]
    if subprocess.run([*unshare, "true"], check=False).returncode:
        pytest.skip("needs user namespaces")
    host = make_host(apps=apps("app")).add_user("ada", "bob")
    sessions = host.state / "sessions"
    sessions.mkdir(exist_ok=True)
    mount = ["sh", "-c", 'mount -t tmpfs -o size=1m,mode=700 tmpfs "$0" && exec "$@"', sessions]
    host.wrapper = [*unshare, *mount]
    host.start()
    host.wrapper = []
    return host, Path(f"/proc/{host.process.pid}/root{sessions}")


def test_sessions_go_on_with_a_full_disk_and_are_saved_once_there_is_room(small_disk_host):
    host, disk = small_disk_host
    ada = host.ssh("ada").expect("is up")
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(2 << 20))

    ada.hang_up()
    assert host.await_event("session-not-saved")["cause"] == "No space left on device"
    ada, bob = host.ssh("ada").expect("is up"), host.ssh("bob").expect("is up")
    for caller in (ada, bob):
        caller.type("unrecorded")
        caller.expect("unrecorded")

    (disk / "filler").unlink()
    host.await_event("session-saved-again", 2)
    assert len(host.events("session-not-saved")) == 2
    assert [b"unrecorded" in path.read_bytes() for path in disk.glob("*/screen.dump")] == [True] * 2
    assert len(list(disk.glob("*/session.json"))) == 2


def test_a_journal_cut_while_in_use_loses_no_output(serve):
    host = serve(apps=apps("app"))
    caller = host.ssh().expect("is up")
    typed = []

    def cut_is_noticed():
        """Not if a checkpoint comes between the cut and the output, and ends the segment."""
        for segment in host.state.glob("sessions/*/journal.*"):
            with contextlib.suppress(FileNotFoundError):
                os.truncate(segment, 0)
        typed.append(f"afterwards{len(typed)}.")
        caller.type(typed[-1])
        caller.expect(typed[-1])
        return host.events("session-not-saved")

    until(cut_is_noticed)
    assert "journal was cut" in host.await_event("session-not-saved")["cause"]
    host.await_event("session-saved-again")
    assert typed[-1].encode() in next(host.state.glob("sessions/*/screen.dump")).read_bytes()
