"""Moving from SQLite to PostgreSQL, and sharing that without being a cluster."""

import shutil

import pytest

from termhost.cli.shared import with_database
from termhost.config.file import load_config
from termhost.store.accounts import Accounts
from termhost.store.guests import ResumeCodes
from tests.support.clusters import query, shell_pid
from tests.support.hosts import PASSWORD
from tests.support.operators import user_command
from tests.support.postgres import Postgres


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


def test_accounts_codes_and_running_sessions_move_over(serve, make_host, postgres):
    host = serve()
    shell = shell_pid(host.ssh())

    def with_codes(work):
        return with_database(load_config(host.config_file), lambda db: work(ResumeCodes(db)))

    code = with_codes(lambda codes: codes.issue("guest-x"))
    assert "first add database" in host.run("migrate", check=False).stderr

    host.configure(database=postgres.new_database())
    assert "accounts: 2, account keys: 2, resume codes: 1" in host.run("migrate").stdout
    assert "accounts: 0, account keys: 0, resume codes: 0" in host.run("migrate").stdout
    host.stop()
    (host.state / "termhost.db").unlink()
    host.start()
    assert shell_pid(host.ssh()) == shell_pid(host.telnet().log_in("ada", PASSWORD)) == shell
    assert with_codes(lambda codes: codes.redeem(code)) == "guest-x"

    # With no [cluster], a second server has no way to the session, and starts no other.
    other = make_host(database=host.config["database"]).start()
    shutil.copy(host.key, other.key)
    shutil.copy(host.key.with_suffix(".pub"), other.key.with_suffix(".pub"))
    assert "That session is on another server" in other.ssh().until_closed().text
    assert query(host.config["database"], "SELECT pid FROM sessions") == [(shell,)]


def test_nothing_is_copied_if_a_name_is_anothers_in_the_target(make_host, postgres):
    host = make_host().add_user("ada", "bob")
    host.configure(database=postgres.new_database())
    host.add_user("bob")
    assert "another user called bob; nothing was copied" in host.run("migrate", check=False).stderr
    assert query(host.config["database"], "SELECT name FROM accounts") == [("bob",)]


def test_identities_and_locks_move_over_and_no_removal_is_undone(make_host, postgres):
    host = make_host().add_user("ada", "bob")
    user_command(host, "remove", "ada")
    user_command(host.add_user("ada"), "lock", "bob")
    host.configure(database=postgres.new_database())
    assert "locks: 1, removals: 1" in host.run("migrate").stdout
    moved = with_database(load_config(host.config_file), lambda db: Accounts(db).all())
    assert [(each.identity, each.locked) for each in moved] == [("ada+2", False), ("bob", True)]

    user_command(host, "remove", "bob")
    assert "bob has been removed from the target" in host.run("migrate", check=False).stderr
