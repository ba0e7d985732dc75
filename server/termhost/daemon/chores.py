"""Clearing away what has grown too old or too large. One worker of each node does it."""

import asyncio
import contextlib

from termhost import log
from termhost.errors import reason
from termhost.lobby.services import Services
from termhost.recordings.catalogue import prune
from termhost.store.database import DatabaseUnavailable

INTERVAL_SECONDS = 60


async def do_chores(services: Services) -> None:
    while True:
        config = services.settings.config
        try:
            await asyncio.to_thread(_prune_recordings, services)
        except OSError as error:
            log.warning("recordings-not-pruned", cause=reason(error))
        with contextlib.suppress(DatabaseUnavailable):
            await services.codes.forget_unused(config.limits.detached_seconds)
        await asyncio.sleep(INTERVAL_SECONDS)


def _prune_recordings(services: Services) -> None:
    live = {folder.name for folder in services.state.sessions.iterdir()}
    prune(services.state, services.settings.config.recordings, live)
