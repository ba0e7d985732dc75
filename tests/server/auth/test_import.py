"""`termhost user import`, the logins of imported users, and the names that everyone shares."""

import asyncio
import json
import sqlite3

import pytest
from click.testing import CliRunner

from termhost.cli import main
from termhost.store.foreign_accounts import read_dgamelaunch, read_shadow
from termhost.store.passwords import verify_password
from tests.support.apps import script
from tests.support.dgamelaunch import crypt, database
from tests.support.hosts import PASSWORD

DES = crypt("hunter2", "hu")
LONG = "twenty characters, and then some"


@pytest.fixture
def user(tmp_path):
    (tmp_path / "host.toml").write_text('state_dir = "state"')
    config = ["--config", str(tmp_path / "host.toml")]
    return lambda *words: CliRunner().invoke(main, ["user", *map(str, words), *config])


def test_it_is_all_or_nothing_and_reports_all_that_it_cannot_take(user, tmp_path):
    user("add", "bob", "--no-password")
    source = database(
        tmp_path / "dgl.db",
        ("Ada", "ada@example.org", DES, 0),
        ("4leaf", b"\xe9@example.org", DES, 2),
        ("ADA", "", DES, 0),
        ("Bob", "", DES, None),
        ("../x\x1b", "", DES, 0),
        ("\N{KELVIN SIGN}", "", DES, 0),
        ("plain", "", "my password", 0),
        ("slow", "", "$6$rounds=999999999$salt$" + "a" * 86, 0),
    )
    command = "import", source, "--from", "dgamelaunch"
    refused = user(*command)
    assert refused.exit_code == 1
    assert "nothing was imported: 6 cannot be taken, and 2 can" in refused.output
    assert "id 3, 'ADA': id 1 has Ada" in refused.output
    assert "id 4, 'Bob': the user bob exists already" in refused.output
    assert not any(secret in refused.output for secret in ("\x1b", "my password", DES))
    assert "Would import 2 accounts" in user(*command, "--skip-refused", "--dry-run").output
    assert len(json.loads(user("list", "--json").stdout)) == 1

    assert "Imported 2 accounts, 1 of them locked" in user(*command, "--skip-refused").output
    assert "Imported before: 2" in user(*command, "--skip-refused").output
    assert json.loads(user("list", "--json").stdout) == [
        {"name": "4leaf", "password": True, "keys": 0, "locked": True},
        {"name": "Ada", "password": True, "keys": 0, "email": "ada@example.org"},
        {"name": "bob", "password": False, "keys": 0},
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_flat_file_is_read_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "dgl-login"
    path.write_bytes(f"Ada:a@b.c:{DES}:\r\n\r\nbroken\r\n".encode(encoding))
    batch = read_dgamelaunch(path)
    assert [(each.spelling, each.email) for each in batch.entries.values()] == [("Ada", "a@b.c")]
    assert batch.problems == ["line 3: it is not username:email:password:env"]


def test_shadow_brings_every_usual_hash_and_its_locks(tmp_path):
    settings = ["ab", "$1$salt", "$5$salt", "$6$rounds=1000$salt", "$2b$04$" + "a" * 21 + "e"]
    hashes = [crypt("pässword", each) for each in [*settings, "$y$j75$saltsalt"]]
    lines = [f"u{number}:{each}:19000:0:99999:7:::" for number, each in enumerate(hashes)]
    lines += [f"root:{DES}:::::::", "_apt:*:::::::", f"off:!{DES}:::::::", f"old:{DES}::::::1:"]
    (tmp_path / "shadow").write_text("\n".join(lines))
    batch = read_shadow(tmp_path / "shadow")
    assert [name for name, each in batch.entries.items() if each.locked] == ["off", "old"]
    assert (len(batch.entries), batch.problems) == (len(hashes) + 2, [])
    for stored in hashes:
        assert asyncio.run(verify_password(stored, "pässword"))
        assert not asyncio.run(verify_password(stored, stored))


def test_imported_users_and_anonymous_watchers_come_in_by_the_shared_name(make_host):
    apps = {"game": script('echo "$0=$TERMHOST_USER."; read x', args=["{user}"], watch=True)}
    apps["game"]["mail_file"] = "mail"
    auth = {"shared_login": "play", "anonymous_watching": True, "guests": True}
    host = make_host(apps=apps, auth={**auth, "registration": True})
    source = database(
        host.folder / "dgl.db",
        ("McCoy", "", crypt(LONG[:20], "$6$salt"), 4),
        ("2FastAndFarAway7", "", DES, 0),
        ("Troll", "", DES, 2),
    )
    host.run("user", "import", source, "--from", "dgamelaunch")
    host.start()

    player = host.ssh("play", key=None).log_in("troll", "hunter2").expect("Login incorrect")
    player.log_in("mccoy", LONG).expect("McCoy=McCoy.")
    host.telnet().log_in("2fastandfaraway7", "hunter2").expect("2FastAndFarAway7=")
    with sqlite3.connect(host.state / "termhost.db") as stored:
        hashes = dict(stored.execute("SELECT name, password_hash FROM accounts"))
    assert [name for name in hashes if "argon2" not in hashes[name]] == ["troll"]
    again = host.ssh("McCoy", "lobby", key=None)
    again.answer("password:", LONG)
    again.expect("Welcome, McCoy").type("p")
    again.expect("Only the operator")

    newcomer = host.ssh("play", key=None)
    newcomer.answer("login:", "new")
    for name in ("play", "2345-6789-abcd-efgh"):
        newcomer.answer("Choose a name:", name)
        newcomer.expect(f"{name} is taken")
    newcomer.answer("Choose a name:", "4leaf")
    newcomer.answer("Choose a password:", PASSWORD)
    newcomer.answer("again:", PASSWORD)
    newcomer.expect("4leaf=4leaf.")

    listed = host.telnet()
    listed.answer("login:", "watch")
    listed.expect("Watch a session", "McCoy")
    host.ssh("watch", "game", key=None).expect("'game' has no session that you can watch")
    watcher = host.ssh("play", "watch", "mccoy", key=None).expect("McCoy=McCoy.")
    watcher.type("m")
    watcher.expect("Log in to send mail.")
    host.configure(auth={**auth, "anonymous_watching": False})
    host.run("reload")
    watcher.expect("Watching now needs an account.")
    assert len(host.events("session-start")) == 3
