"""The build hook, with a stand-in for npm, and when `serve` listens on the web unasked."""

import contextlib
import importlib.util
import json
import shutil
import socket
from pathlib import Path

import pytest

from termhost.cli import quick
from termhost.cli.quick import Flags, QuickServer
from termhost.config import Endpoint
from termhost.daemon.checks import examine
from termhost.frontends.web import files
from tests.support.hosts import free_port

CHECKOUT = Path(__file__).parents[3]
WEB = Path("server/termhost/frontends/web")
NPM = """#!/bin/sh
echo run >> "$0.runs"
[ -e "$0.offline" ] && { echo no network >&2; exit 1; }
for name in xterm addon-fit addon-unicode11 addon-web-links; do
    mkdir -p node_modules/@xterm/$name/lib node_modules/@xterm/$name/css
    (cd node_modules/@xterm/$name; touch LICENSE lib/$name.js css/$name.css)
done
"""


def test_the_lock_file_pins_every_package_and_names_no_registry():
    text = (CHECKOUT / WEB / "package-lock.json").read_text()
    packages = [each for name, each in json.loads(text)["packages"].items() if name]
    assert [each["integrity"][:7] for each in packages] == ["sha512-"] * 4
    assert "://" not in text


def test_xterm_is_fetched_once_for_each_lock_file_and_a_failure_loses_nothing(
    tmp_path, monkeypatch
):
    shutil.copytree(CHECKOUT / WEB, tmp_path / WEB, ignore=shutil.ignore_patterns("xterm"))
    spec = importlib.util.spec_from_file_location(
        "hook", shutil.copy(CHECKOUT / "hatch_build.py", tmp_path)
    )
    spec.loader.exec_module(hook := importlib.util.module_from_spec(spec))
    (tmp_path / "npm").write_text(NPM)
    (tmp_path / "npm").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")

    assert [hook.provide(), hook.provide()] == [None, None]
    assert (tmp_path / "npm.runs").read_text() == "run\n"
    with (tmp_path / WEB / "package-lock.json").open("a") as lock:
        lock.write("\n")
    (tmp_path / "npm.offline").touch()
    assert "no network" in hook.provide()
    assert (tmp_path / WEB / "xterm" / "xterm.js").exists()


def quick_server(folder, words=(), web=None):
    return QuickServer(Flags(words, False, {"ssh": None, "web": web}, {}, folder))


@pytest.mark.parametrize(
    ("words", "taken", "listens"), [((), False, True), ((), True, False), (("sh",), False, False)]
)
def test_only_the_demo_takes_a_web_port_unasked(tmp_path, monkeypatch, words, taken, listens):
    address = Endpoint("127.0.0.1", free_port())
    monkeypatch.setattr(quick, "DEMO_WEB", address)
    monkeypatch.setattr(quick, "has_xterm", lambda: True)
    with socket.create_server(address) if taken else contextlib.nullcontext():
        listen = quick_server(tmp_path, words).settings.config.listen
    assert [each.address for each in listen if each.protocol == "web"] == [address] * listens


def test_the_owners_password_has_the_same_hash_at_the_next_start(tmp_path):
    first, second = (quick_server(tmp_path, ("sh",)).settings.host_account for _ in range(2))
    (tmp_path / "owner-password").unlink()
    third = quick_server(tmp_path, ("sh",)).settings.host_account
    assert first.password_hash == second.password_hash != third.password_hash


def test_a_listener_without_xterm_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_XTERM", tmp_path / "none")
    found = examine(quick_server(tmp_path, web=Endpoint("127.0.0.1", 0)).settings)
    assert (found.errors, found.failures) == ([], [f"listen[2]: {files.NO_XTERM}"])
