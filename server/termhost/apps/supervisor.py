"""Starting and ending a worker's apps through the keeper, even if the keeper is replaced.

An app's exit is a future, made before the keeper is asked about the app, so the news is never too
early. If the keeper dies the worker still has every PTY: it hands them to a new one, and tells that
one of the sessions that ended in between.
"""

import asyncio
import contextlib
import os
from dataclasses import asdict, dataclass
from typing import Any

from curterm import Size
from termhost import log
from termhost.apps.keeper_client import KeeperClient, KeeperLost, KeeperStalled
from termhost.apps.launch import Launch
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.keeper.protocol import Message
from termhost.keeper.suspended import CHECK_SECONDS, SuspendGuard
from termhost.util.background import Timer, spawn

RETRY_SECONDS = 0.5
CLOSE_SECONDS = 3
PING_SECONDS = 5


@dataclass(frozen=True)
class HeldApp:
    """An app that the keeper holds, with this worker's descriptor of its PTY."""

    label: str
    pid: int
    pty: int
    exit: asyncio.Future[int | None]
    """Its status, which only the keeper that started it can know."""


class AppSupervisor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._keeper = KeeperClient(
            settings.config, self._on_exit, self._on_keeper_lost, _log_stall
        )
        self._apps: dict[str, HeldApp] = {}
        self._exits: dict[str, asyncio.Future[int | None]] = {}
        self._to_adopt: set[str] = set()
        self._to_end: set[str] = set()
        self._catching_up: asyncio.Task[None] | None = None
        self._needs_keeper = self._keeper_lost = False
        self._pinging: asyncio.Task[None] | None = None
        self._suspend_guard = SuspendGuard()
        self._standing_in = Timer(self._continue_suspended)
        """Runs while the keeper is too old to continue suspended apps itself."""

    @property
    def has_keeper(self) -> bool:
        """Or has no use for one."""
        return not self._needs_keeper or (self._keeper.connected and not self._keeper.stalled)

    async def open(self) -> set[str]:
        """Returns the sessions that the keeper holds, for any worker. Python apps need none."""
        self._pinging = spawn(self._ping())
        has_commands = any(app.command for app in self._settings.config.apps.values())
        if not (has_commands or await self._keeper.connect_if_running()):
            return set()
        await self._connect()
        await self._configure_keeper()
        return set((await self._keeper.request("list"))[0]["ids"])

    async def close(self) -> None:
        """Leave the apps to the keeper. The next server hears of those that exit from now on."""
        self._exits.clear()
        if self._pinging:
            self._pinging.cancel()
        if pending := self._catching_up:
            await asyncio.wait([pending], timeout=CLOSE_SECONDS)
            pending.cancel()
        self._standing_in.cancel()
        self._keeper.close()
        self._suspend_guard.close()

    async def start(
        self,
        session: str,
        label: str,
        size: Size,
        launch: Launch,
        tty_modes: tuple[tuple[str, int], ...] = (),
    ) -> HeldApp:
        await self._connect()
        fields = asdict(launch) | {"tty_modes": dict(tty_modes)}
        return await self._obtain("spawn", session, label=label, size=size, **fields)

    async def take(self, session: str) -> HeldApp:
        """Waits for a keeper that has stalled, since to give up would strand the session."""
        while True:
            with contextlib.suppress(KeeperStalled):
                return await self._obtain("take", session)
            await asyncio.sleep(RETRY_SECONDS)

    def release(self, session: str) -> None:
        """Have all of the session's processes ended."""
        self.forget(session)
        if self._needs_keeper:
            self._to_end.add(session)
            self._start_catching_up()

    def forget(self, session: str) -> None:
        if app := self._apps.pop(session, None):
            self._suspend_guard.forget(app.pty)
        self._exits.pop(session, None)

    async def _connect(self) -> None:
        self._needs_keeper = True
        await self._keeper.connect()

    async def _ping(self) -> None:
        """Notice a stalled keeper before a caller does, and pass on a reloaded grace period."""
        while True:
            await asyncio.sleep(PING_SECONDS)
            with contextlib.suppress(KeeperLost):
                await self._configure_keeper()

    async def _configure_keeper(self) -> None:
        grace = self._settings.config.limits.grace_seconds
        try:
            await self._keeper.request("configure", grace=grace)
        except KeeperLost:
            raise
        except TermhostError:
            self._standing_in.start(CHECK_SECONDS)
        else:
            self._standing_in.cancel()

    def _continue_suspended(self) -> None:
        self._suspend_guard.check()
        self._standing_in.start(CHECK_SECONDS)

    async def _obtain(self, op: str, session: str, **fields: Any) -> HeldApp:
        ended = self._exits[session] = asyncio.get_running_loop().create_future()
        reply, pty = await self._keeper.request(op, None, id=session, **fields)
        if pty is None:
            raise TermhostError("the server has too many files open")
        self._note_state(session, reply)
        self._suspend_guard.watch(pty)
        app = self._apps[session] = HeldApp((fields | reply)["label"], reply["pid"], pty, ended)
        return app

    def _note_state(self, session: str, reply: Message) -> None:
        if not reply.get("running", True):
            self._on_exit(session, reply["status"])

    def _on_exit(self, session: str, status: int | None) -> None:
        if ended := self._exits.pop(session, None):
            ended.set_result(status)

    def _on_keeper_lost(self) -> None:
        log.warning("keeper-lost", cause="it died; sessions go on, and move to a new keeper")
        self._keeper_lost = True
        self._to_adopt |= self._apps.keys()
        self._start_catching_up()

    def _start_catching_up(self) -> None:
        self._catching_up = self._catching_up or spawn(self._keep_trying())

    async def _keep_trying(self) -> None:
        complaint = None
        while self._keeper_lost or self._to_end:
            try:
                await self._catch_up()
            except KeeperStalled:
                await asyncio.sleep(RETRY_SECONDS)
            except (TermhostError, OSError) as error:
                if complaint != (complaint := str(error)):
                    log.warning("keeper-lost", cause=error)
                await asyncio.sleep(RETRY_SECONDS)
        self._catching_up = None

    async def _catch_up(self) -> None:
        await self._keeper.connect()
        while self._to_adopt:
            await self._hand_over(self._to_adopt.pop())
        if self._keeper_lost and self._keeper.connected:
            await self._configure_keeper()
            self._keeper_lost = False
            log.info("keeper-replaced", sessions=len(self._apps))
        for session in list(self._to_end):
            grace = self._settings.config.limits.grace_seconds
            await self._keeper.request("end", id=session, grace=grace)
            self._to_end.discard(session)

    async def _hand_over(self, session: str) -> None:
        if app := self._apps.get(session):
            # The session may end, and close its own descriptor, while this waits for its turn.
            pty = os.dup(app.pty)
            try:
                reply, _ = await self._keeper.request(
                    "adopt", pty, id=session, label=app.label, pid=app.pid
                )
            except KeeperStalled:
                self._to_adopt.add(session)
                raise
            finally:
                os.close(pty)
            self._note_state(session, reply)


def _log_stall(stalled: bool) -> None:
    if stalled:
        log.warning("keeper-stalled", cause="it does not answer; no new session can start")
    else:
        log.info("keeper-answering")
