"""The usual mistakes on the command line, each of which gets its cause and the next step."""

import shlex
import socket
import time
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from termhost.cli import main
from termhost.cli.invitation import invitation
from termhost.cli.serve import copy_default_host_keys
from termhost.cli.shared import config_without_file, with_database
from termhost.config import Endpoint, Settings
from termhost.config.file import validate_config
from termhost.store.directory import Directory, Record
from termhost.store.guests import new_guest
from termhost.store.state_dir import StateDir
from tests.support.casts import SAMPLE

IDS = ("a25f000001", "a25f000002", "b000000003")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_STATE_HOME", "TERMHOST_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    Path("host.toml").write_text('state_dir = "state"\n[apps.a]\ncommand = ["sh"]\n')
    Path("a.py").touch()
    Path("mine").touch(mode=0o755)
    Path("game.cast").write_bytes(SAMPLE.read_bytes())
    for session in IDS:
        Path("state/sessions", session).mkdir(parents=True)
    return tmp_path


def run(line, typed=None, **env):
    words = shlex.split(line)
    return CliRunner().invoke(
        main, words, typed, env=env, catch_exceptions=False, prog_name="termhost"
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("serve host.toml", "`termhost serve --config host.toml`"),
        ("serve -- 'python3 a.py'", "`termhost serve -- python3 a.py`"),
        ("serve -- 'ls | less'", "`termhost serve -- sh -c 'ls | less'`"),
        ("serve -- mine x", "`termhost serve -- ./mine x`"),
        ("serve -- a.py", "'a.py' is not executable"),
        ("serve -- state", "'state' is a folder"),
        ("serve -- TZ=UTC date", "`--env TZ=UTC`"),
        ("serve 2200", "`--ssh 2200`"),
        ("serve -- cat \udcff", "is not UTF-8"),
        ("serve --ssh 0.0.0.0", "'--ssh': '0.0.0.0' is not a port (2200)"),
        ("serve --telnet 99999", "'--telnet': '99999' is not a port"),
        ("serve --ssh off --telnet OFF", "--ssh off and --telnet off leave no way to call"),
        ("serve --ssh 2323", "--ssh and --telnet both want 127.0.0.1:2323"),
        ("serve --env NOT_SET_HERE -- sh", "write --env NOT_SET_HERE=VALUE"),
        ("serve --env =x -- sh", "'=x' has no name"),
        ("serve --state-dir a.py", "'a.py' is a file"),
        ("serve --state-dir ''", "'--state-dir': it is empty"),
        ("serve --config host.toml --ssh 2200", "drop --ssh"),
        ("--config host.toml serve -- htop", "drop -- htop"),
        ("--config host.toml stop --state-dir state", "not both"),
        ("serve -p 2200", "Use --ssh [HOST:]PORT"),
        ("sessions -c host.toml", "Use --config FILE."),
        ("stop host.toml", "Use --config host.toml."),
        ("stop a25", "`termhost kill a25`"),
        ("drain off", "Use --off."),
        ("sesions", "Did you mean `termhost sessions`?"),
        ("ls", "Did you mean `termhost sessions`?"),
        ("host.toml", "Did you mean `termhost serve --config host.toml`?"),
        ("-- cat a.py", "Did you mean `termhost serve -- cat a.py`?"),
        ("kill a25 --config host.toml", "2 ids begin with 'a25' (a25f000001, a25f000002)"),
        ("kill '' --config host.toml", "there is no session ''"),
        ("--config host.toml kill ada", "`termhost sessions --config host.toml` lists ids"),
        ("kill b00", "With no --config, that was for {home}/.local/state/termhost."),
        ("sessions --state-dir stat", "--state-dir stat: there is no such folder"),
        ("reload --config host.toml", "`termhost serve --config host.toml` starts one"),
        ("migrate", "--config FILE"),
        ("check nothing.toml", "cannot read nothing.toml"),
        ("export game.cast --output g.gif", "only ttyrec and SVG, not .gif; try --output g.ttyrec"),
        ("keeper", "Missing argument 'SOCKET'"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(home, line, said):
    before = set(home.rglob("*"))
    result = run(line)
    assert result.exit_code
    assert said.format(home=home) in result.stderr
    assert set(home.rglob("*")) == before


def test_a_port_in_use_names_the_flag():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run(f"serve --ssh off --telnet {taken.getsockname()[1]} --state-dir other")
    assert "already in use; choose another with --telnet PORT, or --telnet off" in result.stderr


def test_a_configuration_from_the_environment_is_named_and_gives_way(home):
    assert "$TERMHOST_CONFIG names host.toml" in run("serve sh", TERMHOST_CONFIG="host.toml").stderr
    for line in ("--config host.toml drain", "--state-dir state drain", "drain --state-dir state"):
        assert f"State folder: {home}/state\n" in run(line, TERMHOST_CONFIG="other.toml").output


def test_nothing_is_claimed_that_was_not_done(home):
    default = home / ".local/state/termhost"
    assert run("stop").stdout.startswith("Nothing to stop")
    assert not default.exists()
    assert "No server was running. Sessions ended: 3." in run("stop --config host.toml").stdout
    assert "No server is running there" in run("drain").stdout
    assert f"State folder: {default}" in run("user add ada --password-stdin", "a password").stdout
    assert "ada" not in run("user --config host.toml list").stdout
    assert f"No sessions in {default}." in run("sessions").stderr


@pytest.mark.parametrize(
    ("listener", "copied"),
    [
        ({"address": "localhost:2222"}, True),
        ({"address": "0.0.0.0:2222"}, False),
        ({"address": "127.0.0.1:2222", "proxy_from": ["127.0.0.1"]}, False),
    ],
)
def test_only_a_new_installation_on_loopback_gets_the_default_host_keys(home, listener, copied):
    default, state = StateDir.default().create(), StateDir(home / "state")
    table = {"state_dir": "state", "listen": [{"protocol": "ssh", **listener}]}
    for text in ("first", "second"):
        default.host_key("ed25519").write_text(text)
        copy_default_host_keys(validate_config(table, home, ""))
        assert [path.read_text() for path in state.host_keys()] == ["first"] * copied


def test_the_table_of_sessions_fits_80_columns():
    config, now = config_without_file(Path("state")), time.time() - 10**6
    record = Record(
        IDS[0], new_guest(), "nethack", "far", now, now, True, "xterm-256color", 1 << 22
    )
    with_database(config, lambda database: Directory(database).publish([record], []))
    lines = run("sessions --state-dir state").stdout.splitlines()
    assert "xterm-256color" in lines[1]
    assert max(map(len, lines)) <= 80
    assert record.owner in run("sessions --json --state-dir state").stdout


def command_lines(group, start=""):
    yield start
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        yield from command_lines(group.get_command(None, name), f"{start} {name}")


@pytest.mark.parametrize("line", list(command_lines(main)))
def test_help_is_whole_and_alike_and_fits(line):
    lines = run(f"{line} -h").stdout.splitlines()
    assert lines[0].startswith(f"Usage: termhost{line} [OPTIONS]")
    assert max(map(len, lines)) <= 80
    assert [each for each in lines[1:] if each.endswith("...")] == []


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("se", "plain,serve plain,sessions"),
        ("serve --st", "plain,--state-dir"),
        ("check --config ho", "file,ho"),
        ("kill --config host.toml a2", "plain,a25f000001 plain,a25f000002"),
        ("--state-dir ~/state kill b", "plain,b000000003"),
    ],
)
def test_completion(typed, offered):
    words = {"COMP_WORDS": f"termhost {typed}", "COMP_CWORD": str(len(typed.split()))}
    assert run("", _TERMHOST_COMPLETE="bash_complete", **words).stdout.split() == offered.split()
    assert "_TERMHOST_COMPLETE=bash_source" in run("--help").stdout


def test_a_server_on_every_address_does_not_pass_for_one_on_loopback(home):
    table = {"listen": [{"protocol": "telnet", "address": "0.0.0.0:23"}]}
    settings = Settings(config=validate_config(table, home, ""))
    text = "\n".join(invitation(settings, "notes", [Endpoint("0.0.0.0", 23)], None))
    assert "open on every IPv4 address (0.0.0.0:23)" in text
    assert "127.0.0.1" not in text
