"""Try every terminal type, or those named, and report. Fails if under 99% come out right."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from curterm.errors import SetupError
from curterm.terminfo.database import load_entry
from tests.conformance.trial import try_type
from tests.support.entries import all_types

REQUIRED_SHARE = 0.99


def report(verdicts, *, list_untrusted):
    """Print the verdicts, and say whether enough came out right."""
    trusted = [verdict for verdict in verdicts if not verdict.distrust]
    right = [verdict for verdict in trusted if not verdict.failure]
    heavier = [verdict for verdict in right if verdict.excess > 0]
    for verdict in verdicts:
        if verdict.distrust and list_untrusted:
            print(f"untrusted {verdict.name}: {verdict.distrust}")
    for verdict in heavier:
        ours, theirs = verdict.our_bytes, verdict.their_bytes
        scenes = ", ".join(f"{scene} {ours[scene] - theirs[scene]:+}" for scene in theirs)
        label = "padded" if verdict.padding_explains else "heavier"
        print(f"{label} {verdict.name}: {ours.total()} bytes against {theirs.total()} ({scenes})")
    for verdict in trusted:
        if verdict.failure:
            print(f"WRONG {verdict.name}: {verdict.failure}")
    share = len(right) / len(trusted) if trusted else 0
    ours = sum(verdict.our_bytes.total() for verdict in right)
    theirs = sum(verdict.their_bytes.total() for verdict in right)
    print(f"{len(verdicts)} types, {len(trusted)} trusted, {len(right)} right ({share:.2%})")
    print(f"{ours} bytes against ncurses' {theirs}; more than ncurses on {len(heavier)} types")
    padded = sum(verdict.padding_explains for verdict in heavier)
    print(f"on {padded} of those, only for padding every line that a scroll moves")
    return share >= REQUIRED_SHARE


def main():
    parser = argparse.ArgumentParser("python -m tests.conformance", description=__doc__)
    parser.add_argument("types", nargs="*", metavar="TYPE")
    parser.add_argument("--untrusted", action="store_true", help="say why types are not trusted")
    parser.add_argument("--jobs", type=int, help="processes to use (default: one for each core)")
    options = parser.parse_args()
    try:
        names = [load_entry(name).name for name in options.types] or all_types()
    except SetupError as error:
        parser.error(str(error))
    with ProcessPoolExecutor(options.jobs) as pool:
        verdicts = list(pool.map(try_type, names, chunksize=8))
    return 0 if report(verdicts, list_untrusted=options.untrusted or bool(options.types)) else 1


if __name__ == "__main__":
    sys.exit(main())
