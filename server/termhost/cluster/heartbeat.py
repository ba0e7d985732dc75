"""A worker's part in keeping its node known to the cluster."""

import asyncio
import contextlib
import time

from curterm.screen.dump import encode_dump
from termhost.config import Cluster
from termhost.sessions.manager import Sessions
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.directory import Directory
from termhost.store.nodes import Nodes
from termhost.store.state_dir import StateDir

BEATS_PER_LEASE = 3
MAX_SCREENS_PER_BEAT = 200


class Heartbeat:
    def __init__(
        self, cluster: Cluster, state: StateDir, sessions: Sessions, database: Database
    ) -> None:
        self._cluster, self._state, self._sessions = cluster, state, sessions
        self._nodes, self._directory = Nodes(database), Directory(database)
        self._saved_at: dict[str, float] = {}

    async def run(self) -> None:
        while True:
            await asyncio.sleep(self._cluster.lease_seconds / BEATS_PER_LEASE)
            await self.beat()

    async def beat(self) -> None:
        # Another node may have given this one up, and its sessions' places to new ones.
        self._sessions.listing.doubt()
        await self._sessions.listing.flush()
        # The listing logs an outage, once.
        with contextlib.suppress(DatabaseUnavailable):
            await self._nodes.renew(
                self._sessions.node,
                self._cluster.address,
                self._state.draining.exists(),
                self._cluster.lease_seconds,
            )
            await self._save_screens()

    async def _save_screens(self) -> None:
        """Copy changed screens to the database, the longest unsaved first."""
        sessions = self._sessions.by_id
        self._saved_at = {id: self._saved_at.get(id, 0.0) for id in sessions}
        changed = [s for s in sessions.values() if s.changed_at > self._saved_at[s.id]]
        changed.sort(key=lambda session: self._saved_at[session.id])
        for session in changed[:MAX_SCREENS_PER_BEAT]:
            now = time.time()
            await self._directory.save_screen(session.id, encode_dump(session.window()))
            self._saved_at[session.id] = now
