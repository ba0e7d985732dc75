"""Running a server: reloading, the log, metrics, addresses, and the command's own help."""

import contextlib
import json
import logging
import re
import signal
import socket
import struct
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from termhost.cli import main
from termhost.config import Limits
from termhost.daemon.monitoring import _GAUGES, MAX_CLIENTS, MAX_REQUEST_BYTES
from termhost.frontends.proxy import V2_SIGNATURE
from termhost.log import LineFormatter
from tests.support.deployed import ROOT
from tests.support.hosts import PASSWORD, SHELL, Host, free_port
from tests.support.metrics import get, metrics_table, samples
from tests.support.waiting import PATIENCE

APPS = {"sh": SHELL, "other": SHELL}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("operations"),
        apps=APPS,
        listen=[
            {"protocol": "ssh"},
            {"protocol": "telnet", "term": "xterm"},
            {"protocol": "raw", "term": "xterm", "proxy_from": ["127.0.0.2"]},
            {"protocol": "raw", "term": "xterm", "address": f"[::1]:{free_port()}"},
        ],
        metrics=metrics_table(),
    )
    with contextlib.closing(host):
        yield host.add_user("ada", "bob").start()


def test_a_reload_applies_at_once_and_a_bad_file_changes_nothing(host):
    shell = host.ssh("ada", "sh").expect("ready>")
    stale = host.ssh("bob").expect("2) other")
    host.configure(banner="Fresh news", apps=APPS | {"other": SHELL | {"users": ["ada"]}})
    assert host.run("reload").stdout == "Reloaded.\n"
    stale.type("2")
    stale.expect("other is no longer offered.", "Fresh news")

    host.config_file.write_text('baner = "Stale news"')
    refused = host.run("reload", check=False)
    assert refused.returncode == 1
    assert "(did you mean 'banner'?); the old configuration stays" in refused.stderr
    host.process.send_signal(signal.SIGHUP)
    assert "unknown key baner" in host.await_event("reload-failed")["cause"]
    host.configure(banner="Stale news", apps={"sh": {"command": ["no-such"]}})
    assert "'no-such' was not found" in host.run("reload", check=False).stderr
    host.telnet().expect("Fresh news")

    host.configure(banner="Later news", apps=APPS, workers=2)
    host.process.send_signal(signal.SIGHUP)
    host.await_event("reloaded", needs_restart="workers")
    host.configure(workers=1)
    host.telnet().expect("Later news")
    shell.type("echo alive$?\r")
    shell.expect("alive0")


def test_a_call_is_logged_with_its_address_and_no_secret(host):
    caller = host.raw(host.port("telnet"), source="127.0.0.7")
    caller.log_in("hunter2", "swordfish").log_in("ada", "tuna salad").log_in("ada", PASSWORD)
    caller.expect("2) other").type("2")
    caller.expect("ready>").hang_up()
    host.await_event("detach", address="127.0.0.7")
    events = [
        each for each in map(json.loads, host.log.splitlines()) if "127.0.0.7" in each.values()
    ]
    assert [(each["event"], each.get("user")) for each in events[:5]] == [
        ("connect", None),
        ("login-failed", None),
        ("login-failed", "ada"),
        ("login", "ada"),
        ("attach", "ada"),
    ]
    assert not re.search(f"hunter2|swordfish|tuna|{PASSWORD}", host.log)


def test_ipv6(host):
    host.raw(host.ports[3], host="::1").log_in("bob", PASSWORD).expect("Welcome, bob")
    host.await_event("login", address="::1")


def test_a_proxy_header_counts_only_from_a_trusted_address(host):
    addresses = bytes([192, 0, 2, 2, 127, 0, 0, 1, 0, 1, 0, 1])
    for header, address in [
        (b"PROXY TCP4 192.0.2.1 127.0.0.1 1 1\r\n", "192.0.2.1"),
        (V2_SIGNATURE + struct.pack("!BBH", 0x21, 0x11, 12) + addresses, "192.0.2.2"),
        (V2_SIGNATURE + struct.pack("!BBH", 0x20, 0, 0), "127.0.0.2"),
    ]:
        caller = host.raw(source="127.0.0.2")
        caller.type(header + f"bob\r{PASSWORD}\r".encode())
        caller.expect("Welcome, bob")
        host.await_event("login", address=address)

    caller = host.raw(source="127.0.0.2")
    caller.type("bob\r\n")
    assert caller.until_closed().received == b""
    assert "does not begin with a PROXY header" in host.await_event("handshake-failed")["cause"]

    caller = host.raw(source="127.0.0.3")
    caller.type("PROXY TCP4 192.0.2.3 127.0.0.1 1 1\r\n")
    caller.answer("Password:", "x")
    host.await_event("login-failed", address="127.0.0.3")
    assert "192.0.2.3" not in host.log


