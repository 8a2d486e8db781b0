"""The measurements, in the order of an installation that grows. Each adds rows to the report."""

import collections
import os
import random
import re
import shutil
import statistics
import tempfile
import time
import urllib.parse

from support import api
from support.expect import eventually

from . import imports, krill, members, release, responders
from .load import CORES
from .parent import Parent
from .report import progress
from .traffic import CERTIFICATE, Traffic

KRILL_LISTS, KRILL_ISSUES = 256, 128
ROAS = 90  # above 100, Krill would put several payloads in one ROA
SOAK_ROUNDS = 10
MOST_STOLEN = 0.025  # of the processor's time, in a latency run that counts
TRIES = 2
PEAK_SECONDS = 4
MEMORY = "/dev/shm"
REPOSITORY_BYTES = 30_000  # for each child, with the snapshots that are kept
# In one session: a new psql for each look would take a share of the processor that shows.
AWAIT_ALIGNMENT = """SET statement_timeout = '10min'; DO $$ BEGIN
    WHILE EXISTS (SELECT FROM job WHERE kind = 'align' AND due_at <= clock_timestamp()) LOOP
        PERFORM pg_sleep(0.1);
    END LOOP;
END $$"""

Run = collections.namedtuple("Run", "median_ms p99_ms count processor_seconds")


def _timed(work):
    start = time.monotonic()
    work()
    return time.monotonic() - start


