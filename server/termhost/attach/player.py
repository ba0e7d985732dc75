"""The call that a session is attached to: its keys go to the app, and its size is the app's."""

import contextlib
from collections import deque
from dataclasses import replace
from typing import TypeGuard

from curterm import Event, Terminal, Text, Window
from termhost import log
from termhost.attach.history import HistoryFeed
from termhost.attach.menu import CommandMenu, Dialogue
from termhost.attach.notices import with_notice
from termhost.attach.pager import browse
from termhost.attach.paste import PasteGuard
from termhost.attach.printing import Printer
from termhost.attach.resume import Delivered
from termhost.attach.transfer import TransferPump
from termhost.attach.viewport import Viewport
from termhost.calls.keystrokes import MENU_KEY, take_keystroke
from termhost.calls.prompts import HIGHLIGHT, with_status
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.outcome import AttachRequest, Ending, Outcome
from termhost.sessions.replies import background_of
from termhost.sessions.session import Session
from termhost.sessions.transfer import Transfer
from termhost.sessions.viewers import Typist
from termhost.util.background import Timer
from termhost.util.descriptor import Pause

NOTICE_SECONDS = 5
PATIENCE_SECONDS = 5
"""How long typing waits for an app that is not reading, before it is dropped."""
READ_CHECK_SECONDS = 1
RESIZE_SECONDS = 0.1
"""How long painting waits for the app's screen to take the terminal's new size."""


