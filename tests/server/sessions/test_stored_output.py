"""Work on a whole screen leaves the event loop to others in between."""

import asyncio
from itertools import count

from curterm import PLAIN, Row, Window
from termhost.sessions.stored_output import decode
from termhost.util import turns


def test_a_screen_is_decoded_a_few_rows_at_a_time(monkeypatch):
    clock, happened = count(step=turns.TURN_SECONDS / 3), []
    monkeypatch.setattr(turns, "monotonic", lambda: next(clock))

    def runs():
        happened.append("r")
        asyncio.get_running_loop().call_soon(happened.append, " ")
        return "ab", [2], [PLAIN]

    window = Window([Row.from_runs(2, runs) for _ in range(20)])
    asyncio.run(decode(window, turns.Turns()))
    assert window.text.split() == ["ab"] * 20
    at_one_go = list(map(len, "".join(happened).split()))
    assert sum(at_one_go) == 20
    assert max(at_one_go) <= 4
