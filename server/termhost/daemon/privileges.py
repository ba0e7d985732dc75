"""The right to bind a low port is the server's alone."""

import ctypes

_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_CLEAR_ALL = 47, 4


def keep_capabilities_from_children() -> None:
    """Apps would inherit systemd's AmbientCapabilities, and bwrap refuses to run with any.

    Call it before any thread is started: each has capabilities of its own.
    """
    arguments = map(ctypes.c_ulong, (_PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0))
    ctypes.CDLL(None).prctl(_PR_CAP_AMBIENT, *arguments)