class Player(Typist):
    def __init__(self, session: Session, terminal: CallerTerminal, request: AttachRequest) -> None:
        self.user, self.holder, self.term = request.user, request.holder, terminal.info.term
        self._session, self._program, self._terminal = session, session.program, terminal
        self._has_lobby = request.has_lobby
        self._painting = self._browsing = False
        self._transfers = TransferPump(terminal)
        self._feed: HistoryFeed | None = None
        self._delivered = Delivered(terminal, session, request.holder, self._is_painted)
        self._scheduler = FrameScheduler(terminal, self._compose, self._painted)
        self._outcome: Outcome | None = None
        self._dialogue: Dialogue | None = None
        self._prompt = self._notice = ""
        self._printer = Printer(terminal, session.spool, self.tell, session.save_spool)
        self._dropping_input = False
        self._paste = PasteGuard()
        self._viewport = Viewport()
        self._notice_timer = Timer(lambda: self.tell(""))
        self._resize_wait = Timer(self.refresh)
        self._patience = Timer(self._drop_input_if_unread)
        self._attached = contextlib.ExitStack()

    @property
    def cur_term(self) -> Terminal:
        return self._terminal.cur_term

    async def run(self) -> Outcome:
        session, terminal = self._session, self._terminal
        # First, so that the call being displaced leaves its dump before this one looks for it.
        session.attach(self, terminal.info.token)
        try:
            inherited = await self._delivered.inherit()
            log.info(
                "attach",
                address=terminal.info.address,
                user=session.description.user,
                session=session.id,
                term=self.term,
                screen="kept" if inherited else "repainted",
            )
            if self._outcome is None:
                self._begin(inherited)
            while self._outcome is None or self._transfers.is_wanted:
                is_paused = self._browsing or self._transfers.is_wanted
                await (self._browse_or_transfer() if is_paused else terminal.wait())
                self._follow_terminal()
        finally:
            self.dismiss(Outcome(Ending.HUNG_UP))
        if self._feed:
            await self._feed.paint_last_frame()
            if self._outcome.ending is Ending.LOBBY:
                self._delivered.left_for_lobby(self._feed.place)
        return self._outcome

    def dismiss(self, outcome: Outcome) -> None:
        if self._outcome is not None:
            return
        self._outcome = outcome
        self._transfers.cancel()
        self._delivered.close()
        self._program.type(self._paste.cut())
        self._stop_painting()
        if self._feed:
            self._feed.leave(outcome.ending, self._program.window)
        self.resume_input()
        for timer in (self._notice_timer, self._resize_wait):
            timer.cancel()
        self._printer.stop()
        self._session.detach(self)
        self._terminal.wake()

    def refresh(self) -> None:
        is_resizing = self._resize_wait.running and self._program.size != self._terminal.size
        if self._painting and not (is_resizing or (self._feed and self._feed.defers_frame())):
            self._printer.attend()
            self._scheduler.request()

    def ring(self) -> None:
        self._scheduler.ring()

    def flash(self) -> None:
        self._scheduler.flash()

    def copy(self, text: str, primary: bool) -> None:
        self._scheduler.copy(text, primary)

    @property
    def background(self) -> int | None:
        return background_of(self._terminal.call.info)

    def follow_transfer(self, transfer: Transfer) -> None:
        if self._transfers.follow(transfer):
            self._stop_painting()
            self._printer.stop()

    def tell(self, notice: str, seconds: float = NOTICE_SECONDS) -> None:
        """Show `notice` at the foot of the screen."""
        self._notice = notice
        self._notice_timer.cancel()
        if notice:
            self._notice_timer.start(seconds)
        if self._painting:
            self._scheduler.request()

    def resume_input(self) -> None:
        self._dropping_input = False
        self._patience.cancel()
        self._terminal.reading.set(Pause.OUTPUT_FULL, False)

    def _begin(self, inherited: bool) -> None:
        session, terminal = self._session, self._terminal
        session.resize(terminal.size)
        if session.is_recording and not inherited:
            self._notice = "This session is recorded: its screen, not your typing."
            self._notice_timer.start(NOTICE_SECONDS)
        if emulator := self._program.emulator:
            place = self._delivered.first_place(emulator.history)
            self._feed = HistoryFeed(emulator, terminal, place, self.refresh)
        self._start_painting()

    def _start_painting(self) -> None:
        terminal = self._terminal
        self._painting = True
        self._attached.enter_context(self._scheduler)
        self._attached.enter_context(terminal.keys_to(self._typed))
        typed_ahead = list(terminal.events)
        terminal.events.clear()
        self._typed(typed_ahead)
        self.refresh()

    def _stop_painting(self) -> None:
        self._painting = False
        self._attached.close()

    def _open_pager(self) -> None:
        self._browsing = True
        self._stop_painting()
        self._terminal.wake()

    async def _browse_or_transfer(self) -> None:
        self._stop_painting()
        if self._browsing and (emulator := self._program.emulator):
            await browse(self._terminal, emulator, lambda: self._outcome is not None)
        self._browsing = False
        while self._transfers.is_wanted:
            await self._transfers.run()
        if self._outcome is None:
            self._session.resize(self._terminal.size)
            self._start_painting()

    def _follow_terminal(self) -> None:
        if self._outcome is None:
            if self.term != self._terminal.info.term:
                self.term = self._terminal.info.term
                self._session.describe()
            self._session.resize(self._terminal.size)
            if self._terminal.screen.holds_main and self._terminal.screen.physical is None:
                self._resize_wait.start(RESIZE_SECONDS)
            self.refresh()

    def _compose(self) -> Window:
        window, terminal = self._program.window(), self._terminal
        if self._session.description.fixed_size and window.size != terminal.size:
            window = replace(self._viewport.show(window, terminal.size), modes=window.modes)
        if self._feed:
            self._feed.prepare_frame()
        if self._dialogue:
            window = with_status(window, terminal.size, self._prompt)
            window.modes = window.modes._replace(cursor_visible=True)
        elif self._notice:
            window = with_notice(window, terminal.size, self._notice)
        if watchers := self._session.watcher_count:
            label = f"[{watchers} watching]"
            marked = window.copy()
            marked.addstr(0, max(0, window.columns - len(label) - 1), label, HIGHLIGHT)
            window = replace(marked, cursor=window.cursor)
        return window

    def _painted(self) -> None:
        self._delivered.painted(self._feed.place if self._feed else None)

    def _is_painted(self) -> bool:
        return self._painting and self._scheduler.complete

    def _typed(self, events: list[Event]) -> None:
        self._scheduler.expect_answer()
        if self._dialogue is None and not any(map(_opens_menu, events)):
            self._send(*events)
            return
        pending = deque(events)
        while pending and self._painting:
            if self._dialogue:
                self._answer_menu(take_keystroke(pending))
            elif _opens_menu(event := pending.popleft()):
                before, _, after = event.text.partition(MENU_KEY)
                self._send(Text(before))
                pending.appendleft(Text(after))
                self._open_menu()
            else:
                self._send(event)
        # What follows the key that left is meant for whatever comes next.
        self._terminal.events += pending

    def _send(self, *events: Event) -> None:
        if self._dropping_input:
            return
        self._program.type(self._paste.admit(events))
        if self._program.input_is_full:
            self._terminal.reading.set(Pause.OUTPUT_FULL, True)
            self._patience.start(PATIENCE_SECONDS)

    def _drop_input_if_unread(self) -> None:
        """Read on, so that the menu works and a hang-up is noticed."""
        if self._program.may_have_read_input(PATIENCE_SECONDS):
            self._patience.start(READ_CHECK_SECONDS)
            return
        self._program.type(self._paste.cut())
        self.resume_input()
        self._dropping_input = True
        self.tell("The program is not reading. What you type is dropped until it does.")

    def _open_menu(self) -> None:
        commands = {
            "redraw": self._terminal.screen.invalidate,
            "detach": lambda: self.dismiss(Outcome(Ending.DETACHED)),
            "print": self._session.print_screen,
        }
        if self._feed:
            commands["back"] = self._open_pager
        if self._has_lobby:
            commands["lobby"] = lambda: self.dismiss(Outcome(Ending.LOBBY))
        if self._session.watchable or self._session.description.private:
            commands["watch"] = self._toggle_watching
        self._dialogue = CommandMenu(self._terminal.call, self._send, self.tell, commands).open()
        self._prompt, self._notice = next(self._dialogue), ""
        self._scheduler.request()

    def _answer_menu(self, key: str | None) -> None:
        if key is not None and (dialogue := self._dialogue):
            # Closed while it acts, so that what it does is not painted beneath it.
            self._dialogue = None
            with contextlib.suppress(StopIteration):
                self._prompt = dialogue.send(key)
                self._dialogue = dialogue
            self.refresh()

    def _toggle_watching(self) -> None:
        private = not self._session.description.private
        self._session.describe(private=private)
        self._session.dismiss_watchers("The player turned watching off.")
        self.tell("Nobody can watch you now." if private else "Others can watch you again.")


def _opens_menu(event: Event) -> TypeGuard[Text]:
    return isinstance(event, Text) and MENU_KEY in event.text
