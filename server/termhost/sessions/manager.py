"""The sessions of one worker: starting them, taking them back from the keeper, and ending them."""

import asyncio
import contextlib
import os
import time
from pathlib import Path

from curterm import Size
from termhost import log
from termhost.apps.launch import Origin, plan_launch
from termhost.apps.supervisor import AppSupervisor, HeldApp
from termhost.config import Settings
from termhost.emulator import Emulator
from termhost.errors import TermhostError, reason
from termhost.recordings.archive import Archive
from termhost.sessions.directory_sync import DirectorySync
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.output import OutputProcessor
from termhost.sessions.session import Session
from termhost.sessions.storage.blame import keeps_aborting
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered
from termhost.sessions.storage.recovery_queue import RecoveryQueue, rebuild, stored_ids
from termhost.store.database import DatabaseUnavailable
from termhost.store.directory import Directory, Record, new_session_id, worker_of
from termhost.store.state_dir import StateDir
from termhost.util.background import Timer, on_disk, spawn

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
        self._supervisor = AppSupervisor(settings)
        self._archive = Archive(settings, self.is_mine)
        self._recovery_queue = RecoveryQueue(self._recover_or_log)
        self._held: set[str] = set()
        """What the keeper held when this worker began."""
        self._starting: dict[str, asyncio.Event] = {}
        self._awaiting_call: dict[str, HeldApp] = {}
        """New apps whose caller is on the way. However soon one exits, the caller sees it do so."""
        self._expiry = Timer(self._expire)

    def __len__(self) -> int:
        return len(self.by_id) + len(self._recovery_queue.waiting)

    @property
    def has_keeper(self) -> bool:
        return self._supervisor.has_keeper

    def is_mine(self, session_id: str) -> bool:
        return worker_of(session_id, self._settings.config.workers) == self.worker

    async def open(self) -> None:
        """Begin to take back what an earlier server left. Calls need not wait for the end."""
        self._held = await self._supervisor.open()
        left = self._recovery_queue.waiting
        left.update(filter(self.is_mine, self._held | stored_ids(self._state)))
        # Until a session is in the directory, its owner could start a second one.
        unlisted = left.copy()
        with contextlib.suppress(DatabaseUnavailable):
            unlisted -= await self._directory.ids_on(self.node)
        await self._recovery_queue.fetch_all(unlisted, patience=SLOW_RECOVERY_SECONDS)
        await self._directory_sync.flush()
        self._recovery = spawn(self._recover())

    async def close(self) -> None:
        """Checkpoint every session, and leave the apps to the keeper."""
        self._recovery.cancel()
        self._recovery_queue.close()
        self._expiry.cancel()
        await self._supervisor.close()
        sessions = list(self.by_id.values())
        for session in sessions:
            session.stop_reading()
            session.checkpoint()
        for session in sessions:
            await session.saved()
        await self._directory_sync.flush()

    async def all(self) -> list[Session]:
        await self._recovery_queue.fetch_all()
        return list(self.by_id.values())

    def dump_while_recovering(self, session_id: str) -> Path | None:
        """The session's last screen dump, for as long as `get` would have to wait."""
        waiting = session_id in self._recovery_queue.waiting
        return Folder(self._state.sessions / session_id).dump if waiting else None

    async def get(self, session_id: str) -> Session | None:
        if starting := self._starting.get(session_id):
            await starting.wait()
        await self._recovery_queue.fetch(session_id)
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
            record = await self._directory.claim(new, config.limits)
            if record.id == new.id:
                await self._launch(new, size, ends_with_call, origin)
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
        self._awaiting_call.pop(session.id, None)
        session.remove()
        session.finish(outcome or Outcome(Ending.DISMISSED, f"Session ended: {cause}.", 1))
        self._supervisor.release(session.id)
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
        for session in [each for each in self.by_id.values() if each.player is None]:
            waited = session.since.age
            if waited >= lifetime:
                self.end(session, "it was detached for too long")
            elif waited >= FIRST_CALL_SECONDS and session.description.ends_with_call:
                self.end(session, "its call ended")
            elif waited >= FIRST_CALL_SECONDS and session.id in self._awaiting_call:
                self._await_exit(session, self._awaiting_call.pop(session.id))
        if not self._recovery_queue.waiting:  # Their recordings would pass for ended ones.
            spawn(self._archive.tidy())
        self._expiry.cancel()
        self._expiry.start(min(lifetime / 4, MAX_EXPIRY_CHECK_SECONDS))

    async def _launch(
        self, record: Record, size: Size, ends_with_call: bool, origin: Origin
    ) -> None:
        # A reload may have come while the database was being asked.
        if (config := self._settings.config.apps.get(record.app)) is None:
            raise TermhostError(f"{record.app} is no longer offered.")
        about = Description(
            id=record.id,
            owner=record.owner,
            app=record.app,
            started=record.started,
            encoding=config.encoding,
            ends_with_call=ends_with_call,
            recorded=config.record,
        )
        folder = Folder(self._state.sessions / about.id)
        blank = Recovered(OutputProcessor(Emulator(*size, folder.path), config.encoding))
        session = Session(about, folder, blank, self._settings, self._changed)
        try:
            launch = plan_launch(self._settings, about.app, about.owner, about.id, size, origin)
            await session.create()
            app = await self._supervisor.start(about.id, about.model_dump_json(), size, launch)
        except BaseException as error:
            session.remove()
            self._supervisor.release(about.id)
            if not isinstance(error, TermhostError):
                raise
            log.warning("app-not-started", user=about.user, app=about.app, cause=error)
            raise TermhostError(f"{about.app} could not be started: {error}.") from None
        log.info("session-start", user=about.user, app=about.app, session=about.id)
        self._add(session, app, blank)
        self._awaiting_call[about.id] = app

    async def _recover(self) -> None:
        await self._recovery_queue.fetch_all()
        self._expire()

    async def _recover_or_log(self, session_id: str) -> None:
        try:
            await self._recover_one(session_id)
        except Exception as error:  # One bad session must not keep the others away.
            log.warning("session-not-recovered", session=session_id, cause=reason(error))
            self._supervisor.forget(session_id)
            self._directory_sync.note(session_id)

    async def _recover_one(self, session_id: str) -> None:
        folder = Folder(self._state.sessions / session_id)
        await on_disk(folder.prepare_for_recovery)
        app = await self._supervisor.take(session_id) if session_id in self._held else None
        try:
            about, recovered = await rebuild(folder, app, self._settings)
        except Exception:
            if app:
                os.close(app.pty)
            raise
        session = Session(about, folder, recovered, self._settings, self._changed)
        self._add(session, app, recovered)
        if about.ends_with_call:
            self.end(session, "its call ended")
        elif keeps_aborting(folder):
            self.end(session, "its output keeps making the emulator abort")
        elif app:
            self._await_exit(session, app)
        elif not about.exited:
            self._exited(session, None)

    def _add(self, session: Session, app: HeldApp | None, recovered: Recovered) -> None:
        self.by_id[session.id] = session
        self._directory_sync.note(session.id)
        if app:
            session.connect(app.pty, app.pid, recovered, self._archive)

    def _changed(self, session: Session) -> None:
        self._directory_sync.note(session.id)
        if session.player and session.id in self._awaiting_call:
            self._await_exit(session, self._awaiting_call.pop(session.id))

    def _await_exit(self, session: Session, app: HeldApp) -> None:
        app.exit.add_done_callback(
            lambda status: session.read_to_end(lambda: self._exited(session, status.result()))
        )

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
        self._supervisor.release(session.id)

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
        elif session.pid and rival.id not in self._held and rival.started < about.started:
            # A backup has brought back an older session, whose app is gone.
            if dead := self.by_id.get(rival.id):
                self.end(dead, "a later session of its app is running")
            self._directory_sync.note(rival.id)
            self._directory_sync.note(session.id)
        else:
            self.end(session, "another session of its app has taken its place")
