"""Reading a configuration: what a mistake is told, and that the references are complete."""

import codecs
import re
import socket
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from termhost import config as models
from termhost.cli import main
from termhost.config import Config, Endpoint
from termhost.config.file import load_config, validate_config
from termhost.errors import TermhostError
from termhost.frontends.sockets import listen_on

ROOT = Path(__file__).parents[3]
SECTIONS = {
    "": Config,
    "auth": models.Auth,
    "limits": models.Limits,
    "listen": models.Listener,
    "apps": models.App,
    "recordings": models.Recordings,
    "log": models.Log,
    "metrics": models.Metrics,
    "cluster": models.Cluster,
}
APP = '[apps.a]\ncommand = ["sh"]\n'
LISTEN = '[[listen]]\nprotocol = "ssh"\naddress = "127.0.0.1:1"\n'


@pytest.fixture
def file(tmp_path):
    return tmp_path / "host.toml"


def check(file, text):
    file.write_text('state_dir = "state"\n' + text)
    result = CliRunner().invoke(main, ["check", "--config", str(file)])
    return result.exit_code, result.output


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("wokers = 2", "unknown key wokers (did you mean 'workers'?)"),
        ("[limit]", "unknown key limit (did you mean 'limits'?)"),
        ("[limits]\nsession_per_user = 1", "limits.session_per_user (did you mean 'sessions_per"),
        ('[apps.a]\ncomand = ["sh"]', "unknown key apps.a.comand (did you mean 'command'?)"),
        (LISTEN + "Baud = 300", "unknown key listen[1].Baud (did you mean 'baud'?)"),
        (APP + "workers = 2", "it belongs at the top of the file"),
        ("guests = true", "unknown key guests (it belongs under auth)"),
        ('[apps.a]\ncommand = "nano x"', "apps.a.command: must be a list of words"),
        ('[apps]\na = "sh"', "apps.a: must be a section of its own"),
        ('[listen]\nprotocol = "ssh"', "two pairs of brackets"),
        (LISTEN.replace("ssh", "telent"), "(did you mean 'telnet'?)"),
        (LISTEN.replace("127.0.0.1:1", "22"), "listen[1].address: must be a host and a port"),
        (LISTEN + 'app = "A"\n' + APP, "listen[1].app: there is no app 'A' (did you mean 'a'?)"),
        (LISTEN + 'size = "wide"', "listen[1].size: must be columns and lines"),
        (LISTEN + 'user = "../x"', "listen[1].user: '../x' cannot name a user"),
        ("[limits]\nconnections = 0", "limits.connections: must be greater than 0"),
        ('[apps.lobby]\ncommand = ["sh"]', "'lobby' cannot name an app"),
        ('database = "mysql://u:secret@h"', "database: must be a URL such as"),
        ('state_dir = "a\\u0000"', "state_dir: cannot hold a NUL"),
        ('[cluster]\naddress = "0.0.0.0:1"\nsecret_file = "s"', "put a wildcard in cluster.bind"),
        ("workers =\u00a02", "(at line 1, column 10); that line has a no-break space"),
        ("workers = 1\nbanner = “hi”", "(at line 2, column 10); that line has curly quotes"),
        ("```toml\nworkers = 1\n```", "that line has a Markdown fence"),
        ('banner = "open', "not valid TOML"),
        ('state_dir = ""', "state_dir: is empty"),
    ],
)
def test_a_mistake_gets_one_line_with_the_file_the_key_and_the_fix(file, text, complaint):
    file.write_text(text)
    with pytest.raises(TermhostError, match=re.escape(complaint)) as caught:
        load_config(file)
    assert str(caught.value).startswith(f"{file}: ")
    assert "\n" not in str(caught.value)
    assert "secret@" not in str(caught.value)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_byte_order_mark_and_line_endings_change_nothing(file, encoding, ending):
    file.write_bytes('\ufeffbanner = """\ncafé\n"""\n'.replace("\n", ending).encode(encoding))
    assert load_config(file).banner == "café\n"


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        ('\nbanner = "café"'.encode("cp1252"), "line 2 is not UTF-8 text"),
        ("workers = 1".encode("utf-16-le"), "UTF-16 with no byte order mark"),
        (codecs.BOM_UTF8 + b"#" * (1 << 20), "larger than"),
    ],
    ids=["code page", "bare UTF-16", "huge"],
)
def test_an_encoding_that_would_be_a_guess_is_named(file, data, complaint):
    file.write_bytes(data)
    with pytest.raises(TermhostError, match=complaint):
        load_config(file)


