"""A call's visit to a session in this process, from its first frame to a sane terminal."""

import asyncio
from dataclasses import replace

from termhost import log
from termhost.attach.player import Player
from termhost.attach.watcher import Watcher
from termhost.calls.call import HungUp
from termhost.calls.prompts import offer_fresh_start
from termhost.calls.terminal import Line
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import Ending, Outcome, Ticket
from termhost.sessions.session import Session


async def visit(sessions: Sessions, line: Line, ticket: Ticket) -> Outcome:
    session = await sessions.find(ticket.session)
    if session is None:
        return Outcome(Ending.MISSING)
    try:
        if ticket.watching:
            outcome = await _watch(session, line, ticket.user)
        elif session.pty is None:
            outcome = await _last_respects(sessions, session, line)
        else:
            outcome = await _play(sessions, session, line, ticket.has_lobby)
    except HungUp:
        return Outcome(Ending.HUNG_UP)
    except asyncio.CancelledError:
        # The server is stopping. A terminal that will come back for its screen keeps it.
        if not line.facts.token:
            line.print("")
        raise
    line.print("")
    if ticket.has_lobby and outcome.ending is not Ending.HUNG_UP:
        await sessions.listing.flush()  # The lobby is about to read it.
    return outcome


async def _play(sessions: Sessions, session: Session, line: Line, has_lobby: bool) -> Outcome:
    try:
        outcome = await Player(session, line, has_lobby=has_lobby).run()
    finally:
        owner = session.description.owner
        log.info("detach", address=line.facts.address, user=owner, session=session.id)
        if session.description.ends_with_call:
            sessions.end(session, "its call ended")
    if outcome.ending is Ending.LOBBY and session.player is None:
        session.describe(token="")  # A client that reconnects has left this app behind.
    if outcome.ending is Ending.EXITED:
        line.screen.virtual = session.window()
        if line.screen.physical is None:
            line.screen.doupdate()
        line.screen.endwin(keep=True)
        return replace(outcome, left_output=bool(session.window().text.strip()))
    return outcome


async def _watch(session: Session, line: Line, user: str) -> Outcome:
    limit = session.settings.config.limits.watchers_per_session
    if not session.watchable:
        return Outcome(Ending.DISMISSED, "That session cannot be watched.", status=1)
    if len(session.watchers) >= limit:
        return Outcome(Ending.DISMISSED, f"That session has its limit of {limit} watchers.", 1)
    log.info("watch", address=line.facts.address, user=user, session=session.id)
    return await Watcher(session, line, user).run()


async def _last_respects(sessions: Sessions, session: Session, line: Line) -> Outcome:
    status = session.description.status
    news = f"The program ended with status {status}." if status else "The program ended."
    again = await offer_fresh_start(line, session.window(), news)
    sessions.end(session, "its program had ended")
    await sessions.listing.flush()
    return Outcome(Ending.RESTART if again else Ending.EXITED, status=status or 0)
