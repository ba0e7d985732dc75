"""The servers that this user is running, whichever state folder each has."""

import contextlib
import fcntl
import os
import shlex
import time
from collections.abc import Iterator
from pathlib import Path

from termhost.store.state_dir import LOCK_POLL_SECONDS, StateDir

SETTLE_SECONDS = 10


def claim(state: StateDir, file: Path | None) -> bool:
    """Mark the folder as this process's, served from `file`. False if another server has it.

    The folder's own lock cannot tell that: the workers of a killed server hold it for a moment.
    A record lock ends with this very process.
    """
    mark = os.open(state.create().serve_claim, os.O_CREAT | os.O_RDWR, 0o600)
    with contextlib.suppress(BlockingIOError, PermissionError):
        fcntl.lockf(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if not state.is_served():
            os.ftruncate(mark, 0)
            os.write(mark, bytes(file) if file else b"")
            return True
    os.close(mark)
    return False


def claim_when_settled(state: StateDir) -> bool:
    """A server that has the folder but does not answer is starting or stopping: see which."""
    deadline = time.monotonic() + SETTLE_SECONDS
    while not claim(state, None):
        if state.is_served() or time.monotonic() > deadline:
            return False
        time.sleep(LOCK_POLL_SECONDS)
    return True


def running_servers() -> dict[Path, str]:
    """Each one's state folder, and the option by which a command reaches it."""
    found = {}
    for state in _locked_folders():
        try:
            file = os.fsdecode(state.serve_claim.read_bytes())
        except OSError:
            file = ""
        words = ["--config", file] if file else ["--state-dir", str(state.path)]
        found[state.path] = shlex.join(words)
    return found


def _locked_folders() -> Iterator[StateDir]:
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int(process.name) == os.getpid() or process.stat().st_uid != os.getuid():
                continue
            words = (process / "cmdline").read_bytes()
            if b"termhost\0" in words and b"\0serve\0" in words:
                for descriptor in (process / "fd").iterdir():
                    with contextlib.suppress(OSError):
                        path = descriptor.readlink()
                        if path == (state := StateDir(path.parent.parent)).serve_lock:
                            yield state
