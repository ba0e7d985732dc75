"""Waiting for a condition that no file descriptor announces."""

import time
from pathlib import Path

PATIENCE = 30
LONG_PATIENCE = 4 * PATIENCE
"""For work that takes seconds of CPU time, of which a busy machine gives a test a tenth."""


def until(condition, what="the condition", seconds=PATIENCE):
    """The first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def is_running(pid):
    """A process shows as a zombie while its other threads still hold its ports and locks."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False
    return not ("\nState:\tZ" in status and "\nThreads:\t1\n" in status)


def children_of(pid):
    try:
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    except OSError:
        return []
