"""A new server takes calls before it has taken back every session."""

import asyncio
import signal

import pytest

from termhost.sessions.storage.recovery_queue import RecoveryQueue
from tests.support.hosts import SHELL
from tests.support.workers import worker

APPS = ("one", "two", "three")


@pytest.fixture
def killed(serve):
    """A host whose server is dead, and the ids of the sessions that it left."""
    host = serve(apps=dict.fromkeys(APPS, SHELL))
    for app in APPS:
        caller = host.ssh("ada", app).expect("ready>")
        caller.type(f"in {app}")
        caller.expect(f"in {app}")
    ids = {each["app"]: each["id"] for each in host.sessions()}
    host.stop(signal.SIGKILL)
    return host, ids


def as_next_worker(host, story, unlisted=()):
    async def run():
        async with worker(host, unlisted) as (sessions, directory):
            await story(sessions, directory)

    asyncio.run(run())


def test_sessions_that_wait_are_counted_listed_and_found(killed):
    host, ids = killed

    async def story(sessions, directory):
        assert (len(sessions), sessions.by_id) == (3, {})
        await sessions.publish(recheck=True)
        assert {record.id for record in await directory.all()} == set(ids.values())
        assert "in two" in (await sessions.get(ids["two"])).window().text
        assert {session.id for session in await sessions.all()} == set(ids.values())

    as_next_worker(host, story)


def test_one_that_the_directory_lacks_is_back_before_any_call(killed):
    host, ids = killed

    async def story(sessions, directory):
        assert list(sessions.by_id) == [ids["two"]]
        assert (await directory.get(ids["two"])).app == "two"

    as_next_worker(host, story, unlisted=[ids["two"]])


def test_a_server_that_stops_before_they_are_back_loses_none(killed):
    host, _ = killed
    as_next_worker(host, lambda sessions, directory: asyncio.sleep(0))
    host.start()
    for app in APPS:
        host.ssh("ada", app).expect(f"in {app}")


def test_the_one_that_is_asked_for_goes_next_and_each_goes_once():
    async def order():
        revived = []

        async def recover_one(session):
            await asyncio.sleep(0)
            revived.append(session)

        recovery_queue = RecoveryQueue(recover_one)
        recovery_queue.waiting.update("abcd")
        await asyncio.gather(*(recovery_queue.fetch_all(ids) for ids in (None, ["d"], ["d"])))
        return "".join(revived)

    assert asyncio.run(order()) == "adbc"
