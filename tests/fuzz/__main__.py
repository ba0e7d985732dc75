import argparse
import sys
import time

from tests.fuzz.runner import TARGETS, run

CPU_SECONDS = {"hostile": 4, "large": 8, "ordinary": 2, "doors": 2}
"""Of each round. The other targets get half a second."""


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.fuzz", description="Fuzz the emulator's boundary and the parsers."
    )
    parser.add_argument("--seconds", type=float, default=3600, help="0 tries one case")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--target", choices=TARGETS, action="append")
    options = parser.parse_args()
    seeds = dict.fromkeys(options.target or TARGETS, options.seed)
    ends, findings = time.monotonic() + options.seconds, 0
    while True:
        for target, first in seeds.items():
            share = min(CPU_SECONDS.get(target, 0.5), options.seconds)
            last, problem = run(target, range(first, sys.maxsize), share)
            seeds[target] = last + 1
            if problem:
                findings += 1
                print(f"FAILED: --target {target} --seed {last} --seconds 0\n{problem}")
        cases = ", ".join(f"{target} {seed - options.seed}" for target, seed in seeds.items())
        print(f"{findings} findings. Cases: {cases}", flush=True)
        if time.monotonic() >= ends:
            sys.exit(bool(findings))


main()
