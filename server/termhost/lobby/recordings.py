"""A user's own recordings: the server's asciicasts, and the ttyrecs in their `ttyrec_dir`s."""

import asyncio
import hashlib
import os
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from termhost.apps import ttyrec_dir
from termhost.apps.files import AppFiles
from termhost.attach.replay import Replay
from termhost.calls.prompts import ask
from termhost.config import USER_PLACEHOLDER
from termhost.errors import TermhostError, reason
from termhost.lobby.caller import Caller
from termhost.lobby.menus import Menu, span
from termhost.recordings.formats import Recording, read_recording, read_ttyrec
from termhost.sessions.storage.abort_counts import RECORDINGS, AbortCounts


class Choice(NamedTuple):
    id: str
    start: float
    app: str
    detail: str
    open: Callable[[], BufferedReader]
    read: Callable[[BufferedReader], Recording]
    blamed: Path
    """What to mark if it makes the emulator abort. Never a place that an app can write."""


async def replay(caller: Caller) -> str:
    own = await _choices(caller)
    if not own:
        return "You have no recordings."
    items = [
        (f"{datetime.fromtimestamp(r.start, UTC):%Y-%m-%d %H:%M} UTC", r.app, f"{r.detail}  {r.id}")
        for r in own
    ]
    index = await caller.choose(Menu("Your recordings", items))
    if not isinstance(index, int):
        return ""
    note = await _play(caller, own[index])
    await ask(caller.terminal, "Press Enter for the lobby. ", secret=True)
    return note


async def replay_by_id(caller: Caller, wanted: str) -> str:
    for choice in await _choices(caller):
        if choice.id == wanted.lower():
            return await _play(caller, choice)
    raise TermhostError(f"You have no recording {wanted!a:.60}.")


async def _choices(caller: Caller) -> list[Choice]:
    """The newest first."""
    own = [
        Choice(
            r.id, r.start, r.app, span(r.duration), partial(_open, r.path), read_recording, r.path
        )
        for r in await caller.recordings()
    ]
    own += await asyncio.to_thread(_ttyrecs, caller)
    return sorted(own, key=lambda each: each.start)[::-1]


async def _play(caller: Caller, chosen: Choice) -> str:
    aborts = AbortCounts(caller.services.settings)
    if refusal := await asyncio.to_thread(aborts.refusal, RECORDINGS):
        raise TermhostError(f"That cannot be played now: {refusal}.")
    with caller.access.using(chosen.app, "replay"):
        try:
            with await asyncio.to_thread(chosen.open) as file:
                recording = await asyncio.to_thread(chosen.read, file)
                damage = await Replay(caller.terminal, recording, path=chosen.blamed).run()
        except (OSError, TermhostError) as error:
            raise TermhostError(f"That recording cannot be read: {reason(error)}.") from None
    return damage and f"That recording stops early: {damage}."


def _ttyrecs(caller: Caller) -> list[Choice]:
    """Only a folder with `{user}` in it says whose they are."""
    found: dict[Path, Choice] = {}
    for name, app in caller.apps.items():
        if app.ttyrec_dir and USER_PLACEHOLDER in str(app.ttyrec_dir):
            files = AppFiles(caller.services.settings, name, caller.identity)
            for start, path in ttyrec_dir.newest(files, app.ttyrec_dir):
                digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
                blamed = caller.services.state.run / f"{digest}.ttyrec"
                opener = partial(_open_carefully, files, path)
                choice = Choice(digest[:10], start, name, "ttyrec", opener, read_ttyrec, blamed)
                found.setdefault(path, choice)
    return list(found.values())


def _open(path: Path) -> BufferedReader:
    return path.open("rb")


def _open_carefully(files: AppFiles, path: Path) -> BufferedReader:
    return os.fdopen(files.open(path, os.O_RDONLY), "rb")