def test_metrics_and_health(host):
    before = samples(host)
    host.ssh("bob", "sh").expect("ready>")
    after = samples(host)
    for name in ("login", "termhost_sessions", "termhost_sessions_attached"):
        assert after[name] == before.get(name, 0) + 1
    assert after["termhost_worker_up"] == after["termhost_keeper_up"] == 1

    assert get(host, "/")[0] == 404
    with pytest.raises(OSError):
        get(host, "/healthz?" + "x" * MAX_REQUEST_BYTES)
    assert get(host, "/healthz") == (200, "ok\n")
    (host.state / "draining").touch()
    assert get(host, "/healthz") == (503, "draining\n")
    (host.state / "draining").unlink()


def test_the_metrics_port_has_a_limit_of_clients(host):
    port = int(host.config["metrics"]["address"].partition(":")[2])
    with contextlib.ExitStack() as stack:
        for _ in range(MAX_CLIENTS):
            stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        with pytest.raises(ConnectionError):
            get(host, "/healthz")


def test_no_value_can_forge_a_line_or_a_field():
    value = 'x address=192.0.2.9\n\x1b[2J"\u2028' + "y" * 1000
    record = logging.makeLogRecord({"msg": "event", "levelname": "INFO", "fields": {"a": value}})
    text, as_json = (LineFormatter(form).format(record) for form in (False, True))
    assert json.loads(text.partition(" info event a=")[2]) == value[:500]
    assert json.loads(as_json)["a"] == value[:500]
    assert (text + as_json).isprintable()


def test_a_log_that_nobody_reads_holds_up_nothing():
    chatter = "from termhost import log; log.start('text', 'info')\n"
    chatter += "for _ in range(12_000): log.info('event', a='x' * 100)"
    with subprocess.Popen([sys.executable, "-c", chatter], stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
        assert b"Traceback" not in process.stderr.read()


def commands(group, path=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield (*path, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))


def test_every_command_has_help_with_an_example():
    for words in [(), *commands(main)]:
        # The keeper is another program, which would take this process over.
        if words != ("keeper",):
            output = CliRunner().invoke(main, [*words, "--help"]).output
            assert re.search(rf"(?s)Examples?:.* termhost {' '.join(words)}", output), words
    assert re.fullmatch(r"termhost \d+\.\d+\S*\n", CliRunner().invoke(main, ["--version"]).output)


def test_the_docs_have_every_event_and_metric():
    page = (ROOT / "docs" / "monitoring.md").read_text()
    source = "".join(path.read_text() for path in (ROOT / "server").rglob("*.py"))
    events = set(re.findall(r'log\.(?:info|warning)\(\s*"([a-z-]+)"', source))
    assert "login-failed" in events
    names = events | {f"termhost_{name}" for name in _GAUGES}
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_the_docs_have_every_limit_that_a_caller_can_meet():
    page, source = (ROOT / "docs" / "limits.md").read_text(), ROOT / "server" / "termhost"
    constants = set()
    for package in ("frontends", "lobby", "auth", "calls", "store", "daemon"):
        text = "".join(path.read_text() for path in (source / package).rglob("*.py"))
        found = re.findall(r"(?m)^(MAX_\w+) =", text)
        assert found, f"{package} has moved, or has no limit"
        constants.update(found)
    keys = set(Limits.model_fields) - {"exempt"}
    assert {name for name in constants | keys if f"`{name}`" not in page} == set()
    for file, names in re.findall(r"`([\w/]+\.py)`: ([^;|]+)", page):
        for name in re.findall(r"\w+", names):
            assigned = rf"(?m)^(\w+, )*{name}(, \w+)* = "
            assert re.search(assigned, (source / file).read_text()), f"{file} has no {name}"
