"""Opening files where an app can write too: its ttyrecs and its mail.

The app may have put anything there, and the server has more rights than it. So no symbolic link is
followed, nothing is waited for, and a file must be a plain one with a single name. Only the way to
the configuration's own folder is trusted.
"""

import contextlib
import os
import pwd
import stat
from collections.abc import Iterator
from pathlib import Path

from termhost.config import USER_PLACEHOLDER, Settings
from termhost.errors import TermhostError, reason

_CAREFULLY = os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY


class AppFiles:
    """The files of one user's app. What is made is for all to read, and is the app's to change."""

    def __init__(self, settings: Settings, app: str, owner: str) -> None:
        self._trusted = settings.file.absolute().parent if settings.file else Path("/")
        self._owner, self._app = owner, settings.config.apps.get(app)

    def path(self, template: Path) -> Path:
        return Path(str(template).replace(USER_PLACEHOLDER, self._owner))

    def open(self, path: Path, flags: int) -> int:
        """With O_CREAT, missing folders are made too. FileExistsError is for O_EXCL alone."""
        with self._folder(path.parent, make=bool(flags & os.O_CREAT)) as folder:
            if flags & os.O_CREAT:
                with contextlib.suppress(*(() if flags & os.O_EXCL else (FileExistsError,))):
                    fd = os.open(path.name, flags | os.O_EXCL, 0o600, dir_fd=folder)
                    self._give_to_app(fd, 0o644)
                    return fd
            _refuse_link(path, folder)
            fd = os.open(path.name, flags & ~os.O_CREAT | _CAREFULLY, dir_fd=folder)
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode) or status.st_nlink > 1:
            os.close(fd)
            raise TermhostError(f"{path} is not a plain file with a single name")
        return fd

    def names_in(self, path: Path) -> Iterator[str]:
        with self._folder(path, make=False) as folder:
            fd = os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=folder)
        try:
            with os.scandir(fd) as entries:
                yield from (entry.name for entry in entries)
        finally:
            os.close(fd)

    @contextlib.contextmanager
    def _folder(self, path: Path, make: bool) -> Iterator[int]:
        here = self._trusted if path.is_relative_to(self._trusted) else Path("/")
        with contextlib.ExitStack() as opened:
            folder = os.open(here, os.O_PATH | os.O_DIRECTORY)
            opened.callback(os.close, folder)
            for name in path.relative_to(here).parts:
                here /= name
                made = make and _make_folder(here, folder)
                _refuse_link(here, folder)
                access = os.O_RDONLY if made else os.O_PATH
                folder = os.open(name, access | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder)
                opened.callback(os.close, folder)
                if made:
                    is_home = self._app and self._app.cwd and self.path(self._app.cwd) == here
                    self._give_to_app(folder, 0o700 if is_home else 0o755)
            yield folder

    def _give_to_app(self, fd: int, mode: int) -> None:
        """As far as the server's rights and the file system allow."""
        with contextlib.suppress(OSError, KeyError):
            os.fchmod(fd, mode)
            if self._app and self._app.run_as:
                account = pwd.getpwnam(self._app.run_as)
                os.fchown(fd, account.pw_uid, account.pw_gid)


def _make_folder(path: Path, parent: int) -> bool:
    try:
        os.mkdir(path.name, 0o700, dir_fd=parent)
    except FileExistsError:
        return False
    except OSError as error:
        raise TermhostError(f"cannot make {path}: {reason(error)}") from None
    return True


def _refuse_link(path: Path, parent: int) -> None:
    """For the message only. It is O_NOFOLLOW that leaves no moment to put one there."""
    if stat.S_ISLNK(os.lstat(path.name, dir_fd=parent).st_mode):
        raise TermhostError(f"{path} is a symbolic link, which is not followed")
