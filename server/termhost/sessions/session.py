"""A session: whose it is, whoever is looking at it, and the program that runs in it."""

from collections.abc import Callable
from pathlib import Path

from curterm import Size, Window, transcript
from termhost.apps.mail import Mailbox
from termhost.config import App, Settings
from termhost.sessions.outcome import TAKEN_OVER, Ending, Outcome
from termhost.sessions.program import Outputs, Program
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.viewers import Typist, Viewer
from termhost.util.clock import Moment


class Session:
    def __init__(
        self,
        description: Description,
        folder: Folder,
        program: Program,
        outputs: Outputs,
        settings: Settings,
        on_change: Callable[["Session"], None],
    ) -> None:
        """`on_change` is called when something that the directory lists has changed."""
        self.description, self.program = description, program
        self.spool, self.mailbox = outputs.spool, Mailbox(settings, description)
        self.since = description.detached or Moment.now()
        """When it was last attached or detached."""
        self._folder, self._settings, self._on_change = folder, settings, on_change
        self._outputs, self._watchers = outputs, outputs.watchers
        self._storage = program.storage

    @property
    def id(self) -> str:
        return self.description.id

    @property
    def player(self) -> Typist | None:
        return self._outputs.player

    @property
    def pid(self) -> int | None:
        """None unless the app is running."""
        return self.program.pid

    @property
    def size(self) -> Size:
        return self.program.size

    @property
    def typed_at(self) -> float:
        return self.program.typed_at

    @property
    def changed_at(self) -> float:
        return self.program.changed_at

    @property
    def delivered_dump(self) -> Path:
        return self._folder.delivered

    @property
    def is_recording(self) -> bool:
        return self._outputs.recorder.running

    @property
    def watchable(self) -> bool:
        app = self._app
        return bool(app and app.watch and self.pid and not self.description.private)

    @property
    def viewers(self) -> list[Viewer]:
        return [*self._watchers, *([self.player] if self.player else [])]

    @property
    def watcher_count(self) -> int:
        return len(self._watchers)

    @property
    def watcher_limit(self) -> int:
        return self._settings.config.limits.watchers_per_session

    @property
    def _app(self) -> App | None:
        """None once a reload has removed it."""
        return self._settings.config.apps.get(self.description.app)

    def window(self) -> Window:
        return self.program.window()

    # For the manager.

    def when_exited(self, on_exit: Callable[["Session", int | None], None]) -> None:
        self.program.when_exited(lambda status: on_exit(self, status))

    def finish(self, outcome: Outcome) -> None:
        """Send everyone away, and end the program."""
        self._watchers.dismiss("The session has ended.")
        if self.player:
            self.player.dismiss(outcome)
        self.program.end()
        self._outputs.recorder.close()

    def close(self) -> None:
        """Let go of all that this process holds of a suspended session."""
        self.program.close()
        self._storage.close()
        self._outputs.recorder.suspend()

    def remove(self) -> None:
        self._storage.remove()

    def suspend(self) -> None:
        """Save the session for the next server."""
        self.program.suspend()
        self.checkpoint()

    def checkpoint(self) -> None:
        self.program.checkpoint()

    async def saved(self) -> None:
        await self._storage.saved()

    def describe(self, **changes: object) -> None:
        self.description = self.description.model_copy(update=changes)
        self._storage.describe(self.description)
        self._on_change(self)

    def dismiss_watchers(self, message: str) -> None:
        """Those whom the configuration, or the player, no longer allows."""
        app = self._app if self.watchable else None
        self._watchers.dismiss(message, unless=app.admits if app else None)

    # For calls.

    def attach(self, player: Typist, token: str) -> None:
        if self.player:
            self.player.dismiss(Outcome(Ending.DISMISSED, TAKEN_OVER))
        self._outputs.player, self.since = player, Moment.now()
        self.describe(detached_at=None, token=token)
        self.program.player_changed()

    def detach(self, player: Typist) -> None:
        if self.player is player:
            self._outputs.player, self.since = None, Moment.now()
            self.describe(detached_at=self.since.time, detached_on=self.since[1:])
            self.program.player_changed()
            self.checkpoint()

    def resize(self, size: Size) -> None:
        self.program.resize(self.description.fixed_size or size)

    def add_watcher(self, watcher: Viewer) -> None:
        self._watchers.add(watcher)
        self._refresh_player()

    def remove_watcher(self, watcher: Viewer) -> None:
        self._watchers.discard(watcher)
        self._refresh_player()

    def print_screen(self) -> None:
        page = transcript(self.window()).rstrip().replace("\n", "\r\n") + "\r\n"
        self.spool.add(page.encode(), self._settings.config.limits.print_bytes)

    def save_spool(self) -> None:
        """Jobs have been printed, and a restart must not bring them back."""
        self._storage.mark_unsaved()
        self.checkpoint()

    def _refresh_player(self) -> None:
        if self.player:
            self.player.refresh()
