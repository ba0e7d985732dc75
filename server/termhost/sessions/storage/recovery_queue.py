"""What an earlier server left: apps that the keeper holds, and folders whose app is gone."""

import asyncio
import contextlib
import re
from collections.abc import Awaitable, Callable

from pydantic import ValidationError

from termhost import log
from termhost.apps.supervisor import HeldApp
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.keeper.protocol import SESSION_ID
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered, recover
from termhost.store.state_dir import StateDir


class RecoveryQueue:
    """Sessions still to be recovered, one at a time. One that a caller asks for goes next."""

    def __init__(self, recover_one: Callable[[str], Awaitable[None]]) -> None:
        self.waiting: set[str] = set()
        self._recover_one = recover_one
        self._turn = asyncio.Lock()

    async def fetch(self, session_id: str) -> None:
        if session_id in self.waiting:
            async with self._turn:
                if session_id in self.waiting:
                    await self._recover_one(session_id)
                    self.waiting.remove(session_id)

    async def fetch_all(self) -> None:
        for session_id in sorted(self.waiting):
            await self.fetch(session_id)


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


def rebuild(
    folder: Folder, app: HeldApp | None, settings: Settings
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
    return description, recover(folder, description.encoding, settings.config.limits.print_bytes)
