"""Clearing the database of what has grown too old. One worker of each node does it."""

import asyncio
import contextlib

from termhost.services import Services
from termhost.store.database import DatabaseUnavailable

INTERVAL_SECONDS = 60


async def do_chores(services: Services) -> None:
    while True:
        with contextlib.suppress(DatabaseUnavailable):
            await services.codes.forget_unused(services.settings.config.limits.detached_seconds)
        await asyncio.sleep(INTERVAL_SECONDS)
