"""What an app can reach: its limits, its user and its sandbox."""

import contextlib
import re
import shutil
import socket

import pytest

from termhost.store.state_dir import StateDir
from tests.support.apps import script
from tests.support.deployed import APP_USER, open_folder, require_root, require_sandbox
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.shells import ask, shell_in
from tests.support.waiting import is_running, until

SIGNALS = """
trap 'echo interrupted' INT; trap 'stty size' WINCH; trap 'echo saved > hung-up; exit' HUP
echo armed; while :; do sleep .05; done
"""
HOSTILE = r"""
printf '\033]52;c;payload\a\033]0;a\001\302\233title\a\033]8;;http://a.test/\001b\a\033P0;1|17/payload\033\\'
printf '\033_payload\033\\\033[21t\033[8;99;99t\033[?3h\005\033[?1000hharmless'; read line
"""


@pytest.fixture(scope="module")
def host():
    """Its sandboxes are shown the very folder that holds the state and every user's files."""
    require_sandbox()
    with open_folder() as folder:
        confined = {"sandbox": True, "cwd": "users/{user}", "sandbox_read": ["."]}
        apps = {
            "box": SHELL | confined | {"sandbox_write": ["common/board"]},
            "fresh": SHELL | confined | {"cwd": "unmade/{user}"},
            "late": SHELL | confined,
            "hostile": script(HOSTILE),
            "signals": script(SIGNALS, **confined),
            "limited": SHELL | {"rlimits": {"fsize": 512}, "cwd": "users/{user}"},
        }
        with contextlib.closing(Host(folder, apps=apps)) as host:
            yield host.add_user("ada", "bob").start()


def test_an_app_gets_its_limits_its_own_folder_and_no_descriptor_of_the_servers(host):
    shell = shell_in(host, "ada", "limited")
    assert ask(shell, "ulimit -Hc; ulimit -Hn; ulimit -Hf") == "0 1024 1"
    home = host.folder / "users" / "ada"
    assert ask(shell, "pwd; echo $HOME $TERMHOST_USER") == f"{home} {home} ada"
    assert home.stat().st_mode & 0o777 == 0o700
    assert ask(shell, "ls /proc/self/fd") == "0 1 2 3"


def test_an_app_is_told_of_the_call_that_started_it(host):
    caller = host.telnet(term="vt100", size=(30, 100)).log_in("bob", PASSWORD)
    caller.expect("limited").type(caller.find(r"(\w)\) limited")[1])
    caller.expect("ready>").type("env | grep CALLER\r")
    caller.expect("_TERM=vt100", "_SIZE=100x30", "_ADDRESS=127.0.0.1", "_PROTOCOL=telnet")


def test_an_apps_output_reaches_the_caller_only_as_cells_known_modes_and_clean_text(host):
    caller = host.ssh("ada", "hostile").expect("harmless")
    caller.until(lambda: caller.screen.mouse)
    for sequence in (b"payload", b"[21t", b"[8;99;99t", b"[?3h", b"\x05"):
        assert sequence not in caller.received
    caller.until(lambda: b"title" in caller.received)
    strings = re.findall(rb"\x1b\](?:[02]|8;);([^\a\x1b]+)", caller.received)
    assert set(strings) == {b"atitle", b"http://a.test/b"}


def test_the_first_user_does_not_see_those_who_come_later(host):
    first = shell_in(host, "ada", "fresh")
    shell_in(host, "bob", "fresh")
    assert ask(first, "ls ..") == "ada"


def test_a_sandbox_has_no_network(host):
    shell = shell_in(host, "ada", "box")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        knock = f"bash -c ': < /dev/tcp/127.0.0.1/{listener.getsockname()[1]} && echo open'"
        assert "Connection refused" in ask(shell, knock)
        assert ask(shell_in(host, "ada", "limited"), knock) == "open"


