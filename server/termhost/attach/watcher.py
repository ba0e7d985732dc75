"""A call that only looks at a session. Nothing it does reaches the app."""

from curterm import Window
from termhost.attach.audience import Audience
from termhost.attach.history import HistoryFeed
from termhost.attach.mail import MailPrompt
from termhost.attach.notices import with_notice
from termhost.attach.viewport import Viewport, first_keystrokes, with_hint
from termhost.calls.keystrokes import INTERRUPT, MENU_KEY
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.outcome import Ending, Outcome
from termhost.sessions.session import Session
from termhost.sessions.viewers import Viewer
from termhost.util.background import Timer

HINT_SECONDS = 3
LINES_FOR_ALL, LEAST_LINES = 4000, 100
"""How many lines of history a frame may bring to all watchers together, and to each at least."""


class Watcher(Viewer):
    def __init__(
        self, session: Session, terminal: CallerTerminal, user: str, sender: str = ""
    ) -> None:
        self.user = user
        self._session, self._terminal = session, terminal
        self._audience = audience = Audience.of(session)
        self._scheduler = FrameScheduler(terminal, self._compose, shared=lambda: audience.updates)
        self._hint = Timer(self._scheduler.request)
        self._notice, self._notice_timer = "", Timer(self._scheduler.request)
        self._mail = MailPrompt(session.mailbox, sender, self.tell)
        self._outcome: Outcome | None = None
        self._feed = None
        if emulator := session.program.emulator:
            start, request = emulator.history.end, audience.refresh
            self._feed = HistoryFeed(emulator, terminal, start, request, self._allowance)

    async def run(self) -> Outcome:
        self._session.add_watcher(self)
        self._audience.join(self._scheduler.request)
        self._hint.start(HINT_SECONDS)
        try:
            with self._scheduler:
                self._read_keys()
                while self._outcome is None:
                    await self._terminal.wait()
                    self._read_keys()
                    self._scheduler.request()
        finally:
            self._hint.cancel()
            self._notice_timer.cancel()
            self.dismiss(Outcome(Ending.HUNG_UP))
        if self._feed:
            await self._feed.paint_last_frame()
        return self._outcome

    def refresh(self) -> None:
        self._audience.refresh()

    def tell(self, notice: str, seconds: float) -> None:
        if self._outcome:
            return
        self._notice = notice
        self._notice_timer.cancel()
        self._notice_timer.start(seconds)
        self._scheduler.request()

    def dismiss(self, outcome: Outcome) -> None:
        if self._outcome is None:
            self._outcome = outcome
            if self._feed:
                self._feed.leave(outcome.ending, self._last_view)
            self._audience.leave(self._scheduler.request)
            self._session.remove_watcher(self)
            self._terminal.wake()

    def _read_keys(self) -> None:
        for key in () if self._mail.is_open else first_keystrokes(self._terminal.events):
            if key.lower() == "m":
                self._mail.open()
                break
            if key.lower() in ("q", INTERRUPT, MENU_KEY):
                self.dismiss(Outcome(Ending.EXITED))
                return
            self._hint.start(HINT_SECONDS)
        self._mail.read(self._terminal.events)

    def _last_view(self) -> Window:
        return Viewport().show(self._session.window(), self._terminal.size)

    def _allowance(self) -> int:
        return max(LEAST_LINES, LINES_FOR_ALL // max(1, self._session.watcher_count))

    def _compose(self) -> Window:
        if self._feed:
            self._feed.prepare_frame()
        window = self._audience.view(self._terminal.size)
        if self._mail.is_open:
            return self._mail.over(window)
        if self._notice_timer.running:
            return with_notice(window, window.size, self._notice)
        if self._hint.running:
            hint = f"Watching {self._session.description.user}. q leaves.{self._mail.hint}"
            return with_hint(window, hint)
        return window
