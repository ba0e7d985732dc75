"""A watcher's side of mail: the line that they type, and what became of it."""

from collections import deque
from collections.abc import Callable

from curterm import Event, Window
from termhost.apps.mail import Mailbox, room_for
from termhost.calls.keystrokes import ENTER, ESCAPE, INTERRUPT, edited, take_first
from termhost.calls.prompts import with_status
from termhost.errors import TermhostError
from termhost.util.background import spawn

PROMPT = "Mail: "
NOTICE_SECONDS = 3
MAX_KEYS_AT_ONCE = 256


class MailPrompt:
    def __init__(self, mailbox: Mailbox, sender: str, tell: Callable[[str, float], None]) -> None:
        """`sender` is empty for a watcher who has not logged in."""
        self._mailbox, self._sender, self._tell = mailbox, sender, tell
        self._draft: str | None = None

    @property
    def is_open(self) -> bool:
        return self._draft is not None

    @property
    def hint(self) -> str:
        return " m sends mail." if self._mailbox.exists and self._sender else ""

    def open(self) -> None:
        if self.hint:
            self._draft = ""
        elif self._mailbox.exists:
            self._tell("Log in to send mail.", NOTICE_SECONDS)

    def read(self, events: deque[Event]) -> None:
        """Take one line, and drop what came with it: the rest of a paste holds no commands."""
        for _ in range(MAX_KEYS_AT_ONCE):
            if self._draft is None or not events:
                break
            key = take_first(events, pasted=True)
            if key == ENTER and self._draft.strip():
                spawn(self._send(self._draft.strip()))
            ended = key in (ENTER, ESCAPE, INTERRUPT)
            self._draft = None if ended else edited(self._draft, key, room_for(self._sender))
        events.clear()

    def over(self, window: Window) -> Window:
        line = f"{PROMPT}{self._draft}"
        shown = with_status(window, window.size, line[-max(1, window.columns - 2) :])
        shown.modes = shown.modes._replace(cursor_visible=True)
        return shown

    async def _send(self, message: str) -> None:
        try:
            await self._mailbox.deliver(self._sender, message)
        except TermhostError as error:
            self._tell(str(error), NOTICE_SECONDS)
        else:
            self._tell("Your mail is delivered.", NOTICE_SECONDS)
