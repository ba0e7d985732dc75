"""Making a session and its program: a new one, or the one that an earlier server left."""

import asyncio
import os
from collections.abc import Callable
from functools import partial

from curterm import Size
from termhost import log
from termhost.apps.cleanup import Cleanup
from termhost.apps.door import fixed_size
from termhost.apps.importing import find_function
from termhost.apps.launch import Origin, plan_after, plan_launch
from termhost.apps.supervisor import AppSupervisor
from termhost.config import Settings
from termhost.emulator import Emulator, History
from termhost.errors import TermhostError
from termhost.recordings.archive import Archive
from termhost.recordings.recorder import Bookmark
from termhost.sessions.app_files import prepare_files, recorders
from termhost.sessions.command import Command
from termhost.sessions.output import OutputProcessor
from termhost.sessions.program import Outputs
from termhost.sessions.python.program import PythonProgram
from termhost.sessions.python.runner import Runner
from termhost.sessions.python.storage import Saved
from termhost.sessions.session import Session
from termhost.sessions.storage.abort_counts import AbortCounts
from termhost.sessions.storage.blame import keeps_aborting
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered
from termhost.sessions.storage.recovery_queue import read_description, rebuild
from termhost.store.directory import Record, Terms
from termhost.store.state_dir import StateDir
from termhost.util.background import on_disk


