"""The lobby's own screens: the apps, sessions to watch, recordings, and the account."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial

from termhost import names
from termhost.attach.replay import Replay
from termhost.auth.credentials import Credentials
from termhost.calls.call import HungUp
from termhost.calls.prompts import Declined, ask
from termhost.config import App
from termhost.errors import TermhostError, reason
from termhost.lobby.account import add_key, change_password, new_code
from termhost.lobby.caller import Caller
from termhost.lobby.menus import QUIT, Menu, span
from termhost.recordings.catalogue import list_recordings
from termhost.recordings.formats import read_recording
from termhost.sessions.outcome import Ending, Outcome
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import Record

Action = Callable[[Caller], Awaitable[str]]
"""Returns a note for the next screen."""


async def run_lobby(caller: Caller, credentials: Credentials) -> None:
    note = ""
    while True:
        apps, actions = caller.apps, _actions(caller, credentials)
        choice = await Menu(
            f"Welcome, {caller.user}",
            _listed(apps, await caller.services.directory.owned_by(caller.user)),
            {key: label for key, (label, _) in actions.items()} | {QUIT: "quit"},
            caller.services.settings.config.banner,
            note,
        ).choose(caller.terminal)
        if choice == QUIT:
            return
        if caller.listener.asks_login:
            await credentials.confirm_exists(caller.user)
        try:
            if isinstance(choice, int):
                note = await _enter(caller, list(apps)[choice])
            else:
                note = await actions[choice][1](caller)
        except Declined:
            note = ""
        except DatabaseUnavailable:
            raise
        except TermhostError as error:
            note = str(error)


def _listed(apps: dict[str, App], owned: list[Record]) -> list[str]:
    sessions = {record.app: record for record in owned}
    titles = {
        name: (app.title or name) + (" (recorded)" if app.record else "")
        for name, app in apps.items()
    }
    width = max(map(len, titles.values()), default=0)
    return [
        f"{title:{width}}  {_state(sessions.get(name))}".rstrip() for name, title in titles.items()
    ]


async def _enter(caller: Caller, app: str) -> str:
    # The menu may have been drawn before a reload.
    if app not in caller.apps:
        return f"{app} is no longer offered."
    return await note_after(caller, await caller.enter(app))


async def note_after(caller: Caller, outcome: Outcome) -> str:
    if outcome.ending is Ending.HUNG_UP:
        raise HungUp
    if outcome.ending is Ending.EXITED and outcome.left_output:
        await ask(caller.terminal, "Press Enter for the lobby. ", secret=True)
    return outcome.message


async def watch_someone(caller: Caller) -> str:
    note = ""
    while True:
        sessions = await caller.watchable()
        items = [
            f"{live.owner:22} {live.app:12} {f'{live.columns}x{live.lines}':8} "
            f"idle {span(live.idle_seconds):7} {live.watchers} watching"
            for live in sessions
        ]
        note = note or ("" if sessions else "Nobody can be watched just now.")
        menu = Menu("Watch a session", items, {"r": "refresh", QUIT: "back"}, note=note)
        choice, note = await menu.choose(caller.terminal), ""
        if choice == QUIT:
            return ""
        if isinstance(choice, int):
            note = await note_after(caller, await caller.watch(sessions[choice]))


def _actions(caller: Caller, credentials: Credentials) -> dict[str, tuple[str, Action]]:
    apps = caller.apps.values()
    actions: dict[str, tuple[str, Action]] = {"e": ("end a session", _end_session)}
    if any(app.watch for app in apps):
        actions["w"] = "watch", watch_someone
    if any(app.record for app in apps):
        actions["r"] = "recordings", _replay
    if caller.listener.asks_login and names.is_guest(caller.user):
        actions["c"] = "new resume code", new_code
    elif caller.listener.asks_login:
        actions["p"] = "password", partial(change_password, credentials)
        actions["k"] = "add a key", partial(add_key, credentials)
    return actions


def _state(record: Record | None) -> str:
    if record is None:
        return ""
    state = "in use for" if record.attached else "waiting for" if record.pid else "ended, left for"
    return f"session {state} {span(time.time() - record.since)}"


async def _end_session(caller: Caller) -> str:
    owned = await caller.services.directory.owned_by(caller.user)
    if not owned:
        return "You have no sessions."
    items = [f"{record.app}  {_state(record)}" for record in owned]
    choice = await Menu("End which session?", items).choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    record = owned[choice]
    answer = await ask(caller.terminal, f"End {record.app}? Unsaved work in it is lost. (y/n) ")
    if not answer.lower().startswith("y"):
        return ""
    await caller.services.router.kill(record.id, "its owner ended it")
    return f"Your session of {record.app} has ended."


async def _replay(caller: Caller) -> str:
    own = await asyncio.to_thread(list_recordings, caller.services.state, caller.user)
    # Those from before the account was made belong to an earlier holder of its name.
    if account := await caller.services.auth.accounts.get(caller.user):
        own = [each for each in own if each.start >= int(account.created)]
    if not own:
        return "You have no recordings."
    own.reverse()
    items = [
        f"{datetime.fromtimestamp(r.start, UTC):%Y-%m-%d %H:%M} UTC  {r.app:12} {span(r.duration)}"
        for r in own
    ]
    choice = await Menu("Your recordings", items).choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    try:
        with await asyncio.to_thread(own[choice].path.open, "rb") as file:
            recording = await asyncio.to_thread(read_recording, file)
            damage = await Replay(caller.terminal, recording).run()
    except OSError as error:
        return f"That recording cannot be read: {reason(error)}."
    await ask(caller.terminal, "Press Enter for the lobby. ", secret=True)
    return damage and f"That recording stops early: {damage}."
