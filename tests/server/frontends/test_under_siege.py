"""One user's call while others do their worst."""

import asyncio
import contextlib
import itertools
import socket
import time

import pytest

from curterm.keys import Text
from curterm.screen.window import Window
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.prompts import KEYS_PER_TURN, ask, read_key
from termhost.calls.terminal import CallerTerminal
from termhost.frontends.pacer import FREE_CHANGES, Pacer
from termhost.util.descriptor import BURST_SECONDS, FairShare, Pauses
from tests.support import siege
from tests.support.waiting import PATIENCE

MEGABYTE = 1 << 20


def test_typing_comes_through_and_memory_stays_flat(make_host):
    host = make_host(apps=siege.APPS).add_user(*siege.USERS).start()
    numbers = itertools.count()

    def type_during(flooded, swallowed):
        goals = scene.flooded + flooded, scene.swallowed + swallowed
        while scene.flooded < goals[0] or scene.swallowed < goals[1]:
            word = f"word{next(numbers)}."
            ada.type(word + "\r")
            ada.expect(f"{word}\n{word}")

    with siege.Siege(host) as scene:
        ada = host.ssh("ada", "echo").expect("listening")
        type_during(2 * MEGABYTE, 30_000)
        settled = scene.server_bytes
        type_during(6 * MEGABYTE, 120_000)
        assert scene.server_bytes < settled + 2 * MEGABYTE
        assert host.events("disconnect") == []
    assert host.events("internal-error") == []


def test_of_a_storm_of_resizes_few_are_acted_on_and_the_last_is_one():
    async def storm():
        call, pacer, sizes = Call(None, TerminalInfo(term="xterm")), Pacer(), []
        call.add_listener(lambda: sizes.append(call.info.size))
        for columns in range(1, 501):
            pacer.update(call, {"size": (2, columns)})
        while sizes[-1] != (2, 500):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        return sizes

    assert len(asyncio.run(storm())) == FREE_CHANGES + 2


@pytest.mark.parametrize(
    "question",
    [
        lambda terminal: ask(terminal, "? "),
        lambda terminal: read_key(terminal, lambda: Window.blank(9, 9), "\r"),
    ],
    ids=["prompt", "menu"],
)
def test_a_babbler_at_a_question_gives_others_their_turns(question):
    async def babble():
        near, far = socket.socketpair()
        with (
            near,
            contextlib.closing(CallerTerminal(Call(far, TerminalInfo(term="xterm")))) as terminal,
        ):
            terminal.events.append(Text("x" * 10 * KEYS_PER_TURN + "\r"))
            answer, left = asyncio.create_task(question(terminal)), set()
            while not answer.done():
                left.add(sum(len(event.text) for event in terminal.events))
                await asyncio.sleep(0)
            answer.result()
            return left

    assert len(asyncio.run(babble())) > 10


def test_a_costly_read_is_followed_by_a_pause():
    async def read():
        resumed = asyncio.Event()
        reading = Pauses(resumed.clear, resumed.set)
        with FairShare(reading):
            spent = time.thread_time() + 2 * BURST_SECONDS
            while time.thread_time() < spent:
                pass
        assert reading.paused
        await asyncio.wait_for(resumed.wait(), PATIENCE)

    asyncio.run(read())
