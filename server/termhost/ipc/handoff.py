"""Handing a call to the process that has its session, and taking one.

That process makes a `CallerTerminal` of its own on the same call. Keys that were typed but not yet
used go with the call, and come back with it.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import replace

from termhost.calls.call import Call
from termhost.calls.terminal import CallerTerminal
from termhost.calls.terminal_types import resolve
from termhost.ipc.messages import Attach, AttachResult, Broken, Response, Typing, Unreachable
from termhost.sessions.outcome import AttachRequest, Outcome


async def hand_over(
    terminal: CallerTerminal, request: AttachRequest, ask: Callable[[Attach], Awaitable[Response]]
) -> Outcome:
    # What is still queued here would land in the middle of the other process's output.
    terminal.print("")
    while not terminal.output.idle:
        await terminal.wait()
    try:
        async with terminal.handed_over():
            info = replace(terminal.call.info, received=terminal.sent)
            message = Attach(request=request, info=info, typed_ahead=_take_typing(terminal))
            result = AttachResult.model_validate(await ask(message))
            term = result.new_term and resolve(result.new_term)
            terminal.call.update(term=term or terminal.call.info.term, baud=result.baud)
    except (Broken, asyncio.CancelledError):
        terminal.assume_nothing()
        raise
    except Unreachable:
        terminal.events.extendleft(reversed(message.typed_ahead))
        raise
    terminal.sent = result.sent
    terminal.events += result.typed_ahead
    return result.outcome


async def take_over(
    call: Call, message: Attach, use: Callable[[CallerTerminal], Awaitable[Outcome]]
) -> Response:
    first_term = call.info.term
    with contextlib.closing(CallerTerminal(call)) as terminal:
        terminal.events += message.typed_ahead
        try:
            outcome = await use(terminal)
        finally:
            await terminal.drain()
    return AttachResult(
        outcome=outcome,
        new_term=None if call.info.term == first_term else call.info.term,
        baud=call.info.baud,
        sent=terminal.sent,
        typed_ahead=_take_typing(terminal),
    ).model_dump(mode="json")


def _take_typing(terminal: CallerTerminal) -> list[Typing]:
    typing = [event for event in terminal.events if isinstance(event, Typing)]
    terminal.events.clear()
    return typing
