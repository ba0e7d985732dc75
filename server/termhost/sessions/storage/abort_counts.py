"""How often each user, address and app has made the emulator abort, and who must therefore wait.

The counts outlive sessions and workers, and all of a node's workers share them. Each abort is an
empty file, `KIND.NAME.TIME`, which can be made on a full disk and needs no lock.
"""

import contextlib
import math
import time
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from termhost.config import Settings
from termhost.sessions.storage.folder import Description
from termhost.store.state_dir import StateDir
from termhost.util.addresses import counted_as, is_within

MAX_USER_ABORTS = 3
MAX_ADDRESS_ABORTS = 5
MAX_APP_ABORTS = 10
"""More than one user or address is allowed, since it shuts everybody out of the app."""
ABORT_MEMORY_SECONDS = 3600


class Culprit(NamedTuple):
    kind: str
    name: str
    limit: int
    called: str
    """In a message to a caller."""

    @property
    def prefix(self) -> str:
        return f"{self.kind}.{quote(self.name, safe=':+')[:200]}"


RECORDINGS = Culprit("lobby", "recordings", MAX_APP_ABORTS, "recordings")


class AbortCounts:
    """Its methods block, on one small folder."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._folder = settings, StateDir(settings.config.state_dir).aborts

    def behind(self, about: Description) -> list[Culprit]:
        """Those who answer for a session's output."""
        culprits = [Culprit("user", about.owner, MAX_USER_ABORTS, "your sessions")]
        if about.address and not is_within(about.address, self._settings.config.limits.exempt):
            name = counted_as(about.address)
            culprits += [Culprit("address", name, MAX_ADDRESS_ABORTS, "sessions from your address")]
        return [*culprits, Culprit("app", about.app, MAX_APP_ABORTS, "its sessions")]

    def add(self, *culprits: Culprit) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        recent_marks(self._folder, "*")  # A guest's name may never be asked about again.
        for culprit in culprits:
            add_mark(self._folder, culprit.prefix)

    def refusal(self, *culprits: Culprit) -> str:
        """Why one of them must wait, and for how long. Empty if none must."""
        for culprit in culprits:
            ages = recent_marks(self._folder, culprit.prefix)
            if len(ages) >= culprit.limit:
                minutes = math.ceil((ABORT_MEMORY_SECONDS - ages[culprit.limit - 1]) / 60)
                return (
                    f"{culprit.called} have crashed the terminal emulator {len(ages)} times"
                    f" in an hour; try again in {minutes} min"
                )
        return ""


def add_mark(folder: Path, prefix: str) -> None:
    (folder / f"{prefix}.{time.time_ns()}").touch(0o600)


def recent_marks(folder: Path, prefix: str) -> list[float]:
    """Their ages in seconds, the newest first. Older ones are removed. `*` is any prefix."""
    ages = []
    for mark in folder.glob(f"{prefix}.*"):
        with contextlib.suppress(OSError):
            if (age := abs(time.time() - mark.stat().st_mtime)) >= ABORT_MEMORY_SECONDS:
                mark.unlink()
            elif prefix in (mark.stem, "*"):
                ages.append(age)
    return sorted(ages)