def test_relative_paths_start_at_the_file(file):
    file.write_text('state_dir = "s"\n[apps.a]\ncommand = ["bin/a", "x/y"]\ncwd = "../w"')
    config = load_config(file)
    assert config.state_dir == file.parent / "s"
    assert config.apps["a"].command == [str(file.parent / "bin/a"), "x/y"]
    assert config.apps["a"].cwd == file.parent.parent / "w"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "there are no apps"),
        ('[apps.a]\ncommand = ["no-such"]', "apps.a: the program 'no-such' was not found"),
        ('[apps.a]\ncommand = ["./host.toml"]', "is not executable"),
        (APP + 'cwd = "nowhere"', "nowhere is not a folder"),
        (APP + 'run_as = "no-such"\nsandbox = true', "'no-such', who is not a user here"),
        (APP + LISTEN + 'term = "wy6o"', "there is no terminfo entry 'wy6o'"),
        (APP + LISTEN.replace("ssh", "raw") + 'tls_certificate = "c.pem"', "c.pem: No such file"),
    ],
)
def test_check_names_what_would_not_work(file, text, complaint):
    status, output = check(file, text)
    assert status == 1
    assert complaint in output


def test_check_finds_files_open_to_everyone(file):
    assert check(file, APP)[0] == 0
    key = file.parent / "state" / "ssh_host_ed25519_key"
    key.parent.mkdir(exist_ok=True)
    key.touch()
    key.chmod(0o644)
    file.chmod(0o666)
    status, output = check(file, APP)
    assert status == 1
    assert f"{key} is open to every user" in output
    assert "can change this file" in output


@pytest.mark.parametrize(
    ("uid", "address", "more", "warning"),
    [
        (0, "127.0.0.1:1", "", "runs as root: a caller who gets a shell"),
        (4321, "[::]:1", "", "has the host keys, the accounts and every session"),
        (4321, "127.0.0.1:1", 'proxy_from = ["10.0.0.0/8"]', "runs unsandboxed"),
        (4321, "0.0.0.0:1", 'user = "desk1"', "makes anyone who can connect desk1"),
        (4321, "127.0.0.1:1", 'user = "desk1"', "runs unsandboxed"),
        (4321, "127.0.0.1:1", "", "runs unsandboxed"),
    ],
)
def test_a_risk_is_a_warning_that_says_what_is_at_stake(
    file, monkeypatch, uid, address, more, warning
):
    monkeypatch.setattr("os.geteuid", lambda: uid)
    status, output = check(file, APP + LISTEN.replace("127.0.0.1:1", address) + more)
    assert status == 0
    assert warning in output
    assert ("listen[1]" in output) == ("desk1" in warning)
    assert output.splitlines()[-1].startswith("Apart from")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (APP + LISTEN, "cannot listen on 127.0.0.1:{port}: Address already in use"),
        ('[apps.a]\ncommand = ["no-such"]', "{file}: apps.a: the program 'no-such' was not found"),
        ("wokers = 1", "{file}: unknown key wokers (did you mean 'workers'?)"),
    ],
    ids=["port", "program", "key"],
)
def test_a_server_that_cannot_start_says_why_in_one_line(file, text, complaint):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        file.write_text('state_dir = "state"\n' + text.replace(':1"', f':{port}"'))
        result = CliRunner().invoke(main, ["serve", "--config", str(file)], catch_exceptions=False)
    assert result.exit_code == 1
    assert result.output == f"termhost: {complaint.format(port=port, file=file)}\n"


def test_an_impossible_host_name_is_an_error_like_any_other():
    with pytest.raises(TermhostError, match="not a host's name"):
        listen_on(Endpoint("a..b", 1))


def uncommented_reference():
    text = (ROOT / "config" / "reference.toml").read_text()
    return re.sub(r"(?m)^#(?=\S)", "", text)


def test_the_reference_has_every_key():
    table = tomllib.loads(uncommented_reference())
    table["listen"] = table["listen"][0] | table["listen"][1]
    table["apps"] = table["apps"]["notes"] | table["apps"]["chat"]
    assert set(SECTIONS.values()) == set(models.Section.__subclasses__())
    for name, section in SECTIONS.items():
        assert set(table[name] if name else table) == set(section.model_fields), name


def test_the_reference_shows_the_true_defaults():
    text = (ROOT / "config" / "reference.toml").read_text()
    defaults = re.sub(r"(?m)^# Example.*\n#.*\n", "", text.partition("#[metrics]")[0])
    spelt_out = tomllib.loads(re.sub(r"(?m)^#(?=\S)", "", defaults))
    assert validate_config(spelt_out, ROOT, "") == validate_config(tomllib.loads(text), ROOT, "")


def test_the_examples_in_the_reference_are_valid():
    validate_config(tomllib.loads(uncommented_reference()), ROOT, "the reference")


def test_the_documentation_has_every_key_and_its_default():
    parts = re.split(r"(?m)^## ", (ROOT / "docs" / "configuration.md").read_text())
    for name, section in SECTIONS.items():
        [part] = [each for each in parts if re.match(rf"`\[+{name}\b" if name else "Top", each)]
        rows = dict(re.findall(r"(?m)^\| `(\w+)` \| (.*?) ?\|", part))
        fields = section.model_fields
        assert set(rows) == set(fields) - set(SECTIONS), name
        for key, default in rows.items():
            if isinstance(fields[key].default, int | str):
                assert tomllib.loads(f"it = {default.strip('`')}")["it"] == fields[key].default
