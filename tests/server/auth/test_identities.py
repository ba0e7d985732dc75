"""What belongs to whom: a name that is used again, and an installation of the release."""

import contextlib
import os
import shutil
import signal
import sqlite3

import pytest

from tests.server.test_formats import STATE
from tests.support.apps import script
from tests.support.hosts import PASSWORD, Host
from tests.support.operators import reload, user_command
from tests.support.released import released
from tests.support.waiting import is_running, until

HOME = script(
    'echo "$TERMHOST_USER in ${PWD##*/} as $WHO has [$(ls)], pid $$."; touch diary; read line',
    cwd="homes/{user}",
    env={"WHO": "{user}"},
    record=True,
    watch=True,
)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("identities"),
        apps={"home": HOME},
        auth={"registration": True},
        listen=[{"protocol": "ssh"}, {"protocol": "raw", "user": "desk", "term": "xterm"}],
    )
    with contextlib.closing(host):
        yield host.start()


def recordings_of(host, name):
    caller = host.ssh(name, "lobby").expect("r) recordings")
    caller.type("r")
    caller.find(r"(?s)Your recordings.* UTC.*q\) back|You have no recordings")
    return caller.text.count(" UTC")


def test_the_next_holder_of_a_name_inherits_nothing(host):
    first = host.add_user("ada").ssh().expect("ada in ada as ada has []")
    app = int(first.find(r"pid (\d+)\.")[1])
    first.hang_up()
    host.await_event("detach", user="ada")
    until((host.folder / "homes/ada/diary").exists)
    os.kill(app, signal.SIGKILL)
    host.await_event("app-exit", user="ada")
    waiting = host.ssh().expect("The program ended")

    user_command(host, "remove", "ada")
    second = host.add_user("ada").ssh().expect("ada in ada+2 as ada+2 has []")
    with contextlib.suppress(OSError):
        waiting.type("\r")
    assert "ada+2" not in waiting.expect("removed.").until_closed().text
    assert recordings_of(host, "ada") == 1
    assert (host.folder / "homes/ada/diary").exists()

    host.ssh("ada", "watch", "ada").expect("ada in ada+2")
    assert [session["user"] for session in host.sessions()] == ["ada"]
    user_command(host, "remove", "ada")
    second.until_closed()
    assert recordings_of(host.add_user("ada"), "ada") == 0
    host.ssh().expect("ada in ada+3 as ada+3 has []")


def test_registering_takes_over_no_folder_that_is_there(host):
    (host.folder / "homes/cleo/secrets").mkdir(parents=True)
    caller = host.ssh("new")
    caller.answer("Choose a name:", "cleo")
    caller.answer("Choose a password:", PASSWORD)
    caller.answer("again:", PASSWORD)
    caller.expect("cleo in cleo+2 as cleo+2 has []")

    late = host.ssh("new")
    late.answer("Choose a name:", "dora")
    reload(host, auth={})
    late.answer("Choose a password:", PASSWORD)
    late.answer("again:", PASSWORD)
    late.expect("Registration has been closed.").until_closed()


def test_a_listeners_user_follows_the_account_of_that_name(host):
    mark = host.raw().find(r"desk in desk .* pid \d+\.")[0]
    host.add_user("desk")
    user_command(host, "lock", "desk")
    host.raw().expect("Your account has been locked.").until_closed()
    user_command(host, "unlock", "desk")
    caller = host.raw().expect(mark)
    user_command(host, "remove", "desk")
    caller.until_closed()
    caller = host.raw().expect("desk in desk+2 as desk+2 has []")

    ssh, raw = host.config["listen"]
    reload(host, listen=[ssh, raw | {"allow_from": ["192.0.2.0/24"]}])
    caller.expect("Calls from your address are no longer taken.").until_closed()


def test_the_database_of_the_release_is_migrated_with_every_row(make_host):
    def contents():
        with contextlib.closing(sqlite3.connect(host.state / "termhost.db")) as database:
            tables = ("migrations", "accounts", "account_keys", "resume_codes", "sessions")
            return [database.execute(f"SELECT * FROM {table}").fetchall() for table in tables]

    host = make_host()
    shutil.copytree(STATE, host.state, dirs_exist_ok=True)
    versions, *before = contents()
    assert len(versions) == 2
    assert all(before)
    assert user_command(host, "unlock", "ada") == "ada was not locked.\n"
    versions, *after = contents()
    assert len(versions) > 2
    assert after == before


def test_what_users_had_under_the_release_stays_theirs_until_they_are_removed(make_host):
    host, password = make_host(apps={"home": HOME}), "ten \N{MICRO SIGN}m wide 7"
    with released():
        host.run("user", "add", "ada", "--password-stdin", input=password)
        host.start()
    mark = host.telnet().log_in("ada", password).find(r"ada in ada as ada has \[\], pid (\d+)\.")
    host.restart(signal.SIGKILL)

    caller = host.ssh(key=None)
    caller.answer("password:", password)
    caller.expect(mark[0]).type("\r")
    caller.until_closed()
    caller = host.telnet().log_in("ada", password).expect("ada in ada as ada has [diary]")
    app = int(caller.find(r"pid (\d+)\.")[1])
    user_command(host, "add-key", "ada", host.key.with_suffix(".pub"))
    assert recordings_of(host, "ada") == 2

    host.stop()
    user_command(host, "remove", "ada")
    until(lambda: not is_running(app), "the app to end")
