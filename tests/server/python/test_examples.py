"""The programs in examples/, run as their readers would."""

import contextlib
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import termhost
from curterm import read_dump
from termhost.store.state_dir import StateDir
from tests.support.hosts import PASSWORD
from tests.support.waiting import PATIENCE, until

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"


@contextlib.contextmanager
def running(host, *command):
    """Until Ctrl-C."""
    with (host.folder / "host-program.log").open("a+") as log:
        process = subprocess.Popen([sys.executable, *command], cwd=host.folder, stderr=log)
        try:
            until(lambda: StateDir(host.state).is_served() or process.poll() is not None)
            yield process
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE)
        finally:
            process.kill()
            process.wait()
            log.seek(0)
            print(log.read())


def test_the_hello_fits_a_screen_is_in_the_readme_and_runs(make_host):
    source = (EXAMPLES / "hello.py").read_text()
    assert len([line for line in source.splitlines() if line]) <= 24
    shown = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert source.endswith(shown)

    host = make_host()
    own = f'"state_dir": "state", "listen": {host.config["listen"]}'
    (host.folder / "hello.py").write_text(source.replace('"state_dir": "hello-state"', own))
    with running(host, "hello.py"):
        caller = host.ssh("guest").expect("Hello, guest-", "Keys pressed: 0.")
        caller.type("abc")
        caller.expect("Keys pressed: 3.").type("q")
        assert caller.exit_status() == 0


def test_three_kinds_of_terminal_chat_through_a_cut_and_a_restart(make_host):
    host = make_host(apps={}).add_user("ada", "bob", "cyd")

    def call(user, term):
        if term == "xterm":
            return host.ssh(user, term=term)
        return host.telnet(term=term).log_in(user, PASSWORD)

    types = {"ada": "xterm", "bob": "vt52", "cyd": "adm3a"}
    said = [f"<{user}> hello from {term}" for user, term in types.items()]
    with running(host, EXAMPLES / "chat.py", host.config_file) as process:
        callers = {user: call(user, term).expect(f"{user} has") for user, term in types.items()}
        for user, caller in callers.items():
            caller.type(f"hello fron\bm {caller.term}\r")
            caller.expect(f"<{user}> hello")
        for caller in callers.values():
            caller.expect(*said)
        callers["bob"].type("half a li")
        callers["bob"].expect("> half a li").hang_up()
        callers["ada"].type("still there?\r")
        callers["bob"] = call("bob", "wy60").expect(*said, "<ada> still there?", "> half a li")
        said.append("<ada> still there?")
        callers["cyd"].expect(*said)
        assert Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text() == ""
    assert process.returncode == 0

    with running(host, EXAMPLES / "chat.py", host.config_file):
        callers = {user: call(user, caller.term) for user, caller in callers.items()}
        for user, caller in callers.items():
            caller.expect(*said, f"{user} has joined")
            assert caller.text.count(f"{user} has joined") == 1
        callers["bob"].expect("> half a li")
        callers["bob"].type("ne\r")
        callers["cyd"].expect("<bob> half a line").type("\x04")
        callers["ada"].expect("* cyd has left")
    assert "Traceback" not in (host.folder / "host-program.log").read_text()


def test_the_chat_runs_from_a_file_in_workers_and_outlives_their_killing(make_host):
    config = tomllib.loads((EXAMPLES / "chat.toml").read_text())
    host = make_host(apps=config["apps"], auth=config["auth"], workers=2).add_user("ada")
    shutil.copy(EXAMPLES / "chat.py", host.folder)
    caller = host.start().ssh().expect("ada has joined")
    caller.type("one\rtw")
    caller.expect("<ada> one", "> tw")
    (dump,) = host.state.glob("sessions/*")
    dump /= "screen.dump"
    until(lambda: dump.exists() and "> tw" in read_dump(dump)[0].text)

    host.stop(signal.SIGKILL)
    offline = host.run("dump", dump.parent.name, "--format", "text")
    assert "<ada> one" in offline.stdout
    assert offline.stderr == ""
    caller = host.start().ssh(term="vt100").expect("<ada> one", "> tw")
    caller.type("o\r")
    assert caller.expect("<ada> two").text.count("has joined") == 1
    assert not (host.state / "run" / "keeper.sock").exists()


def test_the_manual_has_every_public_name():
    page = (ROOT / "docs" / "python.md").read_text()
    members = [*vars(termhost.AppSession), *vars(termhost.Host)]
    names = [name for name in (*termhost.__all__, *members) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []
