"""The store on both engines, and what it does when PostgreSQL is away."""

import asyncio
import re
import socket
import sqlite3
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from termhost.config import Config, Endpoint, Limits, Settings
from termhost.daemon.checks import examine
from termhost.errors import TermhostError
from termhost.store import database as database_module
from termhost.store.accounts import Accounts
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.directory import Directory, Record
from termhost.store.engines import PostgreSQL, SQLite, parse_url
from termhost.store.nodes import FORGET_SECONDS, Node, Nodes
from termhost.store.schema import MIGRATIONS
from termhost.store.tokens import MAX_TOKENS, StoredLogin, TokenTable
from tests.support.clusters import frozen
from tests.support.hosts import free_port
from tests.support.postgres import PASSWORD, Postgres


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture
def run():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture
def open_database(run):
    opened = []
    yield lambda engine: opened.append(Database(engine)) or opened[-1]
    for database in opened:
        run(database.close())


@pytest.fixture(params=["sqlite", "postgresql"])
def connect(request, open_database, tmp_path):
    """Each call gives another connection to one empty database."""
    if request.param == "sqlite":
        return lambda: open_database(SQLite(tmp_path / "db"))
    url = request.getfixturevalue("postgres").new_database()
    return lambda: open_database(PostgreSQL(url))


def record(number, owner="ada", app="sh", node="a"):
    return Record(f"{number:010x}", owner, app, node, 1.0, 1.0)


def node(name):
    return Node(name, Endpoint("127.0.0.1", 1), takes_relays=True, draining=False)


async def together(work):
    return await asyncio.gather(*work, return_exceptions=True)


def test_claims_made_at_once_agree_on_one_session_and_keep_the_limits(connect, run):
    directories = [Directory(connect()) for _ in range(6)]

    def claim_all(make, **limits):
        claims = (each.claim(make(n), Limits(**limits)) for n, each in enumerate(directories))
        return [won for won in run(together(claims)) if "limit of 2" not in str(won)]

    for turn in range(10):
        winners = claim_all(lambda n: record(turn * 10 + n, f"user{turn}", node=f"n{n}"))  # noqa: B023
        assert winners == run(directories[0].owned_by(f"user{turn}")) * 6
    by_one_user = claim_all(
        lambda n: record(200 + n, app=f"a{n}", node=f"n{n}"), sessions_per_user=2
    )
    on_one_node = claim_all(lambda n: record(300 + n, f"u{n}", node="small"), sessions=2)
    assert [type(won) for won in by_one_user + on_one_node] == [Record] * 4


def test_a_session_is_given_up_only_while_its_node_has_no_lease_and_then_for_good(connect, run):
    database = connect()
    directory, nodes, old = Directory(database), Nodes(database), record(1)
    assert run(directory.publish([old], [])) == []
    run(directory.save_screens("a", {old.id: b"\0screen", "gone": b""}))
    assert run(directory.saved_screen(old.id)) == b"\0screen"

    run(nodes.renew(node("a"), 60))
    assert not run(directory.give_up(old))
    run(nodes.renew(node("a"), -1))
    assert run(directory.give_up(old))
    assert run(directory.publish([old], [])) == [old.id]
    assert (run(directory.all()), run(directory.saved_screen(old.id))) == ([], None)

    run(directory.publish([], [old.id]))
    assert run(database.rows("SELECT * FROM given_up")) == []


def test_a_row_that_is_only_missing_comes_back_unless_another_has_its_place(connect, run):
    directory = Directory(connect())
    newer = run(directory.claim(record(1, node="b"), Limits()))
    unlisted = record(3, "bob")._replace(attached=True, term="vt52", pid=7)
    assert run(directory.publish([record(2), unlisted], [])) == [record(2).id]
    assert sorted(run(directory.all())) == [newer, unlisted]


def test_a_node_that_is_long_lost_is_forgotten_with_its_sessions(connect, run):
    database = connect()
    directory, nodes = Directory(database), Nodes(database)
    run(nodes.renew(node("a"), -FORGET_SECONDS - 60))
    run(nodes.renew(node("b"), -60))
    run(directory.publish([record(1), record(2, "bob", node="b")], []))
    run(nodes.forget_long_lost())
    assert run(nodes.all()) == {"b": node("b")._replace(alive=False)}
    assert [each.owner for each in run(directory.all())] == ["bob"]


def test_an_older_schema_is_migrated_and_a_newer_one_refused(connect, run, monkeypatch):
    with monkeypatch.context() as older_termhost:
        older_termhost.setattr(database_module, "MIGRATIONS", MIGRATIONS[:1])
        run(connect().change("INSERT INTO nodes VALUES ('a', '127.0.0.1', 1, FALSE, NOW + 60)"))
    assert run(Nodes(connect()).all()) == {"a": node("a")}

    monkeypatch.setattr(database_module, "MIGRATIONS", MIGRATIONS[:1])
    with pytest.raises(DatabaseUnavailable, match="knows only up to 1; upgrade termhost"):
        run(connect().check())


@pytest.mark.parametrize(("free", "cause"), [(0, "the disk is full"), (1 << 30, "disk I/O error")])
def test_a_full_disk_is_named(tmp_path, monkeypatch, free, cause):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=free))
    assert SQLite(tmp_path / "db").explain(sqlite3.OperationalError("disk I/O error")) == cause


def test_text_comes_back_as_text_whatever_the_encoding(postgres, open_database, run):
    database = open_database(PostgreSQL(postgres.new_database()))
    assert run(database.value("SHOW server_encoding")) == "SQL_ASCII"
    odd = record(1, app="日本")
    assert run(Directory(database).claim(odd, Limits())) == odd


