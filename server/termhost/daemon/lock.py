"""The lock that makes a `state_dir` one server's."""

import fcntl
import os
import time

from termhost.store.state_dir import StateDir

POLL_SECONDS = 0.02


def take_lock(state: StateDir, patience: float = 0) -> int | None:
    """A descriptor that holds the lock until it is closed; None if a server has it."""
    lock = os.open(state.serve_lock, os.O_CREAT | os.O_RDWR, 0o600)
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                os.close(lock)
                return None
            time.sleep(POLL_SECONDS)
        else:
            return lock
