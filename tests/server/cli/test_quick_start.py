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
from click.testing import CliRunner

from termhost.cli import main
from termhost.cli.quick import Flags, QuickServer
from termhost.cli.quick_state import Command, QuickState
from termhost.config import Endpoint
from termhost.frontends.web.files import has_xterm
from termhost.sessions.storage.folder import Description, Folder
from termhost.store.guests import new_guest
from termhost.store.state_dir import StateDir
from termhost.util.files import write_private
from tests.support import released
from tests.support.callers import Program
from tests.support.hosts import TERMHOST, free_port, make_key
from tests.support.programs import require
from tests.support.web import WebCaller, request

CHECKOUT = Path(__file__).parents[3]
OLD_STATE = CHECKOUT / "tests" / "fixtures" / "state-1"
STATE = ".local/state/termhost"
REPORT = 'echo "$0: pid $$, [$API_URL] [$TZ] [$TMUX] [$LC_ALL] $TERM."; read line'


@pytest.fixture
def terminal(tmp_path):
    """Runs commands as a user whose home is new, and afterwards stops whatever they started."""
    (tmp_path / ".ssh").mkdir()
    state = StateDir(tmp_path / STATE).create()
    # Making an RSA key takes longer than most tests.
    write_private(state.host_key("rsa"), (OLD_STATE / "ssh_host_rsa_key").read_bytes())
    with contextlib.ExitStack() as stack:

        @stack.callback
        def stop_everything():
            for each in state.with_those_beside():
                assert command(tmp_path, "stop", "--state-dir", each.path).exit_code == 0

        def run(*words, env=(), **settings):
            env = {"HOME": str(tmp_path), "USER": "ada", **dict(env)}
            program = Program(words, env=env, cwd=tmp_path, **settings)
            stack.callback(program.hang_up)
            return program

        yield run


def command(home, *words):
    return CliRunner().invoke(
        main, list(map(str, words)), env={"HOME": str(home), "XDG_STATE_HOME": None}
    )


def interrupt(server):
    server.type("\x03")
    assert server.exit_status() == 0
    return server.text


def password_of(server):
    return server.find(r"password (\S+)")[1]


def serve(terminal, *command, termhost=TERMHOST, env=()):
    """Returns the server, and the ssh and telnet commands that it printed."""
    require("ssh", "openssh-client"), require("telnet", "inetutils-telnet")
    ports = [f"--{protocol}={free_port()}" for protocol in ("ssh", "telnet")]
    server = terminal(*termhost, "serve", *ports, *command, size=(24, 200), env=env)
    server.expect("Ctrl-C stops")
    ssh, telnet = (shlex.split(server.find(f"{name} .*")[0]) for name in ("  ssh", "  telnet"))
    unattended = ["-Fnone", "-oStrictHostKeyChecking=no", f"-oUserKnownHostsFile={os.devnull}"]
    return server, [*ssh[:-1], *unattended, "-oIdentityAgent=none", ssh[-1]], telnet


def resume_the_demo(terminal, termhost):
    server, ssh, telnet = serve(
        terminal, f"--web={free_port() if has_xterm() else 'off'}", termhost=termhost
    )
    first = terminal(ssh[0], "-oPubkeyAuthentication=no", *ssh[1:])
    first.expect("termhost demo").type("written on an xterm")
    first.expect("written on an xterm").hang_up()

    if has_xterm():
        port = int(server.find(r"Open http://127.0.0.1:(\d+)/ ")[1])
        assert b"FitAddon" in request(port, "/terminal.js")[1]
        WebCaller(port).expect("written on an xterm").hang_up()

    second = terminal(*telnet, term="vt52")
    second.expect("written on an xterm", "termhost demo")
    server.type("\x03")
    assert server.exit_status() == 0
    assert "1 session is still running" in server.text
    assert len(server.text.strip().splitlines()) <= 8
    second.expect("The server is stopping")


def test_one_program_is_served_for_the_users_own_keys_and_a_password(terminal, tmp_path):
    key = make_key(tmp_path / ".ssh" / "id_ed25519")
    server, ssh, telnet = serve(terminal, "--", "sh", "-c", "echo in $PWD; cat")
    server.expect("Log in as ada with a key from ~/.ssh")
    terminal(ssh[0], "-i", key, *ssh[1:]).expect(f"in {tmp_path}").type("my words")

    caller = terminal(*telnet).log_in("guest", "guest").expect("Login incorrect")
    caller.log_in("ada", server.find(r"password (\S+)")[1]).expect("my words")


