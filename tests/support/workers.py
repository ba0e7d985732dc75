"""A worker's sessions in the test's own process, on a host whose server is not running."""

import asyncio
import contextlib

from termhost.config import Settings
from termhost.config.file import load_config
from termhost.sessions.manager import Sessions
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.state_dir import StateDir
from tests.support.waiting import PATIENCE


@contextlib.asynccontextmanager
async def worker(host, unlisted=()):
    """Gives its sessions and the directory, from which those in `unlisted` are first removed."""
    config = load_config(host.config_file)
    node = StateDir(config.state_dir).create().node_id()
    database = Database.of(config)
    directory = Directory(database)
    for session in unlisted:
        await directory.remove(session)
    sessions = Sessions(Settings(config=config), directory, node, 0)
    await sessions.open()
    try:
        async with asyncio.timeout(PATIENCE):
            yield sessions, directory
    finally:
        await sessions.close()
        await database.close()
