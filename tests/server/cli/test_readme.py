"""The README's commands, taken from the README and run in order by an ordinary user."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.callers import Program
from tests.support.deployed import (
    ROOT,
    open_folder,
    python_for_everyone,
    require_root,
    require_sandbox,
)
from tests.support.hosts import PASSWORD
from tests.support.programs import require

UID = 61234
SPACES = {"net": "net", "mount": "mnt", "pid": "pid_for_children"}
BLOCKS = re.findall(
    r"(?s)```(\w+)\n(.*?)```", (ROOT / "README.md").read_text().partition("## Figures")[0]
)


class Machine:
    """A network and a list of users of its own, so that ports and ~/.ssh are as for a newcomer."""

    def __init__(self, folder, stack):
        self._stack = stack
        self.home = folder / "home"
        self._install(folder)
        (folder / "passwd").write_text(f"ada:x:{UID}:{UID}::{self.home}:/bin/sh\n")
        set_up = f"mount --bind {folder}/passwd /etc/passwd && ip link set lo up && echo up && cat"
        # In its own space of pids, whatever is left at the end dies with it.
        spaces = ["--net", "--mount-proc", "--pid", "--fork", "--kill-child"]
        holder = self._keep(Program(["unshare", *spaces, "sh", "-c", set_up]))
        holder.find(r"^up\b")
        self._spaces = f"/proc/{holder.process.pid}/ns"

    def type(self, line):
        enter = [f"--{kind}={self._spaces}/{name}" for kind, name in SPACES.items()]
        become = ["setpriv", f"--reuid={UID}", f"--regid={UID}", "--clear-groups"]
        shell = ["sh", "-c", f"cd && exec {line}"]
        command = ["nsenter", *enter, *become, *shell]
        return self._keep(Program(command, env=self._environment, size=(30, 120)))

    def _install(self, folder):
        """Installing needs the network, so this leaves what `make run` and pipx would."""
        python, environment = python_for_everyone(folder)
        programs = self.home / ".venv" / "bin"
        programs.mkdir(parents=True)
        # The demo has a clean environment, so its interpreter must find termhost by itself.
        subprocess.run([python, "-m", "venv", "--without-pip", programs.parent], check=True)
        [packages] = programs.parent.glob("lib/*/site-packages")
        (packages / "termhost.pth").write_text(environment["PYTHONPATH"].replace(":", "\n"))
        script = f"#!{programs}/python\nfrom termhost.cli import main\nmain()\n"
        (programs / "termhost").write_text(script)
        (programs / "termhost").chmod(0o755)
        for name in ("Makefile", "pyproject.toml"):
            shutil.copy(ROOT / name, self.home)
        (programs.parent / "serving").touch()
        shutil.chown(self.home, UID, UID)
        path = f"{programs}:/usr/sbin:{environment['PATH']}"
        self._environment = {"HOME": str(self.home), "USER": "ada", "PATH": path}

    def _keep(self, program):
        self._stack.callback(program.hang_up)
        return program


@pytest.fixture
def machine():
    require_root(), require_sandbox()
    for program, package in {
        "ssh": "openssh-client",
        "telnet": "inetutils-telnet",
        "ip": "iproute2",
        "make": "make",
        "htop": "htop",
        "nano": "nano",
    }.items():
        require(program, package)
    with open_folder() as folder, contextlib.ExitStack() as stack:
        yield Machine(folder, stack)


def child_of(pid):
    [child] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return int(child)


def test_a_newcomer_follows_the_readme(machine):
    lines = [line for kind, block in BLOCKS if kind == "sh" for line in block.splitlines()]
    commands = iter(shlex.join(shlex.split(line, comments=True)) for line in lines)

    def following(start):
        line = next(commands)
        assert line.startswith(start)
        return line

    def finished(line):
        program = machine.type(line)
        assert program.exit_status() == 0, program.text
        return program.text

    run = following("make run")
    server = machine.type(run).expect("Ctrl-C stops")
    following("make test")
    ssh, telnet = following("ssh"), following("telnet")
    server.expect(ssh, telnet)
    caller = machine.type(ssh)
    server.expect(caller.find(r"SHA256:[\w+/]{43}")[0])
    caller.answer("[fingerprint])?", "yes")
    caller.expect("termhost demo").type("my first words")
    caller.expect("my first words").type("\r~.")
    caller.until_closed()
    machine.type(telnet).expect("my first words")
    os.kill(child_of(child_of(server.process.pid)), signal.SIGKILL)  # Under nsenter and make.
    server.until_closed()
    server = machine.type(run).expect("Ctrl-C stops")
    machine.type(ssh).expect("my first words")
    server.type("\x03")
    server.expect("1 session is still running").until_closed()

    following("pipx install")
    server = machine.type(following("termhost serve -- ")).expect("Ctrl-C stops")
    caller = machine.type(server.find("ssh -t .*")[0])
    caller.answer("password:", server.find(r"password (\S+)")[1])
    caller.expect("Load average")
    assert "Stopped. Sessions ended: 2." in finished(following("termhost stop"))
    assert server.exit_status() == 0

    [configuration] = (block for kind, block in BLOCKS if kind == "toml")
    (machine.home / "host.toml").write_text(configuration)
    assert finished(following("termhost check")).strip() == "host.toml is in order."
    adding = machine.type(following("termhost user add"))
    adding.answer("Password:", PASSWORD)
    adding.answer("confirmation:", PASSWORD)
    assert adding.expect("Added ada").exit_status() == 0
    server = machine.type(following("termhost serve --config")).expect("Ctrl-C stops")
    assert "risk" not in server.expect("`termhost user add USER --config host.toml`").text
    caller = machine.type(following("ssh"))
    caller.answer("password:", PASSWORD)
    caller.expect("GNU nano", "notes.txt")
    assert b"WARNING" not in caller.received

    mistaken = finished("termhost stop")
    assert "Nothing to stop" in mistaken
    assert f"add --config {machine.home}/host.toml" in mistaken
    assert "Stopped. Sessions ended: 1." in finished(following("termhost stop"))
    assert server.exit_status() == 0
    assert list(commands) == []


def test_make_run_says_that_it_installs_and_installs_no_test_tools(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    plan = [require("make", "make"), "--dry-run", "--no-print-directory", "run"]
    steps = subprocess.check_output(plan, cwd=tmp_path, text=True).splitlines()
    assert steps[0].startswith('echo "Installing')
    assert [step.split()[-1] for step in steps if "pip install" in step] == ["."]
