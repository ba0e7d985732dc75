"""One user's call while others do their worst."""

import itertools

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
