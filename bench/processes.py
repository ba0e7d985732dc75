"""What processes cost, from /proc."""

import contextlib
import re
from pathlib import Path


def pss_bytes(pids):
    total = 0
    for pid in pids:
        with contextlib.suppress(OSError):
            total += int(
                re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]
            )
    return total * 1024


def cpu_seconds(pids):
    threads = (path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def machine_ticks():
    """How long the cores have been wanted, and for how much of that a hypervisor kept them."""
    user, nice, system, _, _, irq, soft, stolen = map(
        int, Path("/proc/stat").read_text().split()[1:9]
    )
    return user + nice + system + irq + soft + stolen, stolen


def sharing_mounts_with(leader):
    """The name of each process in the mount namespace of `leader`, by pid."""
    namespace, found = Path(f"/proc/{leader}/ns/mnt").readlink(), {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (folder / "ns/mnt").readlink() == namespace:
                found[int(folder.name)] = (folder / "comm").read_text().strip()
    return found