class Bench:
    def __init__(self, options, parent, folder, report):
        self.options, self.parent, self.folder, self.report = options, parent, folder, report
        self.traffic = Traffic(parent, options.connections)
        self.members = []
        self.peak = {}

    def grow(self, size):
        """Each CA takes a fifth of --children."""
        share = max(self.options.children // 5, self.options.small)
        while (have := len(self.members)) < size:
            ca = "registry" if have < share else f"registry-{have // share + 1}"
            if have and have % share == 0:
                self.parent.add_ca(ca)
            new = members.create(range(have, min(size, (have // share + 1) * share)))
            progress(f"enrolling and certifying {len(new):,} more children of {ca}")
            self.parent.enrol(ca, new)
            self.traffic.run("issue", new, len(new))
            self.members += new

    def _beside_raw(self, work, rate, raws, yardstick, least):
        """A shared machine's speed drifts, so raw is the mean of the runs around the work."""
        self.report.ratio(work, rate, "/s", yardstick, statistics.mean(raws), least=least)
        self.report.figure(f"{work}, beside the best and the worst run of raw",
                           f"{rate / max(raws):.2f}, {rate / min(raws):.2f}")

    def rates(self):
        self.grow(self.options.small)
        for kind, count, signatures, yardstick, least in (
                ("list", self.options.lists, 1, "raw", 0.45),
                ("issue", self.options.issues, 2, "raw ÷ 2", 0.4)):
            loads = [self.traffic.prepare(kind, self.members, count)
                     for _ in range(self.options.rounds)]
            raws, outcomes, used = [self.parent.raw_rate()], [], collections.Counter()
            for load in loads:
                outcomes.append(self.traffic.send(kind, load))
                used.update(self.traffic.processor_seconds)
                raws.append(self.parent.raw_rate())
            for outcome in outcomes:
                self.traffic.check(kind, outcome)
            self.peak[kind] = statistics.harmonic_mean(each.rate for each in outcomes)
            self.report.cost(kind, count * len(loads), used)
            self._beside_raw(kind, self.peak[kind], [raw / signatures for raw in raws], yardstick,
                             least)

    def _half_of_peak(self, kind):
        """Measured anew, since half of an earlier peak may be most of the present one."""
        load = self.traffic.prepare(kind, self.members, round(self.peak[kind] * PEAK_SECONDS))
        self.parent.settle()
        return self.traffic.check(kind, self.traffic.send(kind, load)).rate / 2

    def _half_load(self, kind, turn, rate):
        """A run that the host disturbed is made again. Its latency has no say in that."""
        population = random.Random(turn).sample(self.members, len(self.members))
        runs = []
        while len(runs) < TRIES:
            outcome = self.traffic.paced(kind, population, rate, self.options.seconds)
            self.parent.settle()
            used = self.traffic.processor_seconds
            runs.append(Run(outcome.median_ms, outcome.p99_ms, outcome.count, used))
            if used["stolen"] <= MOST_STOLEN * CORES * self.options.seconds:
                break
            progress(f"{kind}, {len(self.members):,} children: {used['stolen']:.1f} s were stolen")
        return min(runs, key=lambda run: run.processor_seconds["stolen"])

    def _report_latency(self, kind, runs, remark=""):
        """Returns the median. The machine stalls now and then, so the middle run counts."""
        work = f"{kind} at half load, {len(self.members):,} children{remark}"
        medians, tails, counts, used = zip(*runs)
        median = statistics.median(medians)
        self.report.cost(work, sum(counts), {part: sum(each[part] for each in used)
                                             for part in used[0]})
        self.report.ratio(f"{work}, 99th percentile", statistics.median(tails), " ms", "median",
                          median, most=5)
        self.report.figure(f"{work}, each run's median, 99th percentile and stolen time", "; ".join(
            f"{run.median_ms:.2f} ms, {run.p99_ms:.1f} ms, {run.processor_seconds['stolen']:.1f} s"
            f" at {run.count / self.options.seconds:.0f}/s" for run in runs))
        return median

    def latency(self, remark=""):
        for kind in self.peak:
            self._report_latency(kind, [self._half_load(kind, turn, self._half_of_peak(kind))
                                        for turn in range(self.options.rounds)], remark)

    def _warm_inquiry(self):
        """Each answer is signed once, within the budget for anonymous requests."""
        certificates = responders.current_certificates(self.parent, 200)
        inquiry = responders.Inquiry(self.parent, *certificates)
        inquiry.run(len(inquiry.questions), 1, rate=45)
        return inquiry, certificates

    def ocsp(self):
        self.parent.settle()
        inquiry, certificates = self._warm_inquiry()
        before = self.parent.processor_seconds()
        ours = inquiry.run(8 * self.options.lists, self.options.connections)
        self._report_cost("OCSP", ours.count, before, {"load generator": ours.processor_seconds})
        with responders.OpenSsl(self.folder / "openssl", *certificates).serving() as server:
            theirs = responders.Inquiry(server, *certificates).run(
                2 * self.options.lists, self.options.connections)
        self.report.ratio("OCSP without a nonce", ours.rate, "/s", "openssl", theirs.rate, least=2)

    def _report_cost(self, work, count, before, more=()):
        self.report.cost(work, count, {part: after - before[part] for part, after
                                       in self.parent.processor_seconds().items()} | dict(more))

    def slow_token(self):
        module = self.parent.setting("signer", "module")
        os.environ["SLOW_TOKEN_MODULE"] = module
        slow = {"signer.module": shutil.which("slow-token.so"), "signer.threads": 32,
                "worker.threads": 48}
        usual = {"signer.module": module, "signer.threads": 8, "worker.threads": 8}
        # At 10 ms, two cores run out before the token does. At 40 ms, the token is the limit.
        for milliseconds, count in (10, self.options.lists), (40, self.options.lists // 2):
            os.environ["SLOW_TOKEN_MILLISECONDS"] = str(milliseconds)
            with self.parent.changed(slow, usual):
                raw = self.parent.raw_rate(32)
                rate = self.traffic.run("list", self.members, count, 64).rate
            work = f"list, {milliseconds} ms for each token call"
            self.report.cost(work, count, self.traffic.processor_seconds)
            self.report.ratio(work, rate, "/s", "its raw", raw, least=0.8)

    def _roa_rate(self, payloads):
        def add():
            rows = "".join(f"AS{asn},{prefix},16\n" for asn, prefix in payloads)
            self.parent.hawser("roa", "import", "routes", "-",
                               input="ASN,IP Prefix,Max Length\n" + rows)
            self.parent.hawser("publish")

        self.parent.add_ca("routes")
        with self.parent.changed({"signer.pool_size": 0}, {"signer.pool_size": 32}):
            self.parent.settle()
            seconds = _timed(add)
        assert len(list((self.parent.tree / "ca" / "routes").rglob("*.roa"))) == len(payloads)
        return len(payloads) / seconds

    def _beside_krill(self, kind, count, traffic, population, their_count):
        """The machine's speed drifts, so Krill's run lies between two halves of one of Hawser's."""
        first, second = (self.traffic.prepare(kind, self.members, count // 2) for _ in range(2))
        self.parent.settle()
        ours = [self.traffic.send(kind, first)]
        self.parent.settle()
        theirs = traffic.run(kind, population, their_count).rate
        ours.append(self.traffic.send(kind, second))
        rate = statistics.harmonic_mean(self.traffic.check(kind, each).rate for each in ours)
        self.report.ratio(kind, rate, "/s", "Krill", theirs, least=100)

    def krill(self):
        payloads = [(64512 + number, f"10.{number}.0.0/16") for number in range(ROAS)]
        ours = self._roa_rate(payloads)
        self.parent.settle()
        population = members.create(range(self.options.krill_children))
        with krill.Peer(self.folder / "krill", self.parent.setting("signer", "module")) as peer:
            peer.create_ca()
            theirs = peer.roa_rate(payloads)
            peer.enrol(population)
            traffic = Traffic(peer, self.options.connections)
            progress(f"certifying {len(population):,} children of Krill")
            for first in range(0, len(population), KRILL_ISSUES):
                some = population[first:first + KRILL_ISSUES]
                traffic.run("issue", some, len(some))
            self._beside_krill("list", self.options.lists, traffic, population, KRILL_LISTS)
            self._beside_krill("issue", self.options.issues, traffic, population, KRILL_ISSUES)
        self.report.ratio("new ROAs, key pool empty", ours, "/s", "Krill", theirs, least=3)

    def _publish_one_change(self):
        """The median of three, by the command alone."""
        self.parent.settle()
        self.parent.upkeep.stop()
        times = []
        for member in self.members[:3]:
            self.traffic.run("issue", [member], 1)
            time.sleep(1)  # no key has two manifests in one second
            times.append(_timed(lambda: self.parent.hawser("publish")))
        self.parent.upkeep.start()
        return statistics.median(times)

    def _seconds_to_rrdp(self, member):
        def fetch(url):
            return api.fetch(self.parent, urllib.parse.urlsplit(url).path).text

        def deltas():
            return set(re.findall(r'<delta [^>]*uri="([^"]+)"', fetch("/rrdp/notification.xml")))

        def published():
            new = deltas() - read
            read.update(new)
            return any(wanted in "".join(fetch(url).split()) for url in new)

        read = deltas()
        outcome = self.traffic.send("issue", self.traffic.prepare("issue", [member], 1))
        wanted = "".join(CERTIFICATE.search(outcome.kept[0][1])[1].decode().split())
        return _timed(lambda: eventually(published))

    def _reissue(self):
        """From the activation until the last child's new certificate is committed."""
        self.parent.hawser("rollover", "start", "registry")
        raws = [self.parent.raw_rate(), self.parent.raw_rate()]
        before, start = self.parent.processor_seconds(), time.monotonic()
        self.parent.hawser("rollover", "activate", "registry", "--now")
        self.parent.sql(AWAIT_ALIGNMENT)
        seconds, count = time.monotonic() - start, len(self.members)
        self._report_cost("re-issue", count, before)
        assert len(responders.current_certificates(self.parent, count)[1]) == count
        raws += [self.parent.raw_rate(), self.parent.raw_rate()]
        self._beside_raw(f"re-issue in a rollover of {count:,}", count / seconds, raws, "raw", 0.6)
        self.parent.hawser("rollover", "finish", "registry", "--now")

    def rollover(self):
        self.grow(self.options.children // 10)
        self.small_publication = self._publish_one_change()
        self.grow(self.options.children // 5)
        self._reissue()
        self.parent.settle()
        delays = []
        for number, member in enumerate(self.members[:5]):
            time.sleep(2 * number + 1)  # at even steps through upkeep's interval
            delays.append(self._seconds_to_rrdp(member))
        self.report.figure(f"issue to RRDP at {len(self.members):,}, median and longest",
                           f"{statistics.median(delays):.1f} s, {max(delays):.1f} s")

    def scale(self):
        size = self.options.children
        self.grow(size)
        with Parent(self.folder / "small", dict(self.options.set)) as parent:
            small = Bench(self.options, parent, self.folder, self.report)
            small.grow(self.options.small)
            small.peak = self.peak
            self.parent.settle()
            for kind in self.peak:
                few, many = [], []
                for turn in range(self.options.rounds):
                    rate = small._half_of_peak(kind)
                    few.append(small._half_load(kind, turn, rate))
                    many.append(self._half_load(kind, turn, rate))
                yardstick = small._report_latency(kind, few)
                self.report.ratio(f"{kind} at {size:,}, median", self._report_latency(kind, many),
                                  " ms", f"at {self.options.small:,}", yardstick, most=1.25)
        self.report.memory("worker's peak, publishing", self.parent.megabytes("upkeep", "VmHWM"),
                           256)
        self.report.ratio(f"publishing one change at {size:,}", self._publish_one_change(), " s",
                          f"at {size // 10:,}", self.small_publication, most=12)

    def soak(self):
        each = self.options.soak // SOAK_ROUNDS
        resident = []
        for number in range(SOAK_ROUNDS):
            self._warm_inquiry()[0].run(each * 90 // 100, self.options.connections)
            population = self.members[number::SOAK_ROUNDS]
            self.traffic.run("list", population, each * 9 // 100)
            self.traffic.run("issue", population, each // 100)
            resident.append({part: self.parent.megabytes(part, "VmRSS")
                             for part in ("worker", "signer")})
            progress(f"{(number + 1) * each:,} requests: {resident[-1]}")
        for part, name in ("worker", "worker's peak, serving"), ("signer", "signer's peak"):
            self.report.memory(name, self.parent.megabytes(part, "VmHWM"), 64)
            self.report.figure(f"{part} after {each:,} and {self.options.soak:,} requests",
                               f"{resident[0][part]:.1f} MB, {resident[-1][part]:.1f} MB")

    def other_disk(self):
        """Shows how much of the latency comes of sharing a disk. Memory stands in for a second."""
        if shutil.disk_usage(MEMORY).free < REPOSITORY_BYTES * len(self.members):
            self.report.figure("repository in memory", f"not measured: {MEMORY} is too small")
            return
        with (tempfile.TemporaryDirectory(prefix="hawser-bench-", dir=MEMORY) as folder,
              self.parent.repository_in(folder)):
            self.latency(", repository in memory")

    def release(self):
        self.parent.settle()
        release.compare(self.options, self.folder, self.report)

    def imports(self):
        self.parent.settle()
        small, large = self.options.children, 10 * self.options.children
        files = {rows: imports.write(self.folder / f"import-{rows}.txt", rows, rows)
                 for rows in (small, large)}
        seconds = collections.defaultdict(list)
        for _ in range(self.options.rounds):
            with Parent(self.folder / "importer", dict(self.options.set)) as parent:
                for ca, rows in ("before", small), ("large", large), ("after", small):
                    parent.hawser("ca", "create", ca, "--trust-anchor")
                    parent.settle()
                    seconds[rows].append(
                        imports.measure(parent, "allocation", "import", ca, files[rows])[1])
            shutil.rmtree(parent.dir)
        self.report.ratio(f"import of {large:,} rows", statistics.median(seconds[large]), " s",
                          f"{small:,}", statistics.median(seconds[small]), most=12)


# Each stage, with those whose figures it needs.
STAGES = {"rates": [], "latency": ["rates"], "ocsp": ["rates"], "slow_token": ["rates"],
          "krill": ["rates"], "imports": [], "release": [], "rollover": [],
          "scale": ["rates", "rollover"], "soak": ["rates"],
          "other_disk": ["rates", "rollover", "scale"]}
