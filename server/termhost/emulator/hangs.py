"""Making an abort of a call into libghostty that never returns.

cffi releases the interpreter during a call, so another thread can look on. It sleeps on the CPU
clock of the thread that it watches: an idle process never wakes it, and one that is stopped or kept
waiting for a core is not taken for hung.
"""

import ctypes
import errno
import signal
import sys
import threading
import time

from termhost.emulator.aborts import is_inside

HANG_SECONDS = 1
"""The CPU time after which a function of the library's is taken to hang."""
_CHECKS = 4


def abort_on_hang() -> None:
    """Watch the calling thread, for the rest of this process's life."""
    watched = threading.get_ident()
    threading.Thread(target=_watch, args=[watched], name="hangs", daemon=True).start()


def _watch(thread: int) -> None:
    clock, sleep = time.pthread_getcpuclockid(thread), ctypes.CDLL(None).clock_nanosleep
    pause = (ctypes.c_long * 2)(*divmod(HANG_SECONDS * 10**9 // _CHECKS, 10**9))
    last, checks = None, 0
    while (error := sleep(clock, 0, pause, None)) in (0, errno.EINTR):
        if not error:
            place = _place_of(thread) if is_inside() else None
            last, checks = place, checks + 1 if place and place == last else 0
            if checks == _CHECKS:
                signal.pthread_kill(thread, signal.SIGABRT)


def _place_of(thread: int) -> object:
    """Equal only within one call, since each step of the emulator's work has a frame of its own."""
    frame = sys._current_frames()[thread]
    return frame, frame.f_lasti
