"""An app may exit before its caller has reached it, or while no server is running."""

import asyncio
import os
import signal

from curterm import Size
from termhost.apps.launch import Origin
from termhost.sessions.outcome import Ending
from tests.support.waiting import PATIENCE, is_running
from tests.support.workers import worker


class Player:
    term = "dumb"

    def __init__(self):
        self.outcome = asyncio.get_running_loop().create_future()
        self.dismiss = self.outcome.set_result

    def refresh(self):
        pass


async def eventually(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def test_a_caller_that_is_slow_to_arrive_still_sees_the_app_exit(make_host):
    host = make_host(apps={"app": {"command": ["sh", "-c", "echo brief; exit 3"]}})

    async def story():
        async with worker(host) as (sessions, _):
            session = sessions.by_id[
                (await sessions.start("ada", "app", Size(24, 80), False, Origin())).id
            ]
            pid = session.pid
            await eventually(lambda: not is_running(pid))
            # The keeper answers in order, so the news of that exit comes before this is done.
            await sessions.start("bob", "app", Size(24, 80), False, Origin())
            session.attach(player := Player(), "")
            outcome = await player.outcome
            assert (outcome.ending, outcome.status) == (Ending.EXITED, 3)
            assert session.window().text.strip() == "brief"

    asyncio.run(story())


def test_an_exit_between_two_servers_keeps_its_status_and_last_words(make_host):
    script = "trap 'echo farewell; exit 5' TERM; echo up; while :; do sleep .05; done"
    host = make_host(apps={"app": {"command": ["sh", "-c", script]}})

    async def story():
        async with worker(host) as (sessions, _):
            first = sessions.by_id[
                (await sessions.start("ada", "app", Size(24, 80), False, Origin())).id
            ]
            await eventually(lambda: "up" in first.window().text)
            pid = first.pid
        os.kill(pid, signal.SIGTERM)
        await eventually(lambda: not is_running(pid))
        async with worker(host) as (sessions, _):
            second = await sessions.get(first.id)
            await eventually(lambda: second.pid is None)
            assert (second.description.status, second.window().text.split()) == (
                5,
                ["up", "farewell"],
            )

    asyncio.run(story())
