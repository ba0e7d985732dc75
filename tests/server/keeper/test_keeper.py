"""The keeper holds apps through any one death, and in the end ends every process of theirs."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.keepers import ID, Keeper
from tests.support.waiting import is_running, until

DEAF = "trap '' HUP; echo $$ >> pids; exec sleep 60"


@pytest.fixture
def start_keeper():
    with contextlib.ExitStack() as stack:
        yield lambda folder: stack.enter_context(contextlib.closing(Keeper(folder)))


def noted_pids(folder, count):
    path = folder / "pids"
    until(lambda: path.exists() and len(path.read_text().split()) == count)
    return [int(pid) for pid in path.read_text().split()]


def test_it_reports_how_apps_ended_and_why_they_did_not_start(start_keeper, tmp_path):
    keeper = start_keeper(tmp_path)
    assert (tmp_path / "k.sock").stat().st_mode & 0o777 == 0o600
    for session, script, status in [("00000000a1", "exit 3", 3), ("00000000a2", "kill -9 $$", 137)]:
        keeper.spawn(script, id=session)
        assert keeper.hear() == {"exited": session, "status": status}
        assert keeper.ask("take", id=session)["status"] == status
    assert "cannot enter /nowhere" in keeper.spawn("", cwd="/nowhere")["error"]
    assert "not a session's id" in keeper.spawn("", id="../x")["error"]
    assert "cannot dance" in keeper.ask("dance")["error"]
    assert keeper.ask("list") == {"ids": ["00000000a1", "00000000a2"]}


def test_ending_hangs_up_and_then_kills_whatever_stays(start_keeper, tmp_path):
    keeper = start_keeper(tmp_path)
    (tmp_path / "deaf").write_text(DEAF)
    unmarked = "import os, resource as r; r.setrlimit(10, (9, 9)); os.setsid(); "
    unmarked += "os.execv('/bin/sh', ['sh', 'deaf'])"
    app = keeper.spawn(
        f'sh deaf & setsid -f env -i sh deaf; {sys.executable} -Sc "{unmarked}" & '
        "trap 'echo > hung-up; exit' HUP; echo $$ >> pids; wait"
    )["pid"]
    deaf = set(noted_pids(tmp_path, 4)) - {app}
    bystander = keeper.spawn("exec sleep 60", id="00000000bb")["pid"]

    keeper.ask("end", id=ID, grace=1.5)
    until(lambda: not is_running(app))
    assert (tmp_path / "hung-up").exists()
    assert all(map(is_running, deaf))
    until(lambda: not any(map(is_running, deaf)), "SIGKILL")
    assert is_running(bystander)


def test_only_its_successor_ends_what_a_dead_keeper_left(start_keeper, tmp_path):
    first = start_keeper(tmp_path)
    first.spawn(DEAF)
    (deaf,) = noted_pids(tmp_path, 1)
    os.kill(first.pid, signal.SIGKILL)
    until(lambda: not is_running(first.pid))

    for folder, survives in [(tmp_path / "a copy", True), (tmp_path, False)]:
        keeper = start_keeper(folder)
        keeper.ask("end", id=ID, grace=0)
        keeper.ask("stop", grace=0)
        assert is_running(deaf) == survives


def test_it_loads_only_the_standard_library():
    script = (
        "import sys; before = set(sys.modules); import termhost.keeper.service; "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - sys.stdlib_module_names == {"termhost"}


def test_sessions_outlive_the_keeper_and_then_the_server(serve):
    host = serve()
    caller = host.ssh().expect("ready>")
    caller.type("echo pid$$\r")
    pid = int(caller.find(r"pid(\d+)")[1])

    os.kill(host.keeper_pid(), signal.SIGKILL)
    host.await_event("keeper-lost")
    host.ssh("bob").expect("ready>")
    host.await_event("keeper-replaced")
    caller.type("echo still$$\r")
    caller.expect(f"still{pid}")

    again = host.restart().ssh().expect(f"still{pid}")
    again.type("exit\r")
    assert again.exit_status() == 0
    host.ssh("bob").expect("ready>")
    assert len(host.events("session-start")) == 2


def test_serve_leaves_sessions_running_and_stop_ends_everything(serve, tmp_path):
    host = serve(apps={"deaf": {"command": ["sh", "-c", DEAF], "cwd": tmp_path}})
    caller = host.ssh()
    (app,) = noted_pids(tmp_path, 1)
    keeper = host.keeper_pid()
    assert os.getsid(keeper) != os.getsid(host.process.pid)
    assert "already serving" in host.run("serve", check=False).stderr

    assert "1 session is still running" in host.stop(signal.SIGINT)
    assert "Sessions are kept" in caller.until_closed().text
    assert is_running(app)
    assert "Sessions ended: 1" in host.run("stop").stdout
    assert not is_running(app)
    assert list((host.state / "sessions").iterdir()) == []
    until(lambda: not is_running(keeper), "the keeper to leave")


def test_a_detached_session_expires_and_an_attached_one_does_not(serve, tmp_path):
    app = {"command": ["sh", "-c", "echo on; " + DEAF], "cwd": tmp_path}
    host = serve(apps={"deaf": app}, limits={"detached_seconds": 0.5, "grace_seconds": 0.2})
    host.ssh("ada").expect("on")
    noted_pids(tmp_path, 1)
    bob = host.ssh("bob").expect("on")
    attached, detached = noted_pids(tmp_path, 2)
    bob.hang_up()
    host.await_event("session-end", user="bob", cause="it was detached for too long")
    until(lambda: not is_running(detached), "SIGKILL")
    assert is_running(attached)

    (session,) = host.sessions()
    host.run("kill", session["id"])
    until(lambda: not Path(f"/proc/{attached}").exists(), "the app to be killed and reaped")
    assert list((host.state / "sessions").iterdir()) == []
