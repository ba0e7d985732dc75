"""All of `state_dir` on a disk that fills up and stays full."""

import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.clusters import shell_pid
from tests.support.deployed import unshare
from tests.support.hosts import PASSWORD
from tests.support.programs import require

MOUNT = 'mount -t tmpfs -o size=2m,mode=700 tmpfs "$1" && cp -a "$0"/. "$1" && echo && exec cat'


@pytest.fixture
def host_and_disk(make_host, monkeypatch, tmp_path):
    """The disk is in a mount namespace that outlasts the server, and is reached through /proc."""
    host = make_host(auth={"guests": True}).add_user("ada", "bob")
    seed = host.state.rename(tmp_path / "seed")
    host.state.mkdir()
    command = [*unshare("--mount"), "sh", "-c", MOUNT, seed, host.state]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        enter = [require("nsenter", "util-linux"), "-U", "-m", "--preserve-credentials"]
        host.wrapper = [*enter, f"-t{holder.pid}"]
        host.state = Path(f"/proc/{holder.pid}/root{host.state}")
        try:
            yield host.start(), host.state
        finally:
            host.close()


def fill(disk):
    with pytest.raises(OSError, match="No space"), (disk / "filler").open("ab") as filler:
        filler.write(bytes(4 << 20))


def test_logins_and_resumes_go_on_even_after_a_restart(host_and_disk):
    host, disk = host_and_disk
    guest = host.telnet()
    guest.answer("login:", "guest")
    code = guest.find(r"\w{4}-\w{4}-\w{4}-\w{4}")[0]
    guest.type("\r")
    shells = [shell_pid(guest), shell_pid(host.ssh("ada"))]

    def resume(restarted=False):
        attached = len(host.events("attach"))
        guest = host.telnet()
        guest.answer("login:", code)
        callers = guest, host.telnet().log_in("ada", PASSWORD)
        if restarted:
            # A screen that could not be saved is lost, and a shell does not repaint its prompt.
            host.await_event("attach", attached + len(callers))
            for caller in callers:
                caller.type("\r")
        assert list(map(shell_pid, callers)) == shells
        assert shell_pid(host.ssh("ada")) == shells[1]

    fill(disk)
    resume()
    assert "disk is full" in host.await_event("database-unavailable")["cause"]
    resume()
    for how in (signal.SIGKILL, signal.SIGTERM):
        host.stop(how)
        fill(disk)
        host.start()
        resume(restarted=True)

    (disk / "filler").unlink()
    host.await_event("database-available")
    host.ssh("bob").expect("ready>")
