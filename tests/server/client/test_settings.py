"""What is typed after `termhost connect`, and what it is taken to mean."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from termhost.cli import connect, main
from termhost.client.settings import Settings
from termhost.errors import TermhostError
from tests.support.programs import require


@pytest.fixture(params=["with ssh", "without"])
def run(request, monkeypatch):
    """Runs the command as far as the call, and returns its settings and app, or what it said."""
    require("ssh", "openssh-client")
    if request.param == "without":
        monkeypatch.setattr(shutil, "which", lambda program: None)
    calls = []

    async def note(*call):
        calls.append(call)

    def run(*words):
        result = CliRunner().invoke(main, ["connect", "-F", "none", *words])
        return result.output if result.exit_code else calls.pop()

    monkeypatch.setattr(connect, "stay_connected", note)
    return run


def test_the_ways_to_name_a_place(run):
    for words, meant in {
        "ada@Example.test": ("ada", "example.test", 22),
        "ada@host:2222": ("ada", "host", 2222),
        "-p 2222 ada@host:2222": ("ada", "host", 2222),
        "ssh://a%40b@host:2222/": ("a@b", "host", 2222),
        "a@b@::1": ("a@b", "::1", 22),
        "ada@[::1]:2222": ("ada", "::1", 2222),
        "-tt -l ada -o Port=7 host --config any.toml": ("ada", "host", 7),
    }.items():
        settings, _ = run(*words.split())
        assert (settings.user, settings.host, settings.port) == meant, words


def test_the_usual_mistakes_are_named(run):
    for words, complaint in {
        ("host:notes",): "'notes' in 'host:notes' is not a port",
        ("host:70000",): "not a port from 1 to 65535",
        ("host:",): "not a port",
        ("ada@",): "not of the form [USER@]HOST[:PORT]",
        ("",): "not of the form",
        ("a;b",): "not of the form",
        ("$(id)@host",): "not of the form",
        ("--", "-oPort=1"): "not of the form",
        ("telnet://host",): "speaks only SSH",
        ("-p", "1", "host:2"): "name different ports",
        ("-F", "/no/such/file", "host"): "/no/such/file",
        ("-o", "Port=many", "host"): "many",
    }.items():
        assert complaint in run(*words), words


def test_a_port_given_as_to_telnet_draws_a_hint(run):
    assert (
        "For a port, write host:2222"
        in CliRunner().invoke(main, ["connect", "-Fnone", "host", "2222"]).output
    )


def test_the_app_and_the_environment_may_come_from_the_settings(run):
    options = "-o", "RemoteCommand notes", "-o", "SetEnv TERM=vt100 LANG=C"
    settings, app = run(*options, "host")
    assert (app, settings.environment["TERM"], settings.environment["LANG"]) == (
        "notes",
        "vt100",
        "C",
    )
    assert run(*options, "host", "lobby")[1] == "lobby"


def test_a_key_may_have_spaces_and_quotes_in_its_path(run, tmp_path):
    (key := tmp_path / 'my "own" key').touch()
    assert run("-i", str(key), "host")[0].paths("IdentityFile") == [key]


def test_a_file_saved_with_a_byte_order_mark_is_named_as_such(run, tmp_path):
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "config").write_text("Host there\n", encoding)
        assert "no byte-order mark" in run("-F", str(tmp_path / "config"), "there"), encoding


@pytest.mark.parametrize("line", ["CanonicalizeHostname yes", "Match localnetwork 10.0.0.0/8"])
def test_without_ssh_what_cannot_be_followed_is_refused(monkeypatch, line):
    monkeypatch.setattr(shutil, "which", lambda program: None)
    with pytest.raises(TermhostError, match="needs ssh to be installed"):
        Settings("host", [line], Path("none"))
