"""One user's call while others do their worst."""

import asyncio
import itertools

from termhost.calls.call import Call, Facts
from termhost.doors.pacer import FREE_CHANGES, Pacer
from tests.support import siege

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
        type_during(3 * MEGABYTE, 50_000)
        settled = scene.server_bytes
        type_during(10 * MEGABYTE, 200_000)
        assert scene.server_bytes < settled + 2 * MEGABYTE
        assert host.events("disconnect") == []
    assert host.events("internal-error") == []


def test_of_a_storm_of_resizes_few_are_acted_on_and_the_last_is_one():
    async def storm():
        call, pacer, sizes = Call(None, Facts(term="xterm")), Pacer(), []
        call.on_change = lambda: sizes.append(call.facts.size)
        for columns in range(1, 501):
            pacer.update(call, {"size": (2, columns)})
        while sizes[-1] != (2, 500):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        return sizes

    assert len(asyncio.run(storm())) == FREE_CHANGES + 2
