"""The lobby's own screens: the apps, sessions to watch, recordings, and the account."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from termhost import log, names
from termhost.calls.call import HungUp
from termhost.calls.prompts import Declined, ask
from termhost.errors import TermhostError, reason
from termhost.lobby.credentials import Credentials
from termhost.lobby.login import choose_password
from termhost.lobby.menus import QUIT, Menu, span
from termhost.lobby.visitor import Visitor
from termhost.recordings.catalogue import list_recordings
from termhost.recordings.formats import read_recording
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.replay import Replay
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import Record
from termhost.store.public_keys import parse_public_keys

MAX_KEY_LENGTH = 4096

Action = Callable[[Visitor], Awaitable[str]]
"""Returns a note for the next screen."""


async def run_lobby(visitor: Visitor, note: str = "") -> None:
    while True:
        apps, actions = visitor.apps, _actions(visitor)
        owned = {r.app: r for r in await visitor.services.directory.owned_by(visitor.user)}
        titles = {name: app.title or name for name, app in apps.items()}
        width = max(map(len, titles.values()), default=0)
        choice = await Menu(
            f"Welcome, {visitor.user}",
            [f"{title:{width}}  {_state(owned.get(n))}".rstrip() for n, title in titles.items()],
            {key: label for key, (label, _) in actions.items()} | {QUIT: "quit"},
            visitor.services.settings.config.banner,
            note,
        ).choose(visitor.line)
        if choice == QUIT:
            return
        try:
            if isinstance(choice, int):
                note = await note_after(visitor, await visitor.play(list(apps)[choice]))
            else:
                note = await actions[choice][1](visitor)
        except Declined:
            note = ""
        except DatabaseUnavailable:
            raise
        except TermhostError as error:
            note = str(error)


async def note_after(visitor: Visitor, outcome: Outcome) -> str:
    if outcome.ending is Ending.HUNG_UP:
        raise HungUp
    if outcome.ending is Ending.EXITED and outcome.left_output:
        await ask(visitor.line, "Press Enter for the lobby. ", secret=True)
    return outcome.message


async def watch_someone(visitor: Visitor) -> str:
    note = ""
    while True:
        sessions = await visitor.watchable()
        items = [
            f"{live.owner:22} {live.app:12} {f'{live.columns}x{live.lines}':8} "
            f"idle {span(live.idle_seconds):7} {live.watchers} watching"
            for live in sessions
        ]
        note = note or ("" if sessions else "Nobody can be watched just now.")
        menu = Menu("Watch a session", items, {"r": "refresh", QUIT: "back"}, note=note)
        choice, note = await menu.choose(visitor.line), ""
        if choice == QUIT:
            return ""
        if isinstance(choice, int):
            note = await note_after(visitor, await visitor.watch(sessions[choice]))


def _actions(visitor: Visitor) -> dict[str, tuple[str, Action]]:
    apps = visitor.apps.values()
    actions: dict[str, tuple[str, Action]] = {"e": ("end a session", _end_session)}
    if any(app.watch for app in apps):
        actions["w"] = "watch", watch_someone
    if any(app.record for app in apps):
        actions["r"] = "recordings", _replay
    if visitor.listener.asks_login and names.is_guest(visitor.user):
        actions["c"] = "new resume code", _new_code
    elif visitor.listener.asks_login:
        actions |= {"p": ("password", _change_password), "k": ("add a key", _add_key)}
    return actions


def _state(record: Record | None) -> str:
    if record is None:
        return ""
    state = "in use for" if record.attached else "waiting for" if record.pid else "ended, left for"
    return f"session {state} {span(time.time() - record.since)}"


async def _end_session(visitor: Visitor) -> str:
    owned = await visitor.services.directory.owned_by(visitor.user)
    if not owned:
        return "You have no sessions."
    items = [f"{record.app}  {_state(record)}" for record in owned]
    choice = await Menu("End which session?", items).choose(visitor.line)
    if not isinstance(choice, int):
        return ""
    record = owned[choice]
    answer = await ask(visitor.line, f"End {record.app}? Unsaved work in it is lost. (y/n) ")
    if not answer.lower().startswith("y"):
        return ""
    await visitor.services.switchboard.kill(record.id, "its owner ended it")
    return f"Your session of {record.app} has ended."


async def _replay(visitor: Visitor) -> str:
    own = await asyncio.to_thread(list_recordings, visitor.services.state, visitor.user)
    if not own:
        return "You have no recordings."
    own.reverse()
    items = [
        f"{datetime.fromtimestamp(r.start, UTC):%Y-%m-%d %H:%M} UTC  {r.app:12} {span(r.duration)}"
        for r in own
    ]
    choice = await Menu("Your recordings", items).choose(visitor.line)
    if not isinstance(choice, int):
        return ""
    try:
        with await asyncio.to_thread(own[choice].path.open, "rb") as file:
            tape = await asyncio.to_thread(read_recording, file)
            damage = await Replay(visitor.line, tape).run()
    except OSError as error:
        return f"That recording cannot be read: {reason(error)}."
    await ask(visitor.line, "Press Enter for the lobby. ", secret=True)
    return damage and f"That recording stops early: {damage}."


async def _new_code(visitor: Visitor) -> str:
    return f"Your resume code is now {await visitor.services.codes.issue(visitor.user)}."


async def _change_password(visitor: Visitor) -> str:
    line, accounts = visitor.line, visitor.services.accounts
    account = await accounts.get(visitor.user)
    if account is None:
        return "This account is not stored, so it cannot be changed."
    if account.password_hash:
        present = await ask(line, "Your present password: ", secret=True)
        credentials = Credentials(visitor.services, line.facts.address)
        if not await credentials.check_password(visitor.user, present):
            return "That is not your password."
    await accounts.set_password(visitor.user, await choose_password(line))
    log.info("password-changed", address=line.facts.address, user=visitor.user)
    return "Your password is changed."


async def _add_key(visitor: Visitor) -> str:
    typed = await ask(visitor.line, "Paste your SSH public key: ", limit=MAX_KEY_LENGTH)
    if not typed.strip():
        return ""
    await visitor.services.accounts.add_keys(visitor.user, parse_public_keys(typed, "That"))
    log.info("key-added", address=visitor.line.facts.address, user=visitor.user)
    return "Your key is added."
