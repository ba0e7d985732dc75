"""What an earlier server left: apps that the keeper holds, and folders whose app is gone."""

import asyncio
import contextlib
import re
from collections.abc import Awaitable, Callable, Iterable

from pydantic import ValidationError

from termhost import log
from termhost.apps.supervisor import HeldApp
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.keeper.protocol import SESSION_ID
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered, recover_in_turns
from termhost.store.state_dir import StateDir
from termhost.util.background import spawn

HEAD_START_SECONDS = 0.05
"""How long a recovery has the worker to itself before the next one begins beside it."""


class RecoveryQueue:
    """Sessions still to be recovered, one at a time. One that a caller asks for goes next."""

    def __init__(self, recover_one: Callable[[str], Awaitable[None]]) -> None:
        self.waiting: set[str] = set()
        """Those that have begun are here too, until they are done."""
        self._recover_one = recover_one
        self._turn = asyncio.Lock()
        self._begun: dict[str, asyncio.Task[None]] = {}

    async def fetch_all(
        self, ids: Iterable[str] | None = None, patience: float | None = None
    ) -> None:
        """With `patience`, slow ones are waited for only so long, and then go on by themselves."""
        wanted = sorted(self.waiting if ids is None else ids)
        for session_id in wanted:
            await self._begin(session_id)
        if slow := [self._begun[each] for each in wanted if each in self._begun]:
            await asyncio.wait(slow, timeout=patience)

    def close(self) -> None:
        """Leave the rest to the next server."""
        for task in self._begun.values():
            task.cancel()

    async def _begin(self, session_id: str) -> None:
        if session_id in self._begun:
            return
        async with self._turn:
            if session_id in self.waiting and session_id not in self._begun:
                task = self._begun[session_id] = spawn(self._recover(session_id))
                await asyncio.wait([task], timeout=HEAD_START_SECONDS)

    async def _recover(self, session_id: str) -> None:
        await self._recover_one(session_id)
        self.waiting.remove(session_id)
        del self._begun[session_id]


def stored_ids(state: StateDir) -> set[str]:
    return {path.name for path in state.sessions.iterdir() if re.fullmatch(SESSION_ID, path.name)}


def read_description(folder: Folder) -> Description:
    try:
        description = Description.model_validate_json(folder.description.read_bytes())
    except (OSError, ValidationError):
        raise TermhostError(f"{folder.description} is missing or damaged") from None
    if description.id != folder.path.name:
        raise TermhostError(f"{folder.description} describes another session")
    return description


async def rebuild(
    folder: Folder, app: HeldApp | None, settings: Settings, wanted: Callable[[], bool]
) -> tuple[Description, Recovered]:
    try:
        description = read_description(folder)
    except TermhostError as error:
        if app is None:
            raise
        log.warning("description-damaged", session=folder.path.name, cause=error)
        # The keeper's copy is from the start, before the player could turn watching off.
        description = Description.model_validate_json(app.label)
        description.private = True
        with contextlib.suppress(OSError):
            folder.describe(description.model_dump_json())
    limits = settings.config.limits
    return description, await recover_in_turns(
        folder, description.output_encoding, limits.print_bytes, limits.scrollback_lines, wanted
    )
