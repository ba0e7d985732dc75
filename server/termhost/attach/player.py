"""The call that a session is attached to: its keys go to the app, and its size is the app's."""

import contextlib
from collections import deque
from dataclasses import replace
from typing import TypeGuard

from curterm import Event, Text, Window
from termhost import log
from termhost.attach.menu import CommandMenu, Dialogue
from termhost.attach.notices import with_notice
from termhost.attach.paste import PasteGuard
from termhost.attach.printing import Printer
from termhost.attach.resume import dump_delivered, inherit_screen
from termhost.attach.viewport import Viewport
from termhost.calls.keystrokes import MENU_KEY, take_keystroke
from termhost.calls.prompts import HIGHLIGHT, with_status
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.outcome import AttachRequest, Ending, Outcome
from termhost.sessions.session import Session
from termhost.sessions.viewers import Typist
from termhost.util.background import Timer
from termhost.util.descriptor import Pause

NOTICE_SECONDS = 5
SETTLE_SECONDS = 0.1
"""How soon after a frame its dump is on the disk, for callers that can resume from one."""
PATIENCE_SECONDS = 5
"""How long typing waits for an app that is not reading, before it is dropped."""
READ_CHECK_SECONDS = 1


class Player(Typist):
    def __init__(self, session: Session, terminal: CallerTerminal, request: AttachRequest) -> None:
        self.user, self.holder, self.term = request.user, request.holder, terminal.info.term
        self._session, self._program, self._terminal = session, session.program, terminal
        self._has_lobby = request.has_lobby
        self._begun = False
        self._scheduler = FrameScheduler(terminal, self._compose, self._painted)
        self._outcome: Outcome | None = None
        self._dialogue: Dialogue | None = None
        self._prompt = self._notice = ""
        self._printer = Printer(terminal, session.spool, self.tell, session.save_spool)
        self._dropping_input = False
        self._paste = PasteGuard()
        self._viewport = Viewport()
        self._notice_timer = Timer(lambda: self.tell(""))
        self._settle_timer = Timer(self._dump_screen)
        self._patience = Timer(self._drop_input_if_unread)
        self._attached = contextlib.ExitStack()

    async def run(self) -> Outcome:
        session, terminal = self._session, self._terminal
        # First, so that the call being displaced leaves its dump before this one looks for it.
        session.attach(self, terminal.info.token)
        try:
            inherited = await inherit_screen(terminal, session.delivered_dump)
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
            while self._outcome is None:
                await terminal.wait()
                self._follow_terminal()
        finally:
            self.dismiss(Outcome(Ending.HUNG_UP))
        return self._outcome

    def dismiss(self, outcome: Outcome) -> None:
        if self._outcome is not None:
            return
        self._outcome = outcome
        self._dump_screen()
        self._program.type(self._paste.cut())
        self._attached.close()
        self.resume_input()
        for timer in (self._notice_timer, self._settle_timer):
            timer.cancel()
        self._printer.stop()
        self._session.detach(self)
        self._terminal.wake()

    def refresh(self) -> None:
        if self._begun and self._outcome is None:
            self._printer.attend()
            self._scheduler.request()

    def ring(self) -> None:
        self._scheduler.ring()

    def tell(self, notice: str, seconds: float = NOTICE_SECONDS) -> None:
        """Show `notice` at the foot of the screen."""
        self._notice = notice
        self._notice_timer.cancel()
        if notice:
            self._notice_timer.start(seconds)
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
        self._attached.enter_context(self._scheduler)
        self._attached.enter_context(terminal.keys_to(self._typed))
        self._begun = True
        typed_ahead = list(terminal.events)
        terminal.events.clear()
        self._typed(typed_ahead)
        self.refresh()

    def _follow_terminal(self) -> None:
        if self._outcome is None:
            if self.term != self._terminal.info.term:
                self.term = self._terminal.info.term
                self._session.describe()
            self._session.resize(self._terminal.size)
            self.refresh()

    def _compose(self) -> Window:
        window, size = self._program.window(), self._terminal.size
        if self._session.description.fixed_size and window.size != size:
            window = replace(self._viewport.show(window, size), modes=window.modes)
        if self._dialogue:
            window = with_status(window, size, self._prompt)
            window.modes = window.modes._replace(cursor_visible=True)
        elif self._notice:
            window = with_notice(window, size, self._notice)
        if watchers := self._session.watcher_count:
            label = f"[{watchers} watching]"
            marked = window.copy()
            marked.addstr(0, max(0, window.columns - len(label) - 1), label, HIGHLIGHT)
            window = replace(marked, cursor=window.cursor)
        return window

    def _painted(self) -> None:
        if self._terminal.info.token:
            self._settle_timer.start(SETTLE_SECONDS)

    def _dump_screen(self) -> None:
        if self._scheduler.complete:
            dump_delivered(self._terminal, self._session.delivered_dump)

    def _typed(self, events: list[Event]) -> None:
        self._scheduler.expect_answer()
        if self._dialogue is None and not any(map(_opens_menu, events)):
            self._send(*events)
            return
        pending = deque(events)
        while pending and self._outcome is None:
            if self._dialogue:
                self._answer_menu(take_keystroke(pending))
            elif _opens_menu(event := pending.popleft()):
                before, _, after = event.text.partition(MENU_KEY)
                self._send(Text(before))
                pending.appendleft(Text(after))
                self._open_menu()
            else:
                self._send(event)
        # What follows the key that detached is meant for whatever comes next.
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
