"""The files that a session has besides its folder: its recordings, and its app's mail."""

import asyncio
import os
from functools import partial
from pathlib import Path

from termhost import log
from termhost.apps import ttyrec_dir
from termhost.apps.files import AppFiles
from termhost.config import Settings
from termhost.errors import TermhostError, reason
from termhost.recordings.archive import Archive
from termhost.recordings.live_ttyrec import LiveTtyrec, Recorders
from termhost.recordings.recorder import Bookmark, Recorder
from termhost.sessions.storage.folder import Description


async def prepare_files(settings: Settings, about: Description) -> Description:
    """Make those that a new session begins with. It starts without any that cannot be made."""
    app, files = settings.config.apps.get(about.app), AppFiles(settings, about.app, about.owner)
    if app and app.mail_file:
        try:
            await asyncio.to_thread(_touch, files, files.path(app.mail_file))
        except (OSError, TermhostError) as error:
            log.warning("mail-failed", session=about.id, cause=reason(error))
    if app and app.ttyrec_dir:
        try:
            path = await asyncio.to_thread(ttyrec_dir.create, files, app.ttyrec_dir, about.started)
            about = about.model_copy(update={"ttyrec": str(path)})
        except (OSError, TermhostError) as error:
            log.warning("recording-stopped", session=about.id, cause=reason(error))
    return about


def recorders(
    settings: Settings, archive: Archive, about: Description, bookmark: Bookmark
) -> Recorders:
    found = Recorders()
    if about.recorded:
        found.append(Recorder(archive, about, bookmark))
    if about.ttyrec:
        open_file = partial(AppFiles(settings, about.app, about.owner).open, Path(about.ttyrec))
        found.append(LiveTtyrec(archive, about.id, bookmark, open_file))
    return found


def _touch(files: AppFiles, path: Path) -> None:
    os.close(files.open(path, os.O_RDONLY | os.O_CREAT))
