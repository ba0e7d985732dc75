"""A call from its first byte to its last, whichever frontend it came by."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from termhost import log, names
from termhost.auth.credentials import Claim, Credentials
from termhost.auth.dialogue import LoginDialogue
from termhost.auth.login import Login
from termhost.calls.call import HungUp
from termhost.calls.identify import identify_terminal
from termhost.calls.prompts import Declined
from termhost.calls.terminal import CallerTerminal
from termhost.config import Listener
from termhost.errors import TermhostError
from termhost.lobby.caller import Caller
from termhost.lobby.recordings import replay_by_id
from termhost.lobby.screens import run_lobby, watch_someone
from termhost.services import Services
from termhost.sessions.outcome import Ending, Outcome
from termhost.store.database import DatabaseUnavailable

STOPPING = "The server is stopping. Sessions are kept: call again in a moment."


@dataclass(frozen=True)
class Arrival:
    """What the frontend has found out before the call begins."""

    listener: Listener
    on_login: Callable[[], None]
    settled: Login | Claim | None = None
    """A login that the protocol has made, or a claim that needs a dialogue but no proof."""
    command: str = ""
    credentials: Credentials | None = None
    """From a frontend whose protocol has checked some, so that its failures still count."""
    remember: Callable[[Login], Awaitable[Login]] | None = None
    """Gives the login a token, for a client that comes back with one."""
    replaces: str = ""
    """The token of a terminal that is gone, and whose place this one takes."""


async def answer(services: Services, terminal: CallerTerminal, arrival: Arrival) -> int | None:
    """Returns the exit status; None tells a client that can reconnect to do so."""
    call, status = terminal.call, None
    credentials = arrival.credentials or Credentials(services.auth, call.info.address)
    try:
        dialogue = LoginDialogue(services.auth, terminal, credentials)
        login = await dialogue.run(arrival.listener, arrival.settled, arrival.command)
        if arrival.remember:
            login = await arrival.remember(login)
        async with services.access.over(login, arrival.listener, call.info.address) as access:
            log.info(
                "login", address=call.info.address, protocol=call.info.protocol, user=login.user
            )
            await identify_terminal(terminal)
            arrival.on_login()
            outcome = await _go(Caller(services, terminal, access, credentials), arrival)
        farewell, status = outcome.message, outcome.status
    except HungUp:
        farewell = ""
    except Declined:
        farewell, status = "", 1
    except DatabaseUnavailable as error:
        log.warning("database-unavailable", address=call.info.address, cause=error)
        farewell, status = error.APOLOGY, 1
    except TermhostError as error:
        farewell, status = str(error), 1
    except asyncio.CancelledError:
        farewell = STOPPING
    except Exception as error:
        log.bug(error, address=call.info.address)
        farewell, status = "Something went wrong in the server. Your session is kept.", 1
    # A client that reconnects resumes from the screen it has, so nothing is printed over it.
    if status is not None or not call.info.token:
        terminal.print(farewell and farewell + "\n")
    with contextlib.closing(terminal), contextlib.suppress(asyncio.CancelledError):
        await terminal.drain()
    return status


async def _go(caller: Caller, arrival: Arrival) -> Outcome:
    command = arrival.command
    apps, words = caller.apps, (await _interrupted_app(caller, arrival.replaces) or command).split()
    if caller.only_watches and words[:1] != [names.WATCH]:
        words = [names.WATCH, *words]
    match words:
        case [names.WATCH, whom]:
            return await _watch(caller, whom.lower())
        case [names.WATCH]:
            return Outcome(Ending.EXITED, await watch_someone(caller))
        case [names.REPLAY, recording]:
            return Outcome(Ending.EXITED, await replay_by_id(caller, recording))
        case [names.LOBBY] if caller.has_lobby:
            app = None
        case [name] if name in apps:
            app = name
        case [] if apps:
            app = next(iter(apps)) if len(apps) == 1 else None
        case []:
            raise TermhostError("There is no app here for you.")
        case _:
            choices = ", ".join(apps) or "none"
            raise TermhostError(f"There is no app {command!a:.60}. Your apps: {choices}.")
    if app:
        outcome = await caller.enter(app)
        if outcome.ending is Ending.HUNG_UP:
            raise HungUp
        goes_on = not caller.is_anonymous and apps[app].detached_seconds != 0
        if outcome.ending is Ending.DETACHED and goes_on:
            return Outcome(Ending.DETACHED, f"Detached. {app} goes on; call again to resume it.")
        if outcome.ending is not Ending.LOBBY:
            return outcome
    await run_lobby(caller)
    await caller.services.auth.tokens.log_out(caller.access.login)
    return Outcome(Ending.EXITED)


async def _interrupted_app(caller: Caller, replaced: str) -> str | None:
    """The app that a reconnecting client was in."""
    if tokens := {caller.terminal.info.token, replaced} - {""}:
        owned = await caller.sessions()
        mine = [record for record in owned if record.token in tokens and record.app in caller.apps]
        return max(mine, key=lambda record: record.since).app if mine else None
    return None


async def _watch(caller: Caller, whom: str) -> Outcome:
    theirs = await caller.watchable(whom)
    if not theirs:
        raise TermhostError(f"{whom!a:.60} has no session that you can watch.")
    return await caller.watch(min(theirs, key=lambda live: live.idle_seconds))
