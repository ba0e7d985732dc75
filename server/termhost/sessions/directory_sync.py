"""A worker's rows in the session directory.

Sessions never wait for the database. Changes are noted here and written behind, again and again
until it answers.
"""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from termhost import log
from termhost.sessions.session import Session
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import Directory, Record
from termhost.util.background import Timer, spawn

RETRY_SECONDS = 1


class DirectorySync:
    def __init__(
        self,
        directory: Directory,
        node: str,
        sessions: Mapping[str, Session],
        is_stale: Callable[[str], bool],
        on_displaced: Callable[[Session], Awaitable[None]],
    ) -> None:
        self._directory, self._node, self._sessions = directory, node, sessions
        self._is_stale, self._on_displaced = is_stale, on_displaced
        self._changed: set[str] = set()
        self._needs_recheck = True
        self._failing = False
        self._timer = Timer(lambda: spawn(self.flush()))
        self._turn = asyncio.Lock()

    def note(self, session_id: str) -> None:
        """The session has changed, or is no more."""
        self._changed.add(session_id)
        self._timer.start(0)

    def recheck(self) -> None:
        """Have the next flush compare every row, as some may have been changed by others."""
        self._needs_recheck = True

    def close(self) -> None:
        self._timer.cancel()

    async def flush(self) -> None:
        async with self._turn:
            try:
                await self._write()
            except DatabaseUnavailable as error:
                if not self._failing:
                    log.warning("database-unavailable", cause=error)
                self._needs_recheck = self._failing = True
                self._timer.start(RETRY_SECONDS)
            else:
                if self._failing:
                    log.info("database-available")
                self._failing = False

    async def _write(self) -> None:
        if self._needs_recheck:
            self._needs_recheck = False
            listed = await self._directory.ids_on(self._node)
            self._changed |= set(filter(self._is_stale, listed))
            self._changed |= self._sessions.keys() - listed
        if not self._changed:
            return
        changed, self._changed = self._changed, set()
        records = [self._record(self._sessions[id]) for id in changed & self._sessions.keys()]
        numbers = {each.id: self._sessions[each.id].description.node_number for each in records}
        try:
            displaced = await self._directory.publish(records, changed - numbers.keys(), numbers)
        except BaseException:
            self._changed |= changed
            raise
        for session_id in displaced:
            if session := self._sessions.get(session_id):
                await self._on_displaced(session)
        if displaced:
            await self._write()

    def _record(self, session: Session) -> Record:
        about, player = session.description, session.player
        return Record(
            about.id,
            about.owner,
            about.app,
            self._node,
            about.started,
            session.since.time,
            attached=player is not None,
            term=player.term if player else None,
            pid=session.pid,
            token=about.token,
        )
