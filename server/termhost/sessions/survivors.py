"""What an earlier server left: apps that the keeper holds, and folders whose app is gone."""

import contextlib
import os
import re
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from pydantic import ValidationError

from termhost import log
from termhost.config import Settings
from termhost.errors import TermhostError, reason
from termhost.sessions.folder import SESSION_ID, Description, Folder
from termhost.sessions.keeper.client import KeeperClient
from termhost.sessions.keeper.protocol import Message
from termhost.sessions.recovery import Recovered, recover
from termhost.store.state_dir import StateDir


@dataclass
class Survivor:
    description: Description
    folder: Folder
    recovered: Recovered
    pty: int | None = None
    pid: int | None = None
    running: bool = False
    status: int | None = None


async def find_survivors(
    keeper: KeeperClient, settings: Settings, wanted: Callable[[str], bool]
) -> AsyncIterator[Survivor]:
    """Each session that can be rebuilt. One that cannot is logged, and left as it is."""
    root = StateDir(settings.config.state_dir).sessions
    held = set((await keeper.request("list"))[0]["ids"])
    stored = {path.name for path in root.iterdir() if re.fullmatch(SESSION_ID, path.name)}
    for session_id in filter(wanted, sorted(held | stored)):
        app: Message = {}
        pty = None
        try:
            if session_id in held:
                app, pty = await keeper.request("take", id=session_id)
            yield _rebuild(Folder(root / session_id), app, pty, settings)
        except Exception as error:
            log.warning("session-not-recovered", session=session_id, cause=reason(error))
            if pty is not None:
                os.close(pty)


def read_description(folder: Folder) -> Description:
    try:
        description = Description.model_validate_json(folder.description.read_bytes())
    except (OSError, ValidationError):
        raise TermhostError(f"{folder.description} is missing or damaged") from None
    if description.id != folder.path.name:
        raise TermhostError(f"{folder.description} describes another session")
    return description


def _rebuild(folder: Folder, app: Message, pty: int | None, settings: Settings) -> Survivor:
    try:
        description = read_description(folder)
    except TermhostError as error:
        if not app:
            raise
        log.warning("description-damaged", session=folder.path.name, cause=error)
        # The keeper's copy is from the start, before the player could turn watching off.
        description = Description.model_validate_json(app["label"])
        description.private = True
        with contextlib.suppress(OSError):
            folder.describe(description.model_dump_json())
    recovered = recover(folder, description.encoding, settings.config.limits.print_bytes)
    if not app:
        return Survivor(description, folder, recovered)
    return Survivor(description, folder, recovered, pty, app["pid"], app["running"], app["status"])