class Launcher:
    def __init__(
        self, settings: Settings, archive: Archive, on_change: Callable[[Session], None]
    ) -> None:
        """`on_change` is for each `Session`."""
        self.held: set[str] = set()
        """The sessions whose apps the keeper held when this worker began."""
        self._settings, self._archive, self._on_change = settings, archive, on_change
        self._state = StateDir(settings.config.state_dir)
        self._supervisor = AppSupervisor(settings)
        self._cleanup = Cleanup(settings, self._supervisor)
        self._runner = Runner()
        self._replays = True
        self._aborts = AbortCounts(settings)

    @property
    def has_keeper(self) -> bool:
        return self._supervisor.has_keeper

    async def open(self, is_mine: Callable[[str], bool]) -> None:
        self.held = await self._cleanup.open(await self._supervisor.open(), is_mine)

    async def leave_keeper(self) -> None:
        await self._cleanup.close()
        await self._supervisor.close()

    async def close(self) -> None:
        await self._runner.close()

    def folder(self, session_id: str) -> Folder:
        return Folder(self._state.sessions / session_id)

    def stop_replaying(self) -> None:
        """Recover sessions without the rest of their journals, since they are about to end."""
        self._replays = False

    def keeps_aborting(self, about: Description) -> bool:
        return keeps_aborting(self.folder(about.id), about, self._aborts)

    async def start(
        self, record: Record, terms: Terms, size: Size, ends_with_call: bool, origin: Origin
    ) -> Session:
        # A reload may have come while the database was being asked.
        if (config := self._settings.config.apps.get(record.app)) is None:
            raise TermhostError(f"{record.app} is no longer offered.")
        about = Description(
            id=record.id,
            owner=record.owner,
            app=record.app,
            started=record.started,
            address=origin.address,
            encoding=config.encoding_for(terms.encoding),
            python=config.python is not None,
            ends_with_call=ends_with_call,
            recorded=config.record,
            node_number=terms.node_number,
            fixed_size=fixed_size(config, size),
            emulation=config.emulation,
            transfers=config.transfers,
        )
        try:
            start = self._start_python if about.python else self._start_command
            session = await start(about, about.fixed_size or size, origin)
        except TermhostError as error:
            log.warning("app-not-started", user=about.user, app=about.app, cause=error)
            raise TermhostError(f"{about.app} could not be started: {error}.") from None
        log.info("session-start", user=about.user, app=about.app, session=about.id)
        return session

    async def recover(self, session_id: str) -> Session:
        folder = self.folder(session_id)
        await on_disk(folder.prepare_for_recovery)
        if session_id not in self.held and (about := read_description(folder)).python:
            return await self._recover_python(about)
        return await self._recover_command(session_id)

    # Commands.

    async def _recover_command(self, session_id: str) -> Session:
        folder, app = self.folder(session_id), None
        try:
            app = await self._supervisor.take(session_id) if session_id in self.held else None
            about, recovered = await rebuild(folder, app, self._settings, lambda: self._replays)
        except Exception:
            self._supervisor.forget(session_id)
            if app:
                os.close(app.pty)
            raise
        session, command = self._with_command(about, recovered)
        if app:
            self._cleanup.recovered(about.id, app)
            command.connect(app, recovered, about.transfers)
        return session

    async def _start_command(self, about: Description, size: Size, origin: Origin) -> Session:
        if refusal := await on_disk(self._aborts.refusal, *self._aborts.behind(about)):
            raise TermhostError(refusal)
        await self._cleanup.wait_for_earlier(about)
        about = await prepare_files(self._settings, about)
        history = History(self._settings.config.limits.scrollback_lines)
        emulator = Emulator(*size, self.folder(about.id).path, history)
        blank = Recovered(OutputProcessor(emulator, about.output_encoding))
        session, command = self._with_command(about, blank)
        try:
            launch = plan_launch(self._settings, about, size, origin)
            recording = about.ttyrec or (
                str(self._archive.path(about.id)) if about.recorded else ""
            )
            after = plan_after(self._settings, about, size, origin, recording)
            await command.storage.begin(about)
            label, modes = about.model_dump_json(), origin.tty_modes
            app = await self._supervisor.start(about.id, label, size, launch, modes)
        except BaseException:
            session.remove()
            command.end()
            raise
        self._cleanup.started(about, app, after)
        command.connect(app, blank, about.transfers)
        return session

    def _release(self, session_id: str) -> None:
        self._supervisor.release(session_id)
        self._cleanup.ended(session_id)

    def _may_copy(self, name: str) -> bool:
        app = self._settings.config.apps.get(name)
        return app is not None and app.clipboard

    def _with_command(self, about: Description, recovered: Recovered) -> tuple[Session, Command]:
        folder, processor = self.folder(about.id), recovered.processor
        outputs = Outputs(
            processor.spool, recorders(self._settings, self._archive, about, processor.bookmark)
        )
        release = partial(self._release, about.id)
        may_copy = partial(self._may_copy, about.app)
        command = Command(folder, recovered, outputs, self._settings, release, may_copy)
        return Session(about, folder, command, outputs, self._settings, self._on_change), command

    # Python apps.

    async def _recover_python(self, about: Description) -> Session:
        """One that cannot be run again has ended, and keeps its last screen."""
        folder = self.folder(about.id)
        session, program = self._with_python(about, await on_disk(Saved.read, folder))
        if not (about.exited or about.ends_with_call):
            try:
                if folder.blocked.exists():
                    raise TermhostError("it was blocking the event loop when the server died")
                function = await asyncio.to_thread(find_function, self._settings, about.app)
            except TermhostError as error:
                log.warning("app-not-started", user=about.user, app=about.app, cause=error)
            else:
                program.connect(function, wait_for_player=False)
        return session

    async def _start_python(self, about: Description, size: Size, origin: Origin) -> Session:
        function = await asyncio.to_thread(find_function, self._settings, about.app)
        about = await prepare_files(self._settings, about)
        session, program = self._with_python(about, Saved.blank(size))
        program.storage.describe(about)
        program.connect(function, wait_for_player=True)
        return session

    def _with_python(self, about: Description, saved: Saved) -> tuple[Session, PythonProgram]:
        folder = self.folder(about.id)
        outputs = Outputs(saved.spool, recorders(self._settings, self._archive, about, Bookmark()))
        program = PythonProgram(about, folder, saved, outputs, self._settings, self._runner)
        return Session(about, folder, program, outputs, self._settings, self._on_change), program
