"""Watchers' mail, as NetHack and Crawl read it: `sender:message` lines, appended under a lock."""

import asyncio
import fcntl
import os
from pathlib import Path
from time import monotonic

from anyascii import anyascii

from termhost import log
from termhost.apps.files import AppFiles
from termhost.apps.launch import Run
from termhost.config import Settings
from termhost.errors import TermhostError, reason

MAX_MESSAGE_LENGTH = 80
MAX_LINE_LENGTH = 99
"""NetHack reads about this much at a time, and would take the rest for a line of another's."""
MAX_FROM_ONE, MAX_FROM_ALL = 3, 10
"""Messages to one session in `WINDOW_SECONDS`."""
WINDOW_SECONDS = 60
MAX_FILE_BYTES = 64 << 10
LOCK_SECONDS, LOCK_POLL_SECONDS = 2, 0.1


def room_for(sender: str) -> int:
    return min(MAX_MESSAGE_LENGTH, MAX_LINE_LENGTH - len(f"{sender}:"))


class Mailbox:
    """One session's `mail_file`, and who has written to it lately."""

    def __init__(self, settings: Settings, run: Run) -> None:
        self._settings, self._run = settings, run
        self._recent: list[tuple[float, str]] = []

    @property
    def exists(self) -> bool:
        return self._template is not None

    async def deliver(self, sender: str, message: str) -> None:
        """Raises an error for the sender to read."""
        if (template := self._template) is None:
            raise TermhostError("This app takes no mail.")
        self._count(sender)
        # In ASCII, since the app's encoding may have a control character where ours has a letter.
        text = "".join(filter(str.isprintable, anyascii(message)))[: room_for(sender)]
        files = AppFiles(self._settings, self._run.app, self._run.owner)
        line, deadline = f"{sender}:{text}\n".encode(), monotonic() + LOCK_SECONDS
        try:
            while not await asyncio.to_thread(_append, files, files.path(template), line):
                if monotonic() > deadline:
                    raise TermhostError("the app keeps its file locked")
                await asyncio.sleep(LOCK_POLL_SECONDS)
        except (OSError, TermhostError) as error:
            log.warning("mail-failed", user=sender, session=self._run.id, cause=reason(error))
            raise TermhostError("Your mail could not be delivered.") from None
        log.info("mail", user=sender, session=self._run.id)

    @property
    def _template(self) -> Path | None:
        app = self._settings.config.apps.get(self._run.app)
        return app.mail_file if app else None

    def _count(self, sender: str) -> None:
        now = monotonic()
        self._recent = [each for each in self._recent if now - each[0] < WINDOW_SECONDS]
        senders = [name for _, name in self._recent]
        if len(senders) >= MAX_FROM_ALL or senders.count(sender) >= MAX_FROM_ONE:
            raise TermhostError("That is too much mail. Please wait a minute.")
        self._recent.append((now, sender))


def _append(files: AppFiles, path: Path, line: bytes) -> bool:
    """False if it is to be tried again."""
    fd = files.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    try:
        fcntl.lockf(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        status = os.fstat(fd)
        if status.st_size + len(line) > MAX_FILE_BYTES:
            raise TermhostError(f"{path} is full")
        # The game removes the file once it has read it.
        return bool(status.st_nlink and os.write(fd, line))
    except (BlockingIOError, PermissionError):
        return False
    finally:
        os.close(fd)
