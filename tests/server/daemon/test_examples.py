"""The examples in config/, served as they are but for their ports."""

import re
import tomllib

import pytest

from termhost.config.file import load_config
from tests.support.deployed import ROOT, require_sandbox
from tests.support.hosts import PASSWORD
from tests.support.programs import require

EXAMPLES = ROOT / "config"


@pytest.fixture
def example(make_host):
    def make(name):
        config = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
        for listener in config["listen"]:
            del listener["address"]
        return make_host(**config)

    return make


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_each_loads_and_listens_on_loopback_only(path):
    assert {listener.address.host for listener in load_config(path).listen} == {"127.0.0.1"}


def shown_configurations():
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]):
        for block in re.findall(r"(?s)```toml\n(.*?)```", page.read_text()):
            yield page.name, tomllib.loads(block)
    for path in (*EXAMPLES.glob("*.toml"), *ROOT.glob("deploy/*/termhost.toml")):
        yield str(path.relative_to(ROOT)), tomllib.loads(path.read_text())


def test_every_example_confines_its_apps_and_guards_a_port_that_is_a_user():
    examples = list(shown_configurations())
    apps = [(where, app) for where, table in examples for app in table.get("apps", {}).values()]
    assert {"README.md", "configuration.md", "config/wyse.toml"} <= {where for where, _ in apps}
    programs = [(where, app) for where, app in apps if "command" in app]
    assert [each for each in programs if not (each[1].get("sandbox") or "run_as" in each[1])] == []
    for where, table in examples:
        for listener in table.get("listen", []):
            assert "user" not in listener or "allow_from" in listener, where


def test_nethack_is_begun_over_telnet_and_finished_over_ssh(example):
    require("nethack-console", "nethack-console")
    require_sandbox()
    host = example("nethack").start()

    line = host.telnet(term="vt100")
    line.answer("login:", "new")
    line.answer("Choose a name:", "ada-l")
    line.answer("Choose a password:", PASSWORD)
    line.answer("again:", PASSWORD)
    line.expect("1) Play NetHack").type("1")
    line.expect("Shall I pick").type("y")
    line.expect("Is this ok?").type("y")
    line.expect("Go bravely", "--More--").type("\x1b\x1b\x1b")
    line.until(lambda: "Go bravely" not in line.text and "Ada_l the" in line.text)
    line.type("s\x1b\x1bi")
    line.expect("(end)")
    carried = line.find(r"a - (an?|\d+) \S+ \S+")[0]
    line.hang_up()

    again = host.ssh("ada-l", key=None)
    again.answer("password:", PASSWORD)
    again.expect("session waiting").type("1")
    again.expect(carried).type("\x1b")
    again.until(lambda: carried not in again.text and "@" in again.text)
    again.type("!")
    again.expect("Unknown command '!'").type("S")
    again.expect("Really save?").type("y")

    def is_over():
        again.type("\r" if "--More--" in again.text else "")
        return "Press Enter for the lobby" in again.text

    again.until(is_over)
    [saved] = (host.folder / "players" / "ada-l" / "save").iterdir()
    assert "ada_l" in saved.name
    host.ssh("ada-l", "scores", key=None).answer("password:", PASSWORD)
    host.callers[-1].expect("Cannot find any current entries")


def test_a_wyse_desk_is_always_in_its_own_session(example):
    require("nano", "nano")
    require_sandbox()
    host = example("wyse").add_user("supervisor").start()
    first, second = (host.raw(port, term="wy60").expect("GNU nano") for port in host.ports[:2])
    first.type("12 crates of bolts")
    first.expect("12 crates of bolts")
    second.type("7 drums of oil")
    assert "bolts" not in second.expect("7 drums of oil").text
    host.ssh("supervisor", "watch", "desk1").expect("12 crates of bolts")
    first.type("\x0f")
    first.expect("File Name to Write").type("\r")
    first.expect("Wrote 1 line")
    assert (host.folder / "desks/desk1/stock.txt").read_text() == "12 crates of bolts\n"


def test_guests_and_members_share_the_wall_of_the_bbs(example):
    require("nano", "nano")
    require_sandbox()
    host = example("bbs").add_user("sysop").start()
    guest = host.telnet().expect("CARRIER LOUNGE")
    guest.answer("login:", "guest")
    guest.answer("earlier code:", "")
    assert "Tidy" not in guest.expect("1) Bulletin", "Your choice").text
    guest.type("1")
    guest.expect("░▒▓█ No news is good news.").answer("for the lobby.", "")
    guest.expect("2) The wall").type("2")
    guest.expect("Your line:").type("first!\r")
    guest.expect("Press Enter")
    host.ssh("sysop", "sysop").expect("GNU nano", ": first!")
    host.ssh("sysop", "notes").expect("notes.txt")
