"""`python -m bench [PART...]` runs every part, or those named, and prints Markdown."""

import argparse
import operator
import os
import resource
import shutil
import signal
import sys
import time
import traceback
from functools import partial
from typing import NamedTuple

from bench import (
    bytes_sent,
    cluster,
    modem,
    neighbours,
    programs,
    python_apps,
    report,
    scale,
    scenes,
    side_by_side,
)
from bench.processes import machine_ticks
from bench.servers import COLUMNS, OVER_SSH


class Table(NamedTuple):
    title: str
    headings: tuple
    parts: dict
    has_peers: bool = True


def by_name(*parts):
    return {part.__name__: part for part in parts}


TABLES = [
    Table(
        "From a key to the finished screen",
        ("One key makes", "Time, ms", "Ratio", "Server CPU, ms", "Ratio", "Targets"),
        {scene.__name__: partial(programs.time_keys, scene) for scene in programs.TARGETS},
    ),
    Table("An animation", ("Measure", *OVER_SSH, "Ratio"), by_name(programs.animation)),
    Table(
        "Connecting, echo, floods, memory and bytes",
        ("Measure", *COLUMNS, "Ratio (ssh, telnet)", "Target"),
        by_name(
            side_by_side.connecting,
            side_by_side.echoing,
            side_by_side.flooding,
            side_by_side.memory,
            side_by_side.memory_with_history,
            bytes_sent.bytes_sent,
        ),
    ),
    Table(
        "Alone",
        ("Measure", "Result", "Target"),
        by_name(
            scale.growth,
            scale.detached,
            scale.crowd,
            python_apps.python_sessions,
            neighbours.beside_floods,
            neighbours.beside_costly_floods,
            neighbours.besieged,
            neighbours.watched,
            scale.slow_line,
            modem.modem,
            cluster.relayed,
            cluster.second_worker,
        ),
        has_peers=False,
    ),
]
PACKAGES = {
    "/usr/sbin/sshd": "openssh-server",
    "ssh": "openssh-client",
    "telnet": "inetutils-telnet",
    scenes.NETHACK / "nethack-console": "nethack-console",
}
PACKAGES |= {program: program for program in ("tmux", "screen", "vim", "mc", "htop", "less")}


def main():
    wanted, scaled = parse_arguments()
    tables = [table for table in TABLES if wanted & table.parts.keys()]
    if missing := [package for program, package in PACKAGES.items() if not shutil.which(program)]:
        sys.exit(f"The benchmark needs these packages: {' '.join(missing)}")
    if any(table.has_peers for table in tables) and os.geteuid() != 0:
        sys.exit("The comparisons need root, to run sshd for an account of their own.")
    # So that every server and client is ended on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    began, stolen, failed = time.monotonic(), [0], []
    for table in tables:
        report.table(table.title, table.headings)
        for name in filter(wanted.__contains__, table.parts):
            try:
                stolen.append(run(table.parts[name], scaled))
            except (AssertionError, OSError):
                traceback.print_exc()
                failed.append(name)
    print(
        f"\nThe run took {time.monotonic() - began:.0f} s."
        f" A hypervisor took at most {max(stolen):.0%} of any part's CPU time."
    )
    if failed:
        sys.exit(f"These parts failed: {' '.join(failed)}")


def parse_arguments():
    """The names of the parts to run, and the function that scales their counts."""
    names = [name for table in TABLES for name in table.parts]
    parser = argparse.ArgumentParser(prog="python -m bench", epilog=f"parts: {' '.join(names)}")
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument(
        "--scale", type=float, default=1, help="multiplies the counts of keys, rounds and sessions"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"there is no part {unknown.pop()}")
    if not 0 < options.scale <= 1:
        parser.error("--scale must be above 0 and at most 1")
    return set(options.parts or names), lambda count: max(2, round(count * options.scale))


def run(part, scaled):
    """Run `part`, and return the share of its CPU time that a hypervisor took."""
    before = machine_ticks()
    part(scaled)
    wanted, stolen = map(operator.sub, machine_ticks(), before)
    return stolen / wanted


main()
