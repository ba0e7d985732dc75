"""`python -m bench [PART...]` runs every part, or those named."""

import argparse
import operator
import os
import resource
import shutil
import signal
import sys

from bench import bytes_sent, cluster, report, scale, side_by_side
from bench.processes import machine_ticks

COMPARISONS = [
    side_by_side.connecting,
    side_by_side.echoing,
    side_by_side.flooding,
    side_by_side.memory,
    bytes_sent.bytes_sent,
]
ALONE = [
    scale.growth,
    scale.detached,
    scale.thousand,
    scale.beside_floods,
    scale.besieged,
    scale.watched,
    scale.slow_line,
    cluster.relayed,
    cluster.second_worker,
]
PACKAGES = {
    "/usr/sbin/sshd": "openssh-server",
    "ssh": "openssh-client",
    "telnet": "inetutils-telnet",
}
PACKAGES |= {program: program for program in ("tmux", "screen", "vim", "htop", "less")}


def main():
    names = [part.__name__ for part in COMPARISONS + ALONE]
    parser = argparse.ArgumentParser(prog="python -m bench", epilog=f"parts: {' '.join(names)}")
    parser.add_argument("parts", nargs="*", metavar="PART")
    wanted = parser.parse_args().parts or names
    if unknown := set(wanted) - set(names):
        parser.error(f"there is no part {unknown.pop()}")
    if missing := [package for program, package in PACKAGES.items() if not shutil.which(program)]:
        sys.exit(f"The benchmark needs these packages: {' '.join(missing)}")
    comparisons, alone = (
        [p for p in parts if p.__name__ in wanted] for parts in (COMPARISONS, ALONE)
    )
    if comparisons and os.geteuid() != 0:
        sys.exit("The comparisons need root, to run sshd for an account of their own.")
    # So that every server and client is ended on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    if comparisons:
        report.comparison_table()
    stolen = list(map(run, comparisons))
    if alone:
        report.table("Measure", "Result")
    stolen += map(run, alone)
    print(f"\nCPU time stolen by a hypervisor: {', '.join(stolen)}.")


def run(part):
    before = machine_ticks()
    part()
    wanted, stolen = map(operator.sub, machine_ticks(), before)
    return f"{part.__name__} {stolen / wanted:.0%}"


main()
