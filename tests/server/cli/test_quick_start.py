"""`termhost serve` with no configuration, from the checkout and from a real installation."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.callers import Program
from tests.support.hosts import TERMHOST, free_port, make_key
from tests.support.programs import require

CHECKOUT = Path(__file__).parents[3]


@pytest.fixture
def terminal(tmp_path):
    """Runs commands as a user whose home is new, and afterwards stops whatever they started."""
    (tmp_path / ".ssh").mkdir()
    env = {"HOME": str(tmp_path), "USER": "ada"}
    with contextlib.ExitStack() as stack:
        stack.callback(subprocess.run, [*TERMHOST, "stop"], env=env, check=True)

        def run(*command, **settings):
            program = Program(command, env=env, cwd=tmp_path, **settings)
            stack.callback(program.hang_up)
            return program

        yield run


def serve(terminal, *command, termhost=TERMHOST):
    """Returns the server, and the ssh and telnet commands that it printed."""
    require("ssh", "openssh-client"), require("telnet", "inetutils-telnet")
    ports = [f"--{protocol}=127.0.0.1:{free_port()}" for protocol in ("ssh", "telnet")]
    server = terminal(*termhost, "serve", *ports, *command, size=(24, 200)).expect("Ctrl-C stops")
    ssh, telnet = (shlex.split(server.find(f"{name} .*")[0]) for name in ("  ssh", "  telnet"))
    unattended = ["-Fnone", "-oStrictHostKeyChecking=no", f"-oUserKnownHostsFile={os.devnull}"]
    return server, [*ssh[:-1], *unattended, "-oIdentityAgent=none", ssh[-1]], telnet


def resume_the_demo(terminal, termhost):
    server, ssh, telnet = serve(terminal, termhost=termhost)
    first = terminal(ssh[0], "-oPubkeyAuthentication=no", *ssh[1:])
    code = first.find(r"resume code is ([\w-]{19})")[1]
    first.answer("earlier code:", "")
    first.expect("termhost demo").type("written on an xterm")
    first.expect("written on an xterm").hang_up()

    second = terminal(*telnet, term="vt52")
    second.answer("login:", code)
    second.expect("written on an xterm", "running for")
    server.type("\x03")
    assert server.exit_status() == 0
    assert "1 session is still running" in server.text
    assert len(server.text.strip().splitlines()) <= 8
    second.expect("The server is stopping")


def test_one_program_is_served_for_the_users_own_keys_and_a_password(terminal, tmp_path):
    key = make_key(tmp_path / ".ssh" / "id_ed25519")
    server, ssh, telnet = serve(terminal, "--", "sh", "-c", "echo in $PWD; cat")
    terminal(ssh[0], "-i", key, *ssh[1:]).expect(f"in {tmp_path}").type("my words")

    caller = terminal(*telnet).log_in("guest", "guest").expect("Login incorrect")
    caller.log_in("ada", server.find(r"password (\S+)")[1]).expect("my words")


def test_a_missing_program_is_one_line(terminal):
    server = terminal(*TERMHOST, "serve", "--", "no-such-program")
    assert server.exit_status() == 1
    assert re.fullmatch(r"termhost: .*'no-such-program' was not found", server.text.strip())


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_does_the_main_job(terminal, tmp_path, source):
    """Dependencies are borrowed from this environment, so that the test needs no network."""
    git, copy = require("git", "git"), tmp_path / "copy"
    shutil.copytree(CHECKOUT, copy, ignore=shutil.ignore_patterns(".*", "state", "__pycache__"))
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "git":
        author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for step in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "All"]):
            subprocess.run([git, *step], cwd=copy, check=True)
    origin = f"git+{copy.as_uri()}" if source == "git" else copy
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, origin], check=True)
    shutil.rmtree(copy)

    environment = tmp_path / "environment"
    venv.create(environment)
    (packages,) = environment.glob("lib/*/site-packages")
    python = environment / "bin" / "python"
    wheels = list(tmp_path.glob("*.whl"))
    subprocess.run([*pip, "--python", python, "install", *offline, *wheels], check=True)
    # A folder named in a .pth file is searched for packages, but its own .pth files are not read.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    where = subprocess.check_output([python, "-c", "import curterm; print(curterm.__file__)"])
    assert Path(where.decode()).is_relative_to(packages)
    assert {path.parent.name for path in packages.glob("*/py.typed")} == {"curterm", "termhost"}
    resume_the_demo(terminal, [environment / "bin" / "termhost"])
