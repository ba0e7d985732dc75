"""A worker's part in keeping its node known to the others that share the database."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable

from curterm import encode_dump
from termhost import log
from termhost.config import Cluster, Config
from termhost.sessions.manager import Sessions
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.directory import Directory
from termhost.store.nodes import Node, Nodes
from termhost.store.state_dir import StateDir
from termhost.util.background import spawn

DEFAULT_LEASE_SECONDS: float = Cluster.model_fields["lease_seconds"].default
BEATS_PER_LEASE = 3
MAX_SCREENS_PER_BEAT = 200
SCREENS_PER_WRITE = 10
SWEEP_SECONDS = 3600


def lease_seconds(config: Config) -> float:
    return config.cluster.lease_seconds if config.cluster else DEFAULT_LEASE_SECONDS


class Heartbeat:
    """Renews the node's lease, and copies its screens to the database."""

    def __init__(self, config: Config, sessions: Sessions, database: Database) -> None:
        self._config, self._sessions = config, sessions
        self._nodes, self._directory = Nodes(database), Directory(database)
        self._saved_at: dict[str, float] = {}

    async def start(self) -> list[asyncio.Task[None]]:
        await self._beat()
        interval = lease_seconds(self._config) / BEATS_PER_LEASE
        routine = {self._beat: interval, self._nodes.forget_long_lost: SWEEP_SECONDS}
        if self._config.cluster:
            routine[self._save_screens] = interval
        return [spawn(_every(seconds, work)) for work, seconds in routine.items()]

    async def _beat(self) -> None:
        config = self._config
        address = (config.cluster or config.listen[0]).address
        draining = StateDir(config.state_dir).draining.exists()
        node = Node(self._sessions.node, address, bool(config.cluster), draining)
        # The directory's sync logs an outage, once.
        with contextlib.suppress(DatabaseUnavailable):
            await self._nodes.renew(node, lease_seconds(config))
        # Until the lease was renewed, other nodes may have been giving up this one's sessions.
        await self._sessions.publish(recheck=True)

    async def _save_screens(self) -> None:
        """Copy changed screens to the database, the longest unsaved first."""
        sessions = self._sessions.by_id
        saved_at = self._saved_at = {id: self._saved_at.get(id, 0.0) for id in sessions}
        changed = (id for id, session in sessions.items() if session.changed_at > saved_at[id])
        due = sorted(changed, key=saved_at.__getitem__)[:MAX_SCREENS_PER_BEAT]
        for first in range(0, len(due), SCREENS_PER_WRITE):
            now, batch = time.monotonic(), sessions.keys() & due[first : first + SCREENS_PER_WRITE]
            windows = {id: sessions[id].window() for id in batch}
            dumps = {id: await asyncio.to_thread(encode_dump, windows[id]) for id in batch}
            await self._directory.save_screens(self._sessions.node, dumps)
            saved_at |= dict.fromkeys(batch, now)


async def _every(seconds: float, work: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds)
        try:
            await work()
        except DatabaseUnavailable:
            pass
        except Exception as error:  # If this loop ended, the node would serve on with no lease.
            log.bug(error)