def test_each_command_has_its_own_sessions_and_the_password_stays(terminal, tmp_path):
    env = {"API_URL": "x{user}", "TMUX": "/tmp/t,1,0", "LC_ALL": "C", "TERM": "vt100"}
    server, _, telnet = serve(terminal, "--env", "TZ=UTC", "--", "sh", "-c", REPORT, "a", env=env)
    password = password_of(server)
    first = terminal(*telnet).log_in("ada", password)
    pid = first.expect("[x{user}] [UTC] [] [] xterm-256color.").find(r"a: pid \d+")[0]
    interrupt(server)

    server, _, telnet = serve(terminal, "--guests", "--", "sh", "-c", REPORT, "b", env=env)
    server.expect(f"Still running: 1 session of sh -c '{REPORT}' a.", "anyone who can connect")
    terminal(*telnet).log_in("ada", password).expect("b: pid", "[] [] [] []")
    interrupt(server)

    server, _, telnet = serve(terminal, "--", "sh", "-c", REPORT, "a")
    server.expect("Resuming 1 session")
    terminal(*telnet).log_in("ada", password).expect(pid)
    assert (tmp_path / STATE / "owner-password").stat().st_mode & 0o777 == 0o600


def test_two_servers_run_side_by_side_and_commands_tell_them_apart(terminal, tmp_path):
    first, ssh, _ = serve(terminal)
    second, _, telnet = serve(terminal, "--", "sh", "-c", REPORT, "b")
    default, beside = tmp_path / STATE, tmp_path / STATE / "servers" / "2"
    for kind in ("ed25519", "rsa"):
        listing = ["ssh-keygen", "-lf", default / f"ssh_host_{kind}_key"]
        fingerprint = subprocess.check_output(listing, text=True).split()[1]
        first.expect(fingerprint), second.expect(fingerprint)
    terminal(*ssh).expect("termhost demo")
    pid = terminal(*telnet).log_in("ada", password_of(second)).find(r"b: pid \d+")[0]

    assert password_of(second) == (default / "owner-password").read_text().strip()

    stopped = command(tmp_path, "stop")
    assert stopped.stdout == f"Stopped. Sessions ended: 1.\nState folder: {default}\n"
    assert f"add --state-dir {beside}\n" in stopped.stderr
    assert first.exit_status() == 0
    assert command(tmp_path, "stop").stdout.startswith("Nothing to stop")
    assert f"`termhost stop --state-dir {beside}`" in interrupt(second).replace("\n", "")

    second, _, telnet = serve(terminal, "--", "sh", "-c", REPORT, "b")
    terminal(*telnet).log_in("ada", password_of(second)).expect(pid)
    [session] = (beside / "sessions").iterdir()
    ended = command(tmp_path, "--state-dir", beside, "kill", session.name[:3].upper())
    assert ended.stdout.startswith(f"Ended {session.name}.")


def test_sessions_that_the_release_left_are_found(terminal, tmp_path):
    ports = [f"--{protocol}=127.0.0.1:{free_port()}" for protocol in ("ssh", "telnet")]
    old = {"PYTHONPATH": released.python_path()}
    server = terminal(*TERMHOST, "serve", *ports, "sh", "-c", REPORT, "a", env=old, size=(24, 200))
    telnet = server.expect("Ctrl-C stops").find("  telnet .*")[0].split()
    pid = terminal(*telnet).log_in("ada", password_of(server)).find(r"a: pid \d+")[0]
    interrupt(server)

    kept = QuickState(StateDir(tmp_path / STATE))
    assert kept.name_for(Command(words=("sh", "-c", REPORT, "b"), cwd=str(tmp_path))) == "sh-2"
    server, _, telnet = serve(terminal, "--", "sh", "-c", REPORT, "a")
    terminal(*telnet).log_in("ada", password_of(server)).expect(pid)


def test_the_demo_on_a_public_address_has_a_session_for_each_guest(tmp_path):
    addresses = {"ssh": Endpoint("0.0.0.0", 2200), "telnet": "off"}
    config = QuickServer(Flags((), False, addresses, {}, tmp_path)).settings.config
    assert config.auth.guests
    assert [(each.protocol, each.asks_login) for each in config.listen] == [("ssh", True)]


def test_a_guests_demo_from_before_can_still_be_logged_in_to(tmp_path):
    state = StateDir(tmp_path).create()
    flags = Flags((), False, {"ssh": None, "telnet": None}, {}, tmp_path)
    assert not any(each.asks_login for each in QuickServer(flags).settings.config.listen)
    left = Description(id="a" * 10, owner=new_guest(), app="demo", started=0)
    Folder(state.sessions / left.id).describe(left.model_dump_json())
    config = QuickServer(flags).settings.config
    assert (list(config.apps), config.auth.guests) == (["demo"], True)
    assert all(each.asks_login for each in config.listen)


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
    assert (packages / "termhost/frontends/web/xterm/LICENSE.xterm").exists() == has_xterm()
    resume_the_demo(terminal, [environment / "bin" / "termhost"])
