"""Lending a caller's line to the process that has the session, and borrowing one.

The borrower makes a `Line` of its own on the same call. What was typed but not yet used goes with
the loan, and comes back with it.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import replace

from termhost.calls.call import Call
from termhost.calls.terminal import Line
from termhost.calls.terminal_types import resolve
from termhost.ipc.messages import Booking, Broken, Reply, Return, Typing, Unreachable, Visit
from termhost.sessions.outcome import Outcome


async def lend(line: Line, booking: Booking, ask: Callable[[Visit], Awaitable[Reply]]) -> Outcome:
    # What is still queued here would land in the middle of the borrower's output.
    line.print("")
    while not line.outlet.idle:
        await line.wait()
    try:
        async with line.lent():
            facts = replace(line.call.facts, received=line.sent)
            visit = Visit(booking=booking, facts=facts, typed_ahead=_take_typing(line))
            back = Return.model_validate(await ask(visit))
            term = back.new_term and resolve(back.new_term)
            line.call.update(term=term or line.call.facts.term, baud=back.baud)
    except (Broken, asyncio.CancelledError):
        line.reclaim()
        raise
    except Unreachable:
        line.events.extendleft(reversed(visit.typed_ahead))
        raise
    line.sent = back.sent
    line.events += back.typed_ahead
    return back.outcome


async def borrow(call: Call, visit: Visit, use: Callable[[Line], Awaitable[Outcome]]) -> Reply:
    first_term = call.facts.term
    with contextlib.closing(Line(call)) as line:
        line.events += visit.typed_ahead
        try:
            outcome = await use(line)
        finally:
            await line.drain()
    return Return(
        outcome=outcome,
        new_term=None if call.facts.term == first_term else call.facts.term,
        baud=call.facts.baud,
        sent=line.sent,
        typed_ahead=_take_typing(line),
    ).model_dump(mode="json")


def _take_typing(line: Line) -> list[Typing]:
    typing = [event for event in line.events if isinstance(event, Typing)]
    line.events.clear()
    return typing
