"""The sessions of one worker: starting them, taking them back from the keeper, and ending them."""

import asyncio
import contextlib
import time
from dataclasses import asdict

from termhost import log
from termhost.background import Timer, on_disk, spawn
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.recordings.recorder import Recorder
from termhost.sessions.display import Display
from termhost.sessions.emulator import Emulator
from termhost.sessions.folder import Description, Folder
from termhost.sessions.keeper.client import KeeperClient, KeeperLost
from termhost.sessions.launch import plan_launch
from termhost.sessions.listing import Listing
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.recovery import Recovered
from termhost.sessions.session import Session
from termhost.sessions.survivors import Survivor, find_survivors
from termhost.store.directory import Directory, Record, new_session_id, worker_of
from termhost.store.state_dir import StateDir

MAX_EXPIRY_CHECK_SECONDS = 60
KEEPER_RETRY_SECONDS = 2


class Sessions:
    def __init__(self, settings: Settings, directory: Directory, node: str, worker: int) -> None:
        self.node, self.worker = node, worker
        self.by_id: dict[str, Session] = {}
        self.listing = Listing(directory, node, self.by_id, self._is_stale, self._displace)
        self._settings, self._directory = settings, directory
        self._state = StateDir(settings.config.state_dir)
        self._keeper = KeeperClient(settings.config, self._on_exit, self._on_keeper_lost)
        self._starting: dict[str, asyncio.Event] = {}
        self._early_exits: dict[str, int | None] = {}
        self._expiry = Timer(self._expire)
        self._releases: set[asyncio.Task[None]] = set()

    @property
    def has_keeper(self) -> bool:
        return self._keeper.connected

    def is_mine(self, session_id: str) -> bool:
        return worker_of(session_id, self._settings.config.workers) == self.worker

    async def open(self) -> None:
        """Take back whatever an earlier server left."""
        await self._keeper.connect()
        async for survivor in find_survivors(self._keeper, self._settings, self.is_mine):
            self._revive(survivor)
        await self.listing.flush()
        self._expire()

    async def close(self) -> None:
        """Checkpoint every session, and leave the apps to the keeper."""
        self._expiry.cancel()
        sessions = list(self.by_id.values())
        for session in sessions:
            if session.pty:
                session.pty.stop_reading()
            session.checkpoint()
        for session in sessions:
            await session.safekeeping.saved()
        await asyncio.gather(*self._releases)
        await self.listing.flush()
        self._keeper.close()

    async def find(self, session_id: str) -> Session | None:
        if starting := self._starting.get(session_id):
            await starting.wait()
        if session_id not in self.by_id:
            self.listing.note(session_id)
            await self.listing.flush()
        return self.by_id.get(session_id)

    async def start(
        self, owner: str, app: str, size: tuple[int, int], ends_with_call: bool
    ) -> Record:
        """The session of `owner` in `app`: a new one here, unless one exists anywhere."""
        config, now = self._settings.config, time.time()
        new = Record(new_session_id(self.worker, config.workers), owner, app, self.node, now, now)
        self._starting[new.id] = asyncio.Event()
        try:
            record = await self._directory.claim(new, config.limits)
            if record.id == new.id:
                await self._launch(new, size, ends_with_call)
            return record
        except BaseException:
            self._release(new.id)
            self.listing.note(new.id)
            raise
        finally:
            self._starting.pop(new.id).set()

    def end(self, session: Session, cause: str, outcome: Outcome | None = None) -> None:
        """Hang up on the app and forget the session."""
        if self.by_id.pop(session.id, None) is None:
            return
        log.info("session-end", user=session.description.owner, session=session.id, cause=cause)
        session.safekeeping.remove()
        session.dismiss_all(outcome or Outcome(Ending.DISMISSED, f"Session ended: {cause}.", 1))
        session.disconnect()
        self._release(session.id)
        self.listing.note(session.id)

    def follow_settings(self) -> None:
        """Act on a reloaded configuration."""
        self._expire()
        for session in self.by_id.values():
            if not session.watchable:
                session.dismiss_watchers(Outcome(Ending.DISMISSED, "Watching was turned off."))

    def _expire(self) -> None:
        lifetime = self._settings.config.limits.detached_seconds
        for session in list(self.by_id.values()):
            if session.player is None and time.time() - session.since >= lifetime:
                self.end(session, "it was detached for too long")
        self._expiry.cancel()
        self._expiry.start(min(lifetime / 4, MAX_EXPIRY_CHECK_SECONDS))

    async def _launch(self, record: Record, size: tuple[int, int], ends_with_call: bool) -> None:
        app = self._settings.config.apps[record.app]
        description = Description(
            id=record.id,
            owner=record.owner,
            app=record.app,
            started=record.started,
            encoding=app.encoding,
            ends_with_call=ends_with_call,
            recorded=app.record,
        )
        folder, label = Folder(self._state.sessions / record.id), description.model_dump_json()
        try:
            launch = plan_launch(self._settings, record.app, record.owner, record.id)
            reply, pty = await self._keeper.request(
                "spawn", id=record.id, label=label, size=size, **asdict(launch)
            )
        except TermhostError as error:
            log.warning("app-not-started", user=record.owner, app=record.app, cause=error)
            raise TermhostError(f"{record.app} could not be started: {error}.") from None
        # A full disk is reported when the journal is first written.
        with contextlib.suppress(OSError):
            await on_disk(folder.describe, label)
        log.info("session-start", user=record.owner, app=record.app, session=record.id)
        blank = Recovered(Display(Emulator(*size), app.encoding), True, 0, 0)
        self._add(Survivor(description, folder, blank, pty, reply["pid"], running=True))

    def _revive(self, survivor: Survivor) -> None:
        session = self._add(survivor)
        if session.description.ends_with_call:
            self.end(session, "its call ended")
        elif session.pty is None:
            session.description.exited = True
        elif not survivor.running:
            self._on_exit(session.id, survivor.status)

    def _add(self, found: Survivor) -> Session:
        about = found.description
        session = Session(about, found.folder, found.recovered, self._settings)
        session.on_change = lambda changed: self.listing.note(changed.id)
        self.by_id[about.id] = session
        if found.pty is not None and found.pid is not None:
            session.connect(found.pty, found.pid, repaint=not found.recovered.exact)
            if about.recorded:
                session.recorder = Recorder(
                    self._settings, about.id, about.owner, about.app, session.emulator.size
                )
        if about.id in self._early_exits:
            # Not before the call that asked for it has had its turn to attach.
            status = self._early_exits.pop(about.id)
            asyncio.get_running_loop().call_later(0.05, self._on_exit, about.id, status)
        self.listing.note(about.id)
        return session

    def _on_exit(self, session_id: str, status: int | None) -> None:
        session = self.by_id.get(session_id)
        if session is None and self.is_mine(session_id):
            self._early_exits[session_id] = status
        elif session and session.pty:
            session.pty.finish(lambda: self._exited(session, status))

    def _exited(self, session: Session, status: int | None) -> None:
        outcome = Outcome(Ending.EXITED, status=status or 0)
        if session.player or session.description.ends_with_call:
            self.end(session, f"its program exited with status {status}", outcome)
            return
        # Nobody saw it end, so its last screen waits for its owner.
        log.info("app-exit", user=session.description.owner, session=session.id, status=status)
        session.dismiss_all(outcome)
        session.disconnect()
        session.describe(exited=True, status=status)
        session.checkpoint()
        self._release(session.id)

    def _release(self, session_id: str) -> None:
        async def release() -> None:
            # A keeper that has died holds nothing, and closing the PTY has hung up on the app.
            with contextlib.suppress(KeeperLost):
                grace = self._settings.config.limits.grace_seconds
                await self._keeper.request("end", id=session_id, grace=grace)

        task = spawn(release())
        self._releases.add(task)
        task.add_done_callback(self._releases.discard)

    def _is_stale(self, session_id: str) -> bool:
        known = session_id in self.by_id or session_id in self._starting
        return self.is_mine(session_id) and not known

    def _displace(self, session: Session) -> None:
        self.end(session, "it was started afresh while this node was out of reach")

    def _on_keeper_lost(self) -> None:
        log.warning("keeper-lost", cause="it died; sessions go on, and move to a new keeper")
        spawn(self._replace_keeper())

    async def _replace_keeper(self) -> None:
        while not self._keeper.connected:
            try:
                await self._keeper.connect()
            except TermhostError as error:
                log.warning("keeper-lost", cause=error)
                await asyncio.sleep(KEEPER_RETRY_SECONDS)
        with contextlib.suppress(KeeperLost):
            for session in list(self.by_id.values()):
                await self._entrust(session)
            log.info("keeper-replaced", sessions=len(self.by_id))

    async def _entrust(self, session: Session) -> None:
        if session.pty:
            label = session.description.model_dump_json()
            reply, _ = await self._keeper.request(
                "adopt", session.pty.fd, id=session.id, label=label, pid=session.pid
            )
            if not reply["running"]:
                self._on_exit(session.id, reply["status"])
