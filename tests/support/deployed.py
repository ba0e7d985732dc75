"""termhost as deploy/systemd runs it: a keeper as root and a server with no privilege.

setpriv stands in for systemd, with the units' own commands and capabilities. Users that every
Debian has stand in for termhost and termhost-app.
"""

import configparser
import contextlib
import os
import shlex
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import curterm
import termhost
from tests.support.hosts import Host
from tests.support.programs import require
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
UNITS = ROOT / "deploy" / "systemd"
SERVER_USER, APP_USER = "daemon", "nobody"


def require_root():
    if os.geteuid() != 0:
        pytest.skip("needs root, to run programs as other users")


def require_sandbox():
    trial = [require("bwrap", "bubblewrap"), "--unshare-all", "--ro-bind", "/", "/", "true"]
    if subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs a kernel that lets bubblewrap make namespaces")


def unshare(*options):
    """The start of a command that runs in namespaces of its own."""
    command = [require("unshare", "util-linux"), "--map-root-user", *options]
    if subprocess.run([*command, "true"], check=False).returncode:
        pytest.skip("needs user namespaces")
    return command


@contextlib.contextmanager
def open_folder():
    """pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory(prefix="termhost-") as name:
        Path(name).chmod(0o755)
        yield Path(name)


def service(name):
    unit = configparser.ConfigParser(interpolation=None, strict=False)
    unit.read(UNITS / f"{name}.service")
    return unit["Service"]


class DeployedHost(Host):
    def __init__(self, folder, **config):
        super().__init__(folder, **config)
        self.keeper = None
        self._python, self._environment = python_for_everyone(folder)

    def start_keeper(self):
        socket, unit = self.folder / "keeper.sock", service("termhost-keeper")
        self.configure(keeper_socket=socket)
        _, _, _, *options = shlex.split(unit["ExecStart"])
        stand_ins = {"termhost": SERVER_USER, "termhost-app": APP_USER}
        words = ["keeper", socket, *(stand_ins.get(word, word) for word in options)]
        self.keeper = subprocess.Popen(self._command(unit, [], words), env=self._environment)
        until(lambda: socket.exists() and socket.owner() == SERVER_USER, "the keeper's socket")
        return self

    def start(self):
        for path in (self.state, *self.state.rglob("*")):
            shutil.chown(path, SERVER_USER, SERVER_USER)
        unit, started = service("termhost"), len(self.events("serving"))
        ambient = _capabilities(unit["AmbientCapabilities"])
        options = [f"--reuid={SERVER_USER}", f"--regid={SERVER_USER}", "--clear-groups"]
        options += [f"--inh-caps={ambient}", f"--ambient-caps={ambient}"]
        command = self._command(unit, options, ["serve", "--config", self.config_file])
        with self.log_file.open("ab") as log, (self.folder / "out").open("wb") as out:
            self.process = subprocess.Popen(
                command, stdout=out, stderr=log, env=self._environment, cwd="/"
            )
        until(lambda: len(self.events("serving")) > started or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def run(self, *arguments, input=""):
        """Run a termhost command as root, which must act as the server's user."""
        command = [self._python, "-m", "termhost", *arguments, "--config", self.config_file]
        result = subprocess.run(
            command, input=input, env=self._environment, capture_output=True, text=True, cwd="/"
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result

    def close(self):
        try:
            super().close()
        finally:
            if self.keeper:
                self.keeper.kill()
                self.keeper.wait()

    def _command(self, unit, options, words):
        bounds = f"--bounding-set={_capabilities(unit['CapabilityBoundingSet'])}"
        setpriv = [require("setpriv", "util-linux"), "--no-new-privs", bounds, *options]
        return [*setpriv, self._python, "-m", "termhost", *words]


def _capabilities(names):
    return ",".join(["-all", *(f"+{name[4:].lower()}" for name in names.split())])


def python_for_everyone(scratch):
    """An interpreter and an environment in which any user can import termhost."""
    pythons = [Path(sys.executable), Path(f"/usr/bin/python{sysconfig.get_python_version()}")]
    python = next((each for each in pythons if _is_open(each) and _is_open(each.resolve())), None)
    if python is None:
        pytest.skip(f"needs a Python that other users can run: install {pythons[-1].name}")
    folders = [Path(package.__file__).parents[1] for package in (termhost, curterm)]
    folders.append(Path(sysconfig.get_path("platlib")))
    paths = [
        folder if _is_open(folder) else shutil.copytree(folder, scratch / f"library{number}")
        for number, folder in enumerate(folders)
    ]
    return python, {"PATH": os.defpath, "PYTHONPATH": ":".join(map(str, paths))}


def _is_open(path):
    return path.exists() and all(
        each.stat().st_mode & stat.S_IXOTH for each in (path, *path.parents)
    )
