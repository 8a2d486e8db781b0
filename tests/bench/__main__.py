"""Measures Hawser through nginx, beside its token, Krill and `openssl ocsp`."""

import argparse
import signal
import sys
import tempfile
from pathlib import Path

from . import members
from .load import SCRATCH
from .parent import Parent
from .report import Report, progress
from .stages import STAGES, Bench


def _count(least, most):
    def count(text):
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most}")
        return int(text)
    return count


def _setting(text):
    name, value = text.split("=", 1)
    return name, value


def parse_options():
    parser = argparse.ArgumentParser(prog="make bench BENCH_FLAGS=", description=__doc__)
    for name, default, least, most, meaning in [
        ("children", 100_000, 100, members.MOST, "children in the end"),
        ("small", 1000, 10, 10_000, "children at first"),
        ("rounds", 3, 1, 20, "runs of each rate, latency and import"),
        ("lists", 10_000, 100, 200_000, "list requests in a round"),
        ("issues", 8_000, 100, 50_000, "issue requests in a round"),
        ("krill-children", 500, 16, 10_000, "children of Krill"),
        ("seconds", 30, 20, 300, "time at half load"),
        ("soak", 1_000_000, 1000, 5_000_000, "requests over which memory is watched"),
        ("connections", 16, 1, 512, "requests in flight"),
    ]:
        parser.add_argument(f"--{name}", type=_count(least, most), default=default, metavar="N",
                            help=f"{meaning} (default {default})")
    parser.add_argument("--only", nargs="+", choices=STAGES, default=STAGES, metavar="STAGE",
                        help=f"some of: {', '.join(STAGES)}")
    parser.add_argument("--set", type=_setting, action="append", default=[],
                        metavar="SECTION.NAME=VALUE", help="a setting for the sandbox")
    options = parser.parse_args()
    if options.children < 10 * options.small:
        parser.error("--children must be at least ten times --small")
    return options


def main():
    options = parse_options()
    if not __debug__:
        sys.exit("bench: Python's -O would turn off the checks on the responses")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the sandbox is stopped
    wanted = {each for stage in options.only for each in (stage, *STAGES[stage])}
    report = Report()
    with (tempfile.TemporaryDirectory(prefix="hawser-bench-", dir=SCRATCH) as folder,
          Parent(Path(folder, "hawser"), dict(options.set)) as parent):
        parent.assert_durable()
        bench = Bench(options, parent, Path(folder), report)
        for stage in STAGES:
            if stage in wanted:
                progress(f"stage {stage}")
                getattr(bench, stage)()
    print(f"\n{report}")


if __name__ == "__main__":
    main()
