"""A call from its first byte to its last, whichever door it came through."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from termhost import log, names
from termhost.auth.credentials import Credentials
from termhost.auth.login import Login
from termhost.calls.call import Call, HungUp
from termhost.calls.identify import identify_terminal
from termhost.calls.prompts import Declined
from termhost.calls.terminal import Line
from termhost.config import Listener
from termhost.errors import TermhostError
from termhost.lobby.caller import Visitor
from termhost.lobby.screens import run_lobby, watch_someone
from termhost.services import Services
from termhost.sessions.outcome import Ending, Outcome
from termhost.store.database import DatabaseUnavailable
from termhost.store.guests import new_guest

STOPPING = "The server is stopping. Sessions are kept: call again in a moment."


@dataclass(frozen=True)
class Arrival:
    listener: Listener
    on_login: Callable[[], None]
    user: str | None = None
    """Whom the door has let in: a user, or `guest` or `new`, who have a dialogue still to come."""
    by_key: bool = False
    command: str = ""
    credentials: Credentials | None = None
    """From a door that has used them already."""


async def answer(services: Services, call: Call, arrival: Arrival) -> int | None:
    """Returns the exit status; None tells a client that can reconnect to do so."""
    line, status = Line(call), None
    credentials = arrival.credentials or Credentials(services, call.facts.address)
    try:
        user = await _log_in(Login(services, line, credentials), arrival)
        log.info("login", address=call.facts.address, protocol=call.facts.protocol, user=user)
        await identify_terminal(line)
        arrival.on_login()
        if arrival.listener.asks_login:
            await credentials.confirm_exists(user)
        visitor = Visitor(services, line, arrival.listener, user)
        outcome = await _go(visitor, credentials, arrival.command)
        farewell, status = outcome.message, outcome.status
    except HungUp:
        farewell = ""
    except Declined:
        farewell, status = "", 1
    except DatabaseUnavailable as error:
        log.warning("database-unavailable", address=call.facts.address, cause=error)
        farewell, status = error.APOLOGY, 1
    except TermhostError as error:
        farewell, status = str(error), 1
    except asyncio.CancelledError:
        farewell = STOPPING
    except Exception as error:
        log.bug(error, address=call.facts.address)
        farewell, status = "Something went wrong in the server. Your session is kept.", 1
    # A terminal that will come back for its screen must find it untouched.
    if status is not None or not call.facts.token:
        line.print(farewell and farewell + "\n")
    with contextlib.closing(line), contextlib.suppress(asyncio.CancelledError):
        await line.drain()
    return status


async def _log_in(login: Login, arrival: Arrival) -> str:
    if not arrival.listener.asks_login:
        return arrival.listener.user or new_guest()
    if arrival.user is None:
        return await login.prompt()
    if arrival.user in (names.GUEST, names.NEW):
        if user := await login.proceed_as(arrival.user):
            return user
        raise TermhostError("Login incorrect")
    if arrival.by_key and names.is_guest(arrival.user):
        await login.greet_key_holder(arrival.user)
    return arrival.user


async def _go(visitor: Visitor, credentials: Credentials, command: str) -> Outcome:
    apps = visitor.apps
    match (await _interrupted_app(visitor) or command).split():
        case [names.WATCH, whom]:
            return await _watch(visitor, whom.lower())
        case [names.WATCH]:
            return Outcome(Ending.EXITED, await watch_someone(visitor))
        case [names.LOBBY] if visitor.has_lobby:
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
        outcome = await visitor.play(app)
        if outcome.ending is Ending.HUNG_UP:
            raise HungUp
        if outcome.ending is Ending.DETACHED and not visitor.is_passing_through:
            return Outcome(Ending.DETACHED, f"Detached. {app} goes on; call again to resume it.")
        if outcome.ending is not Ending.LOBBY:
            return outcome
    await run_lobby(visitor, credentials)
    return Outcome(Ending.EXITED)


async def _interrupted_app(visitor: Visitor) -> str | None:
    """The app that a reconnecting client was in."""
    if token := visitor.line.facts.token:
        owned = await visitor.services.directory.owned_by(visitor.user)
        mine = [record for record in owned if record.token == token and record.app in visitor.apps]
        return max(mine, key=lambda record: record.since).app if mine else None
    return None


async def _watch(visitor: Visitor, whom: str) -> Outcome:
    theirs = await visitor.watchable(whom)
    if not theirs:
        raise TermhostError(f"{whom!a:.60} has no session that you can watch.")
    return await visitor.watch(min(theirs, key=lambda live: live.idle_seconds))
