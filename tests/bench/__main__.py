"""Measures list and issue through nginx, beside the token's raw signing rate."""

import argparse
import itertools
import math
import random
import re
import signal
import sys
import tempfile
from pathlib import Path

from . import members, report
from .load import Load
from .parent import CLASS, Parent

SAMPLE = 200
RAW_SECONDS = 3
FIRST_ISSUE_SECONDS = 500
CERTIFICATE = re.compile(rb"<certificate [^>]*>([^<]+)")


def _count(most):
    def count(text):
        if not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from 1 to {most}")
        return int(text)
    return count


def _setting(text):
    name, value = text.split("=", 1)
    return name, value


def parse_options():
    parser = argparse.ArgumentParser(prog="make bench BENCH_FLAGS=", description=__doc__)
    for name, default, most, meaning in [
        ("children", 1000, members.MOST, "children enrolled"),
        ("lists", 20_000, 1_000_000, "list requests, at most"),
        ("issues", 10_000, 1_000_000, "issue requests, at most"),
        ("seconds", 30, 500, "time for each kind of request, at most"),
        ("connections", 16, 512, "requests in flight"),
    ]:
        parser.add_argument(f"--{name}", type=_count(most), default=default, metavar="N",
                            help=f"{meaning} (default {default})")
    parser.add_argument("--set", type=_setting, action="append", default=[],
                        metavar="SECTION.NAME=VALUE", help="a setting for the sandbox")
    return parser.parse_args()


def progress(text):
    print(f"bench: {text}", file=sys.stderr, flush=True)


class Bench:
    def __init__(self, options, parent, folder):
        self.options, self.parent, self.folder = options, parent, folder
        budget = 1 + sum(math.ceil(n / options.children) for n in (options.lists, options.issues))
        self.members = [members.Member(number, parent.tls_ca, budget)
                        for number in range(options.children)]
        self.certificates = set()

    def prepare(self, count, make_request):
        """The members take turns."""
        turns = itertools.islice(itertools.cycle(self.members), count)
        return Load(map(make_request, turns), self.options.connections, self.folder)

    def measure(self, kind, signatures, load, seconds, keep=1):
        before = self.parent.processor_seconds()
        outcome = load.send(self.parent.url, self.parent.tls_ca, f"{kind}_response", seconds, keep)
        used = {part: after - before[part]
                for part, after in self.parent.processor_seconds().items()}
        sample = random.Random(0).sample(outcome.kept, min(SAMPLE, len(outcome.kept)))
        for request, body in sample:
            request.verify(body)
        last, _ = outcome.kept[-1]
        assert self.parent.last_received(last.member) >= last.signing_time, "a mark did not move"
        return report.Work(kind, signatures, outcome, len(sample),
                           used | {"load generator": outcome.processor_seconds})

    def list(self):
        load = self.prepare(self.options.lists, members.Member.list)
        keep = max(1, self.options.lists // (10 * SAMPLE))
        return self.measure("list", 1, load, self.options.seconds, keep)

    def issue(self, count, seconds):
        load = self.prepare(count, lambda member: member.issue(CLASS))
        work = self.measure("issue", 2, load, seconds)
        new = {CERTIFICATE.search(body).group(1) for _, body in work.outcome.kept}
        assert len(new - self.certificates) == work.outcome.count, "a certificate was not new"
        self.certificates |= new
        return work

    def run(self):
        options, parent = self.options, self.parent
        parent.assert_durable()
        progress(f"enrolling and certifying {options.children:,} children")
        parent.enrol(self.members)
        first = self.issue(options.children, FIRST_ISSUE_SECONDS)
        assert first.outcome.count == options.children, "time ran out before all were certified"

        raw_rates = [parent.raw_rate(RAW_SECONDS)]
        progress(f"signing and sending {options.lists:,} list requests")
        works = [self.list()]
        raw_rates.append(parent.raw_rate(RAW_SECONDS))
        progress(f"signing and sending {options.issues:,} issue requests")
        works.append(self.issue(options.issues, options.seconds))
        raw_rates.append(parent.raw_rate(RAW_SECONDS))
        return raw_rates, works


def main():
    options = parse_options()
    if not __debug__:
        sys.exit("bench: Python's -O would turn off the checks on the responses")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the sandbox is stopped
    machine = report.machine()
    # /tmp is often in memory, where a commit is not durable and costs nothing.
    with (tempfile.TemporaryDirectory(prefix="hawser-bench-", dir="/var/tmp") as folder,
          Parent(Path(folder, "hawser"), dict(options.set)) as parent):
        raw_rates, works = Bench(options, parent, folder).run()
    print(f"\n{options.children:,} children, {options.connections} connections; {machine}.",
          report.rates(raw_rates, works), report.costs(works), sep="\n\n")


if __name__ == "__main__":
    main()
