"""The sessions of one worker: starting them, taking them back from the keeper, and ending them."""

import asyncio
import contextlib
import time
from pathlib import Path

from curterm import Size
from termhost import log
from termhost.apps.keeper_client import KeeperStalled
from termhost.apps.launch import Origin
from termhost.config import Settings
from termhost.errors import reason
from termhost.recordings.archive import Archive
from termhost.sessions.directory_sync import DirectorySync
from termhost.sessions.expiry import Expiry
from termhost.sessions.launcher import Launcher
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.session import Session
from termhost.sessions.storage.recovery_queue import RecoveryQueue, stored_ids
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import Directory, Record, new_session_id, worker_of
from termhost.store.state_dir import StateDir
from termhost.util.background import Timer, spawn

MAX_EXPIRY_CHECK_SECONDS = 60
SLOW_RECOVERY_SECONDS = 0.5
FIRST_CALL_SECONDS = 30
"""How long the call that started a session may take to reach it, from another worker or node."""


class Sessions:
    """Owns each of the worker's sessions, from its start or recovery to its end."""

    def __init__(self, settings: Settings, directory: Directory, node: str, worker: int) -> None:
        self.node, self.worker = node, worker
        self.by_id: dict[str, Session] = {}
        self._directory_sync = DirectorySync(
            directory, node, self.by_id, self._is_stale, self._settle_conflict
        )
        self._settings, self._directory = settings, directory
        self._state = StateDir(settings.config.state_dir)
        self._archive = Archive(settings, self.is_mine)
        self._launcher = Launcher(settings, self._archive, self._changed)
        self._recovery_queue = RecoveryQueue(self._recover_or_log)
        self._starting: dict[str, asyncio.Event] = {}
        self._awaiting_call: set[str] = set()
        """New apps whose caller is on the way. However soon one exits, the caller sees it do so."""
        self._expiry = Expiry(settings, self.end)
        self._sweep = Timer(self._expire)
        self._recovery: asyncio.Task[None] | None = None

    def __len__(self) -> int:
        return len(self.by_id) + len(self._recovery_queue.waiting)

    @property
    def has_keeper(self) -> bool:
        return self._launcher.has_keeper

    def is_mine(self, session_id: str) -> bool:
        return worker_of(session_id, self._settings.config.workers) == self.worker

    async def open(self) -> None:
        """Begin to take back what an earlier server left. Calls need not wait for the end."""
        await self._launcher.open(self.is_mine)
        left = self._recovery_queue.waiting
        left.update(filter(self.is_mine, self._launcher.held | stored_ids(self._state)))
        # Until a session is in the directory, its owner could start a second one.
        unlisted = left.copy()
        with contextlib.suppress(DatabaseUnavailable):
            unlisted -= await self._directory.ids_on(self.node)
        await self._recovery_queue.fetch_all(unlisted, patience=SLOW_RECOVERY_SECONDS)
        await self._directory_sync.flush()
        self._recovery = spawn(self._recover())

    async def close(self) -> None:
        """Checkpoint every session, and leave the apps to the keeper."""
        if self._recovery:
            self._recovery.cancel()
        self._recovery_queue.close()
        self._sweep.cancel()
        self._expiry.close()
        await self._launcher.leave_keeper()
        sessions = list(self.by_id.values())
        for session in sessions:
            session.suspend()
        for session in sessions:
            await session.saved()
        await self._directory_sync.flush()
        self._directory_sync.close()
        for session in sessions:
            session.close()
        await self._launcher.close()

    async def all(self) -> list[Session]:
        await self._await_recovery(set(self._recovery_queue.waiting))
        return list(self.by_id.values())

    async def ready(self) -> list[Session]:
        """All but those that are slow to recover."""
        await self._recovery_queue.fetch_all(patience=SLOW_RECOVERY_SECONDS)
        return list(self.by_id.values())

    async def end_all(self, cause: str) -> None:
        await self.ready()
        self._launcher.stop_replaying()
        # Not `all`, which gives up on a stalled keeper and would leave sessions unended.
        await self._recovery_queue.fetch_all()
        for session in list(self.by_id.values()):
            self.end(session, cause)

    def dump_while_recovering(self, session_id: str) -> Path | None:
        """The session's last screen dump, for as long as `get` would have to wait."""
        waiting = session_id in self._recovery_queue.waiting
        return self._launcher.folder(session_id).dump if waiting else None

    async def get(self, session_id: str) -> Session | None:
        if starting := self._starting.get(session_id):
            await starting.wait()
        await self._await_recovery({session_id})
        return self.by_id.get(session_id)

    async def find(self, session_id: str) -> Session | None:
        """A session that the directory places here. If it is wrong, it is corrected."""
        if await self.get(session_id) is None:
            self._directory_sync.note(session_id)
            await self._directory_sync.flush()
        return self.by_id.get(session_id)

    async def start(
        self, owner: str, app: str, size: Size, ends_with_call: bool, origin: Origin
    ) -> Record:
        """The session of `owner` in `app`: a new one here, unless one exists anywhere."""
        config, now = self._settings.config, time.time()
        new = Record(new_session_id(self.worker, config.workers), owner, app, self.node, now, now)
        self._starting[new.id] = asyncio.Event()
        try:
            record = await self._directory.claim(new, config.limits, config.apps[app].max_sessions)
            if record.id == new.id:
                terms = await self._directory.terms_of(new)
                self._add(await self._launcher.start(new, terms, size, ends_with_call, origin))
                self._awaiting_call.add(new.id)
            return record
        except BaseException:
            self._directory_sync.note(new.id)
            raise
        finally:
            self._starting.pop(new.id).set()

    def end(self, session: Session, cause: str, outcome: Outcome | None = None) -> None:
        """Hang up on the app and forget the session."""
        if self.by_id.pop(session.id, None) is None:
            return
        log.info("session-end", user=session.description.user, session=session.id, cause=cause)
        self._awaiting_call.discard(session.id)
        self._expiry.forget(session.id)
        session.remove()
        session.finish(outcome or Outcome(Ending.DISMISSED, f"Session ended: {cause}.", 1))
        self._directory_sync.note(session.id)

    async def publish(self, *, recheck: bool = False) -> None:
        """Write changes to the directory now. With `recheck`, compare every row first."""
        if recheck:
            self._directory_sync.recheck()
        await self._directory_sync.flush()

    def follow_settings(self) -> None:
        """Act on a reloaded configuration."""
        self._expire()
        for session in self.by_id.values():
            session.dismiss_watchers("You may no longer watch this session.")

    def _expire(self) -> None:
        lifetime = self._settings.config.limits.detached_seconds
        for session in list(self.by_id.values()):
            if session.player is None and session.since.age >= min(FIRST_CALL_SECONDS, lifetime):
                if session.description.ends_with_call:
                    self.end(session, "its call ended")
                self._stop_awaiting_call(session)
            self._time(session)
        if not self._recovery_queue.waiting:  # Their recordings would pass for ended ones.
            spawn(self._archive.tidy())
        self._sweep.cancel()
        self._sweep.start(min(lifetime / 4, MAX_EXPIRY_CHECK_SECONDS))

    def _time(self, session: Session) -> None:
        if session.id in self.by_id and session.id not in self._awaiting_call:
            self._expiry.follow(session)

    async def _await_recovery(self, ids: set[str]) -> None:
        """A recovery outlasts a keeper that has stalled. Whoever is waiting for it does not."""
        while waiting := ids & self._recovery_queue.waiting:
            await self._recovery_queue.fetch_all(waiting, patience=SLOW_RECOVERY_SECONDS)
            if waiting & self._recovery_queue.waiting and not self.has_keeper:
                raise KeeperStalled("the session cannot be restored until the keeper answers")

    async def _recover(self) -> None:
        await self._recovery_queue.fetch_all()
        self._expire()

    async def _recover_or_log(self, session_id: str) -> None:
        try:
            await self._recover_one(session_id)
        except Exception as error:  # One bad session must not keep the others away.
            log.warning("session-not-recovered", session=session_id, cause=reason(error))
            self._directory_sync.note(session_id)

    async def _recover_one(self, session_id: str) -> None:
        session = await self._launcher.recover(session_id)
        self._add(session)
        if session.description.ends_with_call:
            self.end(session, "its call ended")
        elif self._launcher.keeps_aborting(session.description):
            self.end(session, "its output keeps making the emulator abort")
        elif session.pid:
            session.when_exited(self._exited)
        elif not session.description.exited:
            self._exited(session, None)

    def _add(self, session: Session) -> None:
        self.by_id[session.id] = session
        self._directory_sync.note(session.id)

    def _changed(self, session: Session) -> None:
        self._directory_sync.note(session.id)
        if session.player:
            self._stop_awaiting_call(session)
        self._time(session)

    def _stop_awaiting_call(self, session: Session) -> None:
        if session.id in self._awaiting_call:
            self._awaiting_call.remove(session.id)
            session.when_exited(self._exited)

    def _exited(self, session: Session, status: int | None) -> None:
        outcome = Outcome(Ending.EXITED, status=status or 0)
        if session.player or session.description.ends_with_call:
            how = "" if status is None else f" with status {status}"
            self.end(session, f"its program exited{how}", outcome)
            return
        # Nobody saw it end, so its last screen waits for its owner.
        log.info("app-exit", user=session.description.user, session=session.id, status=status)
        session.finish(outcome)
        since = session.since
        session.describe(exited=True, status=status, detached_at=since.time, detached_on=since[1:])
        session.checkpoint()

    def _is_stale(self, session_id: str) -> bool:
        known = self.by_id, self._starting, self._recovery_queue.waiting
        return self.is_mine(session_id) and not any(session_id in ids for ids in known)

    async def _settle_conflict(self, session: Session) -> None:
        """The directory gives the place of `session` to another, or to none."""
        about = session.description
        owned = await self._directory.owned_by(about.owner)
        rival = next((each for each in owned if each.app == about.app), None)
        if rival is None or rival.node != self.node:
            self.end(session, "it was started afresh while this node was out of reach")
        elif session.pid and rival.id not in self._launcher.held and rival.started < about.started:
            # A backup has brought back an older session, whose app is gone.
            if dead := self.by_id.get(rival.id):
                self.end(dead, "a later session of its app is running")
            self._directory_sync.note(rival.id)
            self._directory_sync.note(session.id)
        else:
            self.end(session, "another session of its app has taken its place")
