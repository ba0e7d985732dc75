"""What is counted or sent for a whole cluster: node numbers, chosen encodings, mail and `wall`."""

import asyncio

import pytest

from termhost.config import Limits
from termhost.store.accounts import Accounts
from termhost.store.database import Database
from termhost.store.directory import Directory, Record
from termhost.store.engines import PostgreSQL, SQLite
from termhost.store.foreign_accounts import read_dgamelaunch
from termhost.store.transfer import transfer
from tests.support import dgamelaunch
from tests.support.apps import script
from tests.support.clusters import form_cluster
from tests.support.postgres import Postgres


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


def test_claims_made_at_once_get_different_numbers_up_to_the_limit(postgres):
    url = postgres.new_database()

    async def claim(number):
        database, new = Database(PostgreSQL(url)), Record(*[f"{number:010x}"] * 2, "door", "", 1, 1)
        try:
            await Directory(database).claim(new._replace(node=new.id), Limits(), max_sessions=3)
            return (await Directory(database).terms_of(new)).node_number
        finally:
            await database.close()

    async def claim_all():
        return await asyncio.gather(*map(claim, range(8)), return_exceptions=True)

    results = asyncio.run(claim_all())
    assert sorted(each for each in results if "is full" not in str(each)) == [1, 2, 3]


def test_two_nodes_act_as_one(make_host, postgres):
    door = script(
        'echo "node $TERMHOST_NODE, $TERMHOST_ENCODING"; read x',
        max_sessions=1,
        encodings=["cp437"],
        watch=True,
        mail_file="mail",
    )
    hosts = [make_host(apps={"door": door}) for _ in "ab"]
    a, b = form_cluster(hosts, postgres.new_database())
    lobby = b.ssh("ada", "lobby").expect("o) encoding")
    lobby.type("o")
    lobby.expect("2) cp437").type("2")
    lobby.expect("read as cp437")

    player = a.ssh("ada").expect("node 1, cp437")
    b.ssh("bob").expect("door is full")
    watcher = b.ssh("bob", "watch", "ada").expect("node 1")
    watcher.type("mhello\r")
    watcher.expect("delivered")
    assert (a.folder / "mail").read_text() == "bob:hello\n"
    assert "Callers told: 3." in b.run("wall", "good", "night").stdout
    for caller in (lobby, player, watcher):
        caller.expect("From the operator: good night")


def test_imported_accounts_move_on_to_postgresql_whole(tmp_path, postgres):
    source = dgamelaunch.database(tmp_path / "dgl.db", ("Ada", "a@b.c", "a" * 13, 6))

    async def move():
        one, other = (
            Database(SQLite(tmp_path / "db")),
            Database(PostgreSQL(postgres.new_database())),
        )
        await Accounts(one).take_in(read_dgamelaunch(source), skip_refused=False, dry_run=False)
        await transfer(one, other)
        found = [await Accounts(each).all() for each in (one, other)]
        await asyncio.gather(one.close(), other.close())
        return found

    before, [after] = asyncio.run(move())
    assert before == [after]
    assert (after.identity, after.locked, after.fixed_password) == ("Ada", True, True)
