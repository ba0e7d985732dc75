"""Apps that stop or will not end, and a keeper that stalls, is stopped or has no PTY to give."""

import contextlib
import fcntl
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from termhost.apps import keeper_client
from termhost.apps.keeper_client import KEEPER_COMMAND
from termhost.config import Limits
from termhost.keeper.app_table import KILL_SECONDS
from tests.support.apps import script
from tests.support.clusters import frozen, shell_pid
from tests.support.deployed import ROOT, require_sandbox, service, unshare
from tests.support.hosts import SHELL
from tests.support.keepers import ID, Keeper
from tests.support.metrics import get, metrics_table
from tests.support.programs import require
from tests.support.released import python_path
from tests.support.waiting import PATIENCE, children_of, is_running, until

HOPPER = """
import fcntl, os, signal, sys, time
signal.signal(signal.SIGHUP, signal.SIG_IGN)
lock = open("lock", "w")
fcntl.flock(lock, fcntl.LOCK_EX)
open("hopping", "w").close()
end = time.monotonic() + 60
while time.monotonic() < end and os.path.exists("hopping"):
    time.sleep(0.002)
    if os.fork():
        os._exit(0)
    if sys.argv[1] == "setsid":
        os.setsid()
"""
SAVER = "trap 'sleep 0.2 && echo > saved; exit 5' HUP; echo playing; while :; do read x; done"


@contextlib.contextmanager
def keeper_service(host, *wrapper, command=KEEPER_COMMAND, **options):
    """A keeper of its own for `host`, which is started once that listens."""
    path = host.folder / "keeper.sock"
    host.configure(keeper_socket=path)
    with subprocess.Popen([*wrapper, *command, path], **options) as keeper:
        try:
            until(path.exists, "the keeper's socket")
            host.add_user("ada", "bob").start()
            yield keeper
        finally:
            host.close()
            keeper.kill()


def state_of(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]


@pytest.mark.parametrize("age", ["this keeper", "the released keeper"])
def test_an_app_that_suspends_itself_is_continued(make_host, age):
    require_sandbox()
    top = {"command": [require("top", "procps"), "-p", "1", "-d", "60"]}
    nano = {"command": [require("nano", "nano"), "--ignorercfiles"]}
    apps = {"top": top, "nano": nano, "sh": SHELL}
    host = make_host(apps=apps | {f"{k}-box": v | {"sandbox": True} for k, v in apps.items()})
    old = {
        "command": [sys.executable, "-m", "termhost.sessions.keeper"],
        "env": {"PYTHONPATH": age == "this keeper" or python_path()},
    }
    with keeper_service(host, **({} if age == "this keeper" else old)):
        shell = host.ssh("bob", "sh").expect("ready>")
        shell.type("sh -c 'echo job=$$.; exec sleep 60'\r")
        job = shell.find(r"job=(\d+)\.")[1]
        shell.type("\x1a")
        shell.expect("Stopped")

        tops = [host.ssh("ada", name).expect("Tasks:") for name in ("top", "top-box")]
        nanos = [host.ssh("ada", name).expect("GNU nano") for name in ("nano", "nano-box")]
        for caller in tops:
            mark = len(caller.received)
            caller.type("\x1a")
            caller.until(lambda: len(caller.received) > mark, "top to leave")  # noqa: B023
        for caller in nanos:
            caller.type("\x14\x1a")
            caller.expect('Use "fg"')
        for caller in nanos:
            caller.expect("GNU nano").type("still here")
            caller.expect("still here")
        for caller in tops:
            caller.until(lambda: caller.type("h") or "Help for" in caller.text)  # noqa: B023

        silent = host.ssh("bob", "sh-box").expect("ready>")
        silent.type("sleep 1; kill -STOP $$; echo went on$?\r")
        silent.expect("went on0")
        assert state_of(job) == "T", "a shell's own jobs are for it to continue"


@pytest.mark.parametrize("manner", ["plain", "setsid"])
def test_a_process_that_keeps_forking_and_exiting_ends_with_its_session(tmp_path, manner):
    (tmp_path / "hopper.py").write_text(HOPPER)
    with contextlib.closing(Keeper(tmp_path)) as keeper:
        try:
            keeper.spawn(f"{sys.executable} -IS hopper.py {manner}; exec sleep 60")
            until((tmp_path / "hopping").exists)
            keeper.ask("end", id=ID, grace=0.3)
            with (tmp_path / "lock").open() as lock:
                until(lambda: is_free(lock), "the last of them to end", seconds=15)
        finally:
            (tmp_path / "hopping").unlink(missing_ok=True)


