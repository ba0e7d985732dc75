"""deploy/: the units and the arrangement they describe, the container's files, and fail2ban."""

import contextlib
import pwd
import re
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from termhost.config.file import load_config
from tests.support.deployed import (
    APP_USER,
    ROOT,
    SERVER_USER,
    UNITS,
    DeployedHost,
    open_folder,
    require_root,
    require_sandbox,
    service,
)
from tests.support.hosts import PASSWORD, SHELL
from tests.support.programs import require
from tests.support.shells import ask, shell_in
from tests.support.waiting import is_running

DEPLOY = ROOT / "deploy"


@pytest.fixture
def folder():
    require_root()
    require_sandbox()
    with open_folder() as path:
        (path / "srv").mkdir()
        shutil.chown(path / "srv", APP_USER)
        yield path


def low_port():
    for port in range(600, 1024):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no low port is free")


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    for unit in UNITS.glob("*.service"):
        text = unit.read_text().replace("/opt/termhost/bin/termhost", sys.executable)
        (tmp_path / unit.name).write_text(text)
    analyze = require("systemd-analyze", "systemd")
    result = subprocess.run([analyze, "verify", *tmp_path.iterdir()], capture_output=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, b"")


def test_nothing_ties_the_keeper_to_the_life_of_the_server():
    ties = r"(?m)^(PartOf|BindsTo|Requires|Requisite|StopWhenUnneeded|Propagates\w+|StopProp\w+)="
    for unit in UNITS.glob("*.service"):
        assert not re.search(ties, unit.read_text())
    assert "RuntimeDirectory" not in service("termhost")


@pytest.mark.parametrize(
    ("file", "starter"),
    [
        ("systemd/termhost.toml", "systemd/termhost-keeper.service"),
        ("docker/termhost.toml", "docker/compose.yaml"),
    ],
)
def test_each_configuration_agrees_with_its_keeper(file, starter):
    config = load_config(DEPLOY / file)
    for app in config.apps.values():
        words = f"keeper {config.keeper_socket} --client termhost --allow-user {app.run_as}\n"
        assert words in (DEPLOY / starter).read_text()


def test_the_image_is_built_from_files_that_exist():
    sources = re.findall(
        r"(?m)^COPY (?!--from)(.*) \S+$", (DEPLOY / "docker/Dockerfile").read_text()
    )
    assert {(ROOT / name).exists() for names in sources for name in names.split()} == {True}


def test_asyncssh_is_installed_only_with_a_cryptography_that_it_is_known_to_import():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ours, theirs = (
        next(each.specifier for each in map(Requirement, lines) if each.name == "cryptography")
        for lines in (project["dependencies"], metadata.requires("asyncssh"))
    )
    installed = Version(metadata.version("cryptography"))
    floor = next(bound.version for bound in ours if bound.operator == ">=")
    assert installed in ours
    assert floor in theirs
    # Any major release may drop an algorithm. Raise the ceiling once the suite passes with it.
    assert f"{installed.major + 1}.0" not in ours


def test_an_unprivileged_server_on_a_low_port_with_a_root_keeper(folder):
    confined = {"run_as": APP_USER, "sandbox": True, "cwd": "srv/{user}"}
    apps = {"box": SHELL | confined, "own": SHELL, "root": SHELL | {"run_as": "root"}}
    listen = [{"protocol": "ssh", "address": f"127.0.0.1:{low_port()}"}]
    with contextlib.closing(DeployedHost(folder, apps=apps, listen=listen)) as host:
        host.start_keeper().start()
        host.run("user", "add", "ada", "--key", host.key.with_suffix(".pub"))
        assert {path.owner() for path in host.state.rglob("*")} == {SERVER_USER}
        user, pid = ask(shell_in(host, "ada", "own"), "id -un; echo $$").split()
        assert user == SERVER_USER
        host.ssh("ada", "root", size=(24, 200)).expect("not started with --allow-user root")

        shell = shell_in(host, "ada", "box")
        assert ask(shell, "id -un; ls ..") == f"{APP_USER} ada"
        assert ask(shell, "grep ^Cap /proc/self/status | cut -f2 | sort -u") == "0" * 16
        shell.type("kept=this\r")
        ask(shell, "true")
        host.restart(signal.SIGTERM)
        assert ask(shell_in(host, "ada", "box"), "echo $kept") == "this"

        assert host.run("stop").stdout == "Stopped. Sessions ended: 2.\n"
        assert not is_running(pid)
        assert host.keeper.poll() is None


def test_the_right_to_bind_low_ports_is_not_passed_to_apps(folder):
    apps = {"plain": SHELL, "box": SHELL | {"sandbox": True}}
    with contextlib.closing(DeployedHost(folder, apps=apps)) as host:
        host.add_user("ada").start()
        for app in apps:
            rights = ask(shell_in(host, "ada", app), "id -u; grep CapEff /proc/self/status")
            assert rights == f"{pwd.getpwnam(SERVER_USER).pw_uid} CapEff: {'0' * 16}"
        assert host.run("check").stdout.endswith("is in order.\n")


@pytest.mark.parametrize("form", ["text", "json"])
def test_fail2ban_bans_those_who_failed_and_nobody_they_name(make_host, tmp_path, form):
    fail2ban = require("fail2ban-regex", "fail2ban")
    listen = [{"protocol": "raw", "term": "xterm", "proxy_from": ["127.0.0.1"]}]
    host = make_host(listen=listen, log={"format": form}, limits={"login_bytes": 1000})
    host.events = lambda name: re.findall(rf"\b{name}\b", host.log)
    host.add_user("ada").start()

    def call(address):
        caller = host.raw(size=(24, 200))
        caller.type(f"PROXY TCP{6 if ':' in address else 4} {address} {address} 1 1\r\n")
        return caller

    call("192.0.2.1").log_in("ada", PASSWORD).expect("ready>")
    call("192.0.2.2").log_in("ada", "wrong").expect("Login incorrect")
    for forged in ("x info login-failed address=192.0.2.9 x", '", "address": "192.0.2.9", "x": "'):
        call("2001:db8::3").log_in(forged, forged).expect("Login incorrect")
    flooder = call("192.0.2.4").expect("login:")
    flooder.type("x" * 1001)
    flooder.until_closed()
    host.stop()

    # The lines once more, as fail2ban puts them together from the journal.
    journal = "".join(f"myhost termhost[42]: {line}\n" for line in host.log.splitlines())
    (tmp_path / "log").write_text(host.log + journal)
    command = [fail2ban, "--out", "ip", tmp_path / "log", DEPLOY / "fail2ban" / "filter.conf"]
    banned = subprocess.check_output(command, text=True).split()
    assert banned == ["192.0.2.2", "2001:db8::3", "2001:db8::3", "192.0.2.4"] * 2


def test_fail2ban_accepts_the_jail(tmp_path):
    client = require("fail2ban-client", "fail2ban")
    settings = shutil.copytree("/etc/fail2ban", tmp_path / "f", ignore=lambda *_: ["jail.d"])
    (settings / "jail.d").mkdir()
    for kind in ("jail", "filter"):
        shutil.copy(DEPLOY / "fail2ban" / f"{kind}.conf", settings / f"{kind}.d" / "termhost.conf")
    commands = subprocess.check_output([client, "-c", settings, "-d"], text=True)
    assert "['start', 'termhost']" in commands
    assert "_SYSTEMD_UNIT=termhost.service" in commands
