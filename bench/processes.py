"""What processes cost, from /proc."""

import collections
import contextlib
import re
import time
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
    # The clock of clock_getcpuclockid(3). Unlike /proc, it is exact and counts ended threads.
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def is_asleep(pid):
    state = _status(pid)[0]
    assert state != "Z", "the program has ended"
    return state == "S"


def family(root, without):
    """`root` and all its descendants, but for `without` and its own."""
    children = collections.defaultdict(list)
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            children[int(_status(folder.name)[1])].append(int(folder.name))
    found = [root]
    for pid in found:
        found += (child for child in children[pid] if child != without)
    return found


def _status(pid):
    """The fields of /proc/PID/stat from the state on."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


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