def test_a_sandbox_hides_the_state_and_other_sessions(host):
    bob = shell_in(host, "bob", "box")
    ask(bob, "echo private > diary > /tmp/scrap; sleep 987 >&- 2>&- & echo ok")
    shell = shell_in(host, "ada", "box")
    assert "state" in ask(shell, f"ls {host.folder}")
    assert ask(shell, f"ls -A {host.state}") == ""
    assert "state_dir" not in ask(shell, f"cat {host.config_file}")
    assert ask(shell, "ls ..") == "ada"
    assert "scrap" not in ask(shell, "ls /tmp")
    search = "grep -al '98[7].$' /proc/[0-9]*/cmdline 2>&- | wc -l"
    assert (ask(shell, search), ask(bob, search)) == ("0", "1")
    assert "No such process" in ask(shell, f"kill -0 {host.process.pid}")
    assert ask(shell, "grep CapEff /proc/self/status") == "CapEff: 0000000000000000"


def test_a_sandbox_hides_the_default_state_folder_too(host):
    password = StateDir(host.folder / ".local/state/termhost").create().owner_password
    password.write_text("secret")
    shell = shell_in(host, "ada", "late")
    assert ask(shell, f"cd {host.folder}/.local/state; find .") == ". ./termhost"


def test_a_sandbox_writes_only_where_it_was_told_it_may(host):
    shell = shell_in(host, "ada", "box")
    assert ask(shell, "touch mine ../../common/board/ours") == ""
    assert (host.folder / "users/ada/mine").exists()
    assert (host.folder / "common/board/ours").exists()
    for path in ("/etc/termhost-test", "../../elsewhere"):
        assert "Read-only file system" in ask(shell, f"touch {path}")


def test_ctrl_c_a_resize_and_the_hang_up_reach_a_sandboxed_app(host):
    caller = host.ssh("ada", "signals").expect("armed")
    caller.type("\x03")
    caller.expect("interrupted").resize(30, 100)
    caller.expect("30 100")
    [session] = [each for each in host.sessions() if each["app"] == "signals"]
    host.run("kill", session["id"])
    until(lambda: not is_running(session["pid"]), "the sandbox to end")
    assert (host.folder / "users/ada/hung-up").read_text() == "saved\n"


def test_without_a_working_bwrap_nothing_is_started(make_host, tmp_path, monkeypatch):
    programs, mark = tmp_path / "bin", tmp_path / "ran"
    programs.mkdir()
    host = make_host(apps={"a": {"command": [shutil.which("touch"), mark], "sandbox": True}})
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(programs))
        host.add_user("ada").start()
    assert "needs bwrap" in host.await_event("risk")["what"]
    assert host.ssh(size=(24, 200)).expect("install the bubblewrap package").exit_status() == 1

    (programs / "bwrap").write_text("#!/bin/sh\necho 'bwrap: No permissions' >&2; exit 1")
    (programs / "bwrap").chmod(0o755)
    assert host.ssh().expect("bwrap: No permissions").exit_status() == 1
    assert not mark.exists()
    monkeypatch.setenv("PATH", str(programs))
    checked = host.run("check", check=False)
    assert checked.returncode == 1
    assert "no sandbox can be had: bwrap: No permissions" in checked.stdout


def test_run_as_changes_user_groups_and_terminal_even_beside_a_closed_folder():
    require_root()
    require_sandbox()
    with open_folder() as folder:
        box = {"sandbox": True, "sandbox_read": [folder]}
        apps = {"plain": SHELL | {"run_as": APP_USER}, "box": SHELL | {"run_as": APP_USER} | box}
        with contextlib.closing(Host(folder / "closed", apps=apps)) as host:
            host.folder.chmod(0o700)
            host.add_user("ada").start()
            assert host.events("risk") == []
            plain = shell_in(host, "ada", "plain")
            assert ask(plain, "id -un; id -Gn; stat -Lc %U /dev/stdin") == "nobody nogroup nobody"
            assert "Permission denied" in ask(plain, f"ls {host.state}")
            assert ask(shell_in(host, "ada", "box"), f"id -un; ls {host.folder}") == "nobody"
