"""However many sessions have work waiting, another's output waits for about one turn."""

import asyncio
import contextlib
import math
import os
from collections import Counter
from functools import partial

import pytest
import uvloop

from termhost.sessions import pty
from termhost.sessions.pty import Pty
from termhost.util.turns import TurnTimer, next_turn
from tests.server.sessions.test_early_exits import eventually

FLOODS = 20


@contextlib.contextmanager
def app(on_turn, read_bytes=1, interpret=lambda output, deadline: True):
    """The descriptor that it writes to. `on_turn` is told whether more output is expected."""
    source, sink = os.pipe()
    reader = Pty(
        source,
        read=lambda fd: os.read(fd, read_bytes),
        interpret=interpret,
        on_turn_end=lambda seconds: on_turn(reader.has_more),
        on_input_drained=lambda: None,
    )
    with contextlib.closing(reader), os.fdopen(sink, "wb", buffering=0) as file:
        yield file


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_floods_take_equal_turns_and_an_echo_does_not_wait_for_them_all(monkeypatch, run):
    monkeypatch.setattr(pty, "TURN_SECONDS", 0)
    turns, typed_at = [], 3 * FLOODS + 5

    def note(number, typist, _):
        turns.append(number)
        if len(turns) == typed_at:
            typist.write(b"a")

    async def main():
        with contextlib.ExitStack() as stack:
            typist = stack.enter_context(app(lambda _: turns.append("echo")))
            for number in range(FLOODS):
                stack.enter_context(app(partial(note, number, typist))).write(bytes(10))
            await eventually(lambda: "echo" in turns)

    run(main())
    assert turns.index("echo") - typed_at <= 1
    assert Counter(turns[: 3 * FLOODS]) == dict.fromkeys(range(FLOODS), 3)


@pytest.mark.parametrize(("length", "has_more"), [(4094, False), (4095, True), (4100, False)])
def test_more_is_expected_after_a_full_read(monkeypatch, length, has_more):
    monkeypatch.setattr(pty, "TURN_SECONDS", math.inf)
    turns = []

    async def main():
        with app(turns.append, read_bytes=4095) as file:
            file.write(bytes(length))
            await eventually(lambda: turns)

    asyncio.run(main())
    assert turns == [has_more]


@pytest.mark.parametrize(
    ("length", "read_bytes", "is_slow", "expected"),
    [
        (30, 10, False, [True, True, False]),
        (20, 10, True, [True, True, True, False]),
        (4095, 4095, True, [True, True]),
    ],
    ids=["unread", "unread after a slow read", "a full and slow read"],
)
def test_more_is_expected_when_a_turn_ends_early(
    monkeypatch, length, read_bytes, is_slow, expected
):
    monkeypatch.setattr(pty, "TURN_SECONDS", 0)
    turns = []

    async def main():
        with app(turns.append, read_bytes, lambda output, _: not (is_slow and output)) as file:
            file.write(bytes(length))
            await eventually(lambda: len(turns) >= len(expected))

    asyncio.run(main())
    assert turns == expected


def test_tasks_that_have_rested_go_on_one_at_a_time():
    passes, resumed_in = 0, []

    async def replay():
        await next_turn()
        resumed_in.append(passes)

    async def main():
        nonlocal passes
        replays = asyncio.gather(*(replay() for _ in range(FLOODS)))
        while not replays.done():
            passes += 1
            await asyncio.sleep(0)

    asyncio.run(main())
    assert len(set(resumed_in)) == FLOODS


def test_a_turn_that_is_cancelled_in_the_queue_is_not_taken():
    taken = []

    async def main():
        first, second = (TurnTimer(lambda name=name: taken.append(name)) for name in "ab")
        first.start(0)
        second.start(0)
        first.cancel()
        await eventually(lambda: taken)

    asyncio.run(main())
    assert taken == ["b"]
