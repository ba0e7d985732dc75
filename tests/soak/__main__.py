import argparse
import contextlib
import random
import tempfile
import time
from pathlib import Path

from tests.soak.rounds import DEATHS, Soak, configuration
from tests.support.hosts import Host


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.soak", description="Kill a server again and again under a busy app."
    )
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    deaths = random.Random(options.seed).choices(list(DEATHS), DEATHS.values(), k=options.rounds)
    started = time.monotonic()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        host = stack.enter_context(
            contextlib.closing(Host(folder / "host", **configuration(folder)))
        )
        soak = stack.enter_context(contextlib.closing(Soak(host, folder, options.seed)))
        for number, how in enumerate(deaths, 1):
            print(f"round {number}: {how}", flush=True)
            soak.play_round(how)
    print(f"Nothing was lost in {options.rounds} rounds ({time.monotonic() - started:.0f} s).")
    print(", ".join(f"{what}: {count}" for what, count in sorted(soak.tally.items())))


main()