def is_free(lock):
    with contextlib.suppress(BlockingIOError):
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def test_a_stalled_keeper_is_reported_and_running_sessions_go_on(serve):
    assert keeper_client.ANSWER_SECONDS < 5
    host = serve(metrics=metrics_table())
    ada = host.ssh("ada")
    shell, keeper = shell_pid(ada), host.keeper_pid()
    with frozen(keeper):
        bob = host.ssh("bob", size=(24, 300))
        assert shell_pid(ada) == shell
        bob.expect("sh could not be started: the keeper at", "does not answer")
        host.await_event("keeper-stalled")
        health = "no worker can start apps\nworker 0 cannot reach the keeper\n"
        assert get(host, "/healthz") == (503, health)
        assert shell_pid(host.ssh("ada")) == shell

    host.await_event("keeper-answering")
    assert get(host, "/healthz") == (200, "ok\n")
    bobs_shell = shell_pid(host.ssh("bob"))
    wanted = {shell, bobs_shell}
    until(lambda: set(children_of(keeper)) == wanted, "the app that started too late to end")
    assert not host.events("keeper-lost")


def test_a_resume_does_not_wait_for_ever_on_a_keeper_that_stalls_during_recovery(serve):
    host = serve()
    shell, keeper = shell_pid(host.ssh("ada")), host.keeper_pid()
    host.stop()
    # Recovery reads the session's files first, so this holds it until the keeper is frozen.
    gate = next((host.state / "sessions").iterdir()) / "gate"
    os.mkfifo(gate)
    host.start()
    with frozen(keeper):
        gate.write_bytes(b"")
        ada = host.ssh("ada", size=(24, 200))
        ada.until_closed().expect("the session cannot be restored until the keeper answers")
    host.await_event("keeper-answering")
    assert shell_pid(host.ssh("ada")) == shell


def test_apps_get_their_grace_when_the_keepers_container_is_stopped(make_host, tmp_path):
    apps = {"game": script(SAVER, cwd=tmp_path), "deaf": script("trap '' HUP; echo on; sleep 60")}
    host = make_host(apps=apps, limits={"grace_seconds": 2})
    # As in a container, the kernel kills all that is left when the first process exits.
    with keeper_service(host, *unshare("--pid", "--kill-child", "--mount-proc")) as container:
        player = host.ssh("ada", "game").expect("playing")
        deaf = host.ssh("bob", "deaf").expect("on")
        (keeper,) = children_of(container.pid)
        os.kill(keeper, signal.SIGTERM)
        assert container.wait(PATIENCE) == 0
        assert (tmp_path / "saved").exists()
        assert (player.exit_status(), deaf.exit_status()) == (5, 128 + signal.SIGKILL)


def test_the_deployments_leave_the_ending_of_apps_to_the_keeper():
    needed = Limits().grace_seconds + KILL_SECONDS
    unit, compose = service("termhost-keeper"), (ROOT / "deploy/docker/compose.yaml").read_text()
    assert (unit["KillMode"], unit["Restart"]) == ("process", "on-failure")
    assert int(unit["TimeoutStopSec"]) > needed
    assert int(re.search(r"stop_grace_period: (\d+)s", compose)[1]) > needed


def test_apps_outlive_a_crash_of_the_keepers_service(make_host):
    host = make_host()
    with keeper_service(host) as first:
        ada = host.ssh()
        shell = shell_pid(ada)
        first.kill()
        first.wait()
        with subprocess.Popen([*KEEPER_COMMAND, host.config["keeper_socket"]]) as second:
            try:
                host.await_event("keeper-replaced", sessions=1)
                assert shell_pid(ada) == shell
            finally:
                second.terminate()
        assert not is_running(shell), "a stop ends adopted apps too"


def test_running_out_of_ptys_is_named(make_host):
    one_pty = "mount -t devpts -o newinstance,max=1,ptmxmode=666 devpts /dev/pts"
    mounts = ["sh", "-c", f'{one_pty} && mount --bind /dev/pts/ptmx /dev/ptmx && exec "$@"', "sh"]
    host = make_host()
    with keeper_service(host, *unshare("--mount"), *mounts):
        ada = host.ssh("ada")
        shell = shell_pid(ada)
        host.ssh("bob", size=(24, 200)).expect("the system has no PTY left (see kernel.pty.max)")
        assert shell_pid(ada) == shell
