"""Moments whose age stays true when the system's clock is set."""

import contextlib
import functools
import time
from pathlib import Path
from typing import NamedTuple, Self


class Moment(NamedTuple):
    time: float
    """Seconds since 1970."""
    boot: str = ""
    uptime: float = 0.0

    @classmethod
    def now(cls) -> Self:
        return cls(time.time(), _this_boot(), time.clock_gettime(time.CLOCK_BOOTTIME))

    @property
    def age(self) -> float:
        """In seconds. Only across a reboot does it depend on the system's clock."""
        now = self.now()
        return now.uptime - self.uptime if now.boot == self.boot else now.time - self.time


@functools.cache
def _this_boot() -> str:
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return f"unknown {time.time()}"
