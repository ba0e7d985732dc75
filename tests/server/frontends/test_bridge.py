"""The short cuts between a frontend and a terminal in one process change nothing but the time."""

import asyncio
import contextlib
from unittest.mock import Mock

from hypothesis import given
from hypothesis import strategies as st

from termhost.calls.call import TerminalInfo
from termhost.calls.key_reader import READ_BYTES
from termhost.frontends.bridge import BUFFER_BYTES, Bridge
from termhost.util.descriptor import Pause
from tests.support.waiting import PATIENCE

STEPS = [1, 2, READ_BYTES + 1, 3 * BUFFER_BYTES, "hold", "release", "turn"]


@contextlib.contextmanager
def bridged(early=b""):
    """A bridge and its terminal, with what the one has sent and the other has been typed."""
    sent, typed = [], []
    connection = Mock(congested=False)
    bridge = Bridge(connection, TerminalInfo(term="xterm"), sent.append, lambda held: None, None)
    bridge.feed(early)
    with (
        contextlib.closing(bridge),
        contextlib.closing(bridge.open_terminal()) as terminal,
        terminal.keys_to(lambda events: typed.extend(event.text for event in events)),
    ):
        yield bridge, terminal, sent, typed


def test_a_key_and_its_answer_need_no_turn_of_the_loop():
    async def exchange():
        with bridged() as (bridge, terminal, sent, typed):
            bridge.feed(b"a")
            terminal.send([b"b"])
            assert (typed, sent) == (["a"], [b"b"])

    asyncio.run(exchange())


@given(st.sampled_from(["", "early"]), st.lists(st.sampled_from(STEPS), max_size=20))
def test_typing_arrives_whole_and_in_order_and_not_while_it_is_held(early, steps):
    async def exchange():
        fed, held = early, False
        with bridged(early.encode()) as (bridge, terminal, _, typed):
            for number, step in enumerate(steps):
                before = len(typed)
                if isinstance(step, int):
                    fed += chr(ord("a") + number) * step
                    bridge.feed(fed[-step:].encode())
                elif step == "turn":
                    await asyncio.sleep(0)
                else:
                    terminal.reading.set(Pause.RATE, held := step == "hold")
                assert not (held and typed[before:])
            terminal.reading.set(Pause.RATE, False)
            async with asyncio.timeout(PATIENCE):
                while len("".join(typed)) < len(fed):  # noqa: ASYNC110
                    await asyncio.sleep(0)
            assert "".join(typed) == fed

    asyncio.run(exchange())