def test_a_sqlite_that_is_too_old_is_named(tmp_path, open_database, run, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    wanted = "this Python has SQLite 3.22.0, and termhost needs 3.24 or later"
    errors = examine(Settings(config=Config(state_dir=tmp_path))).errors
    assert any(wanted in error for error in errors)
    with pytest.raises(TermhostError, match=wanted):
        run(open_database(SQLite(tmp_path / "db")).check())


def test_no_statement_needs_a_later_sqlite():
    later = r"\b(RETURNING|IIF|NULLS (FIRST|LAST)|(DROP|RENAME) COLUMN|(RIGHT|FULL) JOIN|STRICT)\b"
    modules = list(Path(database_module.__file__).parent.glob("*.py"))
    assert len(modules) > 5
    assert [path.name for path in modules if re.search(later, path.read_text())] == []


def test_a_restart_between_two_uses_goes_unnoticed(postgres, open_database, run):
    database = open_database(PostgreSQL(postgres.url))
    run(database.check())
    postgres.stop()
    postgres.start()
    assert run(database.value("SELECT '100%'")) == "100%"


def test_work_whose_answer_is_lost_is_not_done_again(postgres, open_database, run):
    database = open_database(PostgreSQL(postgres.new_database()))
    run(database.change("CREATE TABLE marks (n INTEGER)"))

    def commit_and_lose_the_line(sql):
        sql.change("INSERT INTO marks VALUES (1)")
        sql.value("SELECT pg_terminate_backend(pg_backend_pid())")

    with pytest.raises(DatabaseUnavailable):
        run(database.run(commit_and_lose_the_line))
    assert run(database.value("SELECT count(*) FROM marks")) == 1


def test_a_frozen_server_does_not_keep_the_connection(postgres, open_database, run, monkeypatch):
    database = open_database(PostgreSQL(postgres.url))
    backend = run(database.value("SELECT pg_backend_pid()"))
    with frozen(backend):
        with monkeypatch.context() as impatient:
            impatient.setattr(database_module, "WAIT_SECONDS", 0.3)
            with pytest.raises(DatabaseUnavailable, match="does not answer"):
                run(database.check())
        assert run(database.value("SELECT pg_backend_pid()")) != backend


def test_all_who_wait_share_one_failed_attempt_to_connect(open_database, run):
    attempts = []

    class Stalling(PostgreSQL):
        all_have_asked = threading.Event()

        def open(self):
            attempts.append(self.all_have_asked.wait(30))
            super().open()

    async def release():
        Stalling.all_have_asked.set()

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        database = open_database(Stalling(f"postgresql://127.0.0.1:{closed.getsockname()[1]}/x"))
        *errors, _ = run(together([*(database.check() for _ in range(500)), release()]))
        assert {type(error) for error in errors} == {DatabaseUnavailable}
        assert attempts == [True]
        run(together([database.check()]))
        assert attempts == [True, True]


@pytest.mark.parametrize(
    "rest",
    [
        "ada:hush%hush@127.0.0.1/db",
        "ada:hush@hush@127.0.0.1/db",
        "ada:hush/hush@127.0.0.1/db",
        "ada:12/hush@127.0.0.1/db",
        "ada:hush/x?hush@127.0.0.1/db",
        "ada:hush@[::1/db",
        "ada:hush%00@127.0.0.1/db",
        "ada:hush%ff@127.0.0.1/db",
        "ada:hush",
        "127.0.0.1/db?password=hush&hush",
    ],
)
def test_a_miswritten_url_is_refused_without_being_quoted(rest):
    with pytest.raises(TermhostError, match="must be a URL") as refusal:
        parse_url(f"postgresql://{rest}")
    assert "hush" not in str(refusal.value)
    assert refusal.value.__context__ is None


def test_a_url_may_have_all_that_libpq_allows():
    assert parse_url("postgres://a:p%40%2F?@h1:1,h2:2/db?sslmode=require&application_name=a@b") == {
        "user": "a",
        "password": "p@/?",
        "host": "h1,h2",
        "port": "1,2",
        "dbname": "db",
        "sslmode": "require",
        "application_name": "a@b",
    }
    assert parse_url("postgresql:///db?host=/run/postgresql")["host"] == "/run/postgresql"


def test_errors_name_the_cause_and_not_the_password(postgres, open_database, run):
    for url, cause in [
        (postgres.url.replace(PASSWORD, PASSWORD + "x"), "password authentication failed"),
        (postgres.url + "_absent", "does not exist"),
        (postgres.url.replace(str(postgres.port), str(free_port())), "refused"),
    ]:
        with pytest.raises(DatabaseUnavailable, match=cause) as error:
            run(open_database(PostgreSQL(url)).check())
        assert PASSWORD not in str(error.value)


def test_tokens_are_limited_and_expire_and_each_removal_is_announced(connect, run):
    database, ada = connect(), StoredLogin("ada", "password", "hash")
    table, accounts = TokenTable(database), Accounts(database)
    hashes = [f"{number:02}" for number in range(MAX_TOKENS + 1)]
    run(table.add("bob's", ada._replace(identity="bob")))
    for each in hashes:
        run(table.add(each, ada))
        run(database.change("UPDATE tokens SET created = created - 100"))
    assert run(table.present([*hashes, "bob's"])) == {*hashes[1:], "bob's"}
    assert [run(table.get(hashes[-1], seconds)) for seconds in (99, 199.0)] == [None, ada]
    run(table.remove("unknown"))
    run(table.remove_older_than(199.0))
    assert run(table.present([*hashes, "bob's"])) == {hashes[-1]}
    assert run(accounts.revision()) == 2
