"""The measurements, in the order of an installation that grows. Each adds rows to the report."""

import os
import random
import re
import shutil
import statistics
import time
import urllib.parse

from support import api
from support.expect import eventually

from . import imports, krill, members, responders
from .report import progress
from .traffic import CERTIFICATE, Traffic

KRILL_CHILDREN = 32
ROAS = 90  # above 100, Krill would put several payloads in one ROA
SOAK_ROUNDS = 10


def _timed(work):
    start = time.monotonic()
    work()
    return time.monotonic() - start


class Bench:
    def __init__(self, options, parent, folder, report):
        self.options, self.parent, self.folder, self.report = options, parent, folder, report
        self.traffic = Traffic(parent, options.connections)
        self.members = []
        self.peak, self.median = {}, {}
        self.raw = 0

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

    def _measure_raw(self):
        self.raw = max(self.raw, self.parent.raw_rate())

    def rates(self):
        self.grow(self.options.small)
        for kind, count in ("list", self.options.lists), ("issue", self.options.issues):
            self._measure_raw()
            self.peak[kind] = self.traffic.run(kind, self.members, count).rate
            self.report.cost(kind, count, self.traffic.processor_seconds)
        self._measure_raw()
        self.report.ratio("list", self.peak["list"], "/s", "raw", self.raw, least=0.45)
        self.report.ratio("issue", self.peak["issue"], "/s", "raw ÷ 2", self.raw / 2, least=0.4)

    def _half_load(self, kind):
        population = random.Random(0).sample(self.members, len(self.members))
        return self.traffic.paced(kind, population, self.peak[kind] / 2, self.options.seconds)

    def latency(self):
        for kind in self.peak:
            outcome = self._half_load(kind)
            self.median[kind] = outcome.median_ms
            self.report.ratio(f"{kind} at half load, 99th percentile", outcome.p99_ms, " ms",
                              "median", outcome.median_ms, most=5)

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
        ours = inquiry.run(4 * self.options.lists, self.options.connections)
        self._report_cost("OCSP", ours.count, before, {"load generator": ours.processor_seconds})
        with responders.OpenSsl(self.folder / "openssl", *certificates).serving() as server:
            theirs = responders.Inquiry(server, *certificates).run(
                self.options.lists, self.options.connections)
        self.report.ratio("OCSP without a nonce", ours.rate, "/s", "openssl", theirs.rate, least=2)

    def _report_cost(self, work, count, before, more=()):
        self.report.cost(work, count, {part: after - before[part] for part, after
                                       in self.parent.processor_seconds().items()} | dict(more))

    def slow_token(self):
        module = self.parent.setting("signer", "module")
        os.environ["SLOW_TOKEN_MODULE"] = module
        slow = {"signer.module": shutil.which("slow-token.so"), "signer.threads": 32,
                "worker.threads": 48}
        with self.parent.changed(
                slow, {"signer.module": module, "signer.threads": 8, "worker.threads": 8}):
            raw = self.parent.raw_rate(32)
            rate = self.traffic.run("list", self.members, self.options.lists, 64).rate
        self.report.ratio("list, slow token", rate, "/s", "its raw", raw, least=0.8)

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

    def krill(self):
        payloads = [(64512 + number, f"10.{number}.0.0/16") for number in range(ROAS)]
        ours = self._roa_rate(payloads)
        self.parent.settle()
        population = members.create(range(KRILL_CHILDREN))
        with krill.Peer(self.folder / "krill", self.parent.setting("signer", "module")) as peer:
            peer.create_ca()
            theirs = peer.roa_rate(payloads)
            peer.enrol(population)
            traffic = Traffic(peer, self.options.connections)
            traffic.run("issue", population, len(population))
            for kind, count in ("list", 6 * len(population)), ("issue", 2 * len(population)):
                self.report.ratio(kind, self.peak[kind], "/s", "Krill",
                                  traffic.run(kind, population, count).rate, least=100)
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
        def remaining():
            time.sleep(0.2)
            return self.parent.sql(
                "SELECT EXISTS (SELECT FROM job WHERE kind = 'align' AND due_at <= now())") == "t"

        self.parent.hawser("rollover", "start", "registry")
        self._measure_raw()
        before, start = self.parent.processor_seconds(), time.monotonic()
        self.parent.hawser("rollover", "activate", "registry", "--now")
        eventually(lambda: not remaining())
        seconds, count = time.monotonic() - start, len(self.members)
        self._report_cost("re-issue", count, before)
        assert len(responders.current_certificates(self.parent, count)[1]) == count
        self.report.ratio(f"re-issue in a rollover of {count:,}", count / seconds, "/s", "raw",
                          self.raw, least=0.6)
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
        for kind, median in self.median.items():
            outcome = self._half_load(kind)
            self.report.ratio(f"{kind} at {size:,}, median", outcome.median_ms, " ms",
                              f"at {self.options.small:,}", median, most=1.25)
            self.report.figure(f"{kind} at {size:,}, 99th percentile", f"{outcome.p99_ms:.1f} ms")
        self.report.memory("worker's peak, publishing",
                           self.parent.megabytes("upkeep", "VmHWM"), 256)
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

    def imports(self):
        self.parent.settle()
        seconds = []
        for rows in self.options.children, 10 * self.options.children:
            self.parent.hawser("ca", "create", f"import-{rows}", "--trust-anchor")
            path = imports.write(self.folder / "import.txt", rows, rows)
            seconds.append(imports.measure(self.parent, "allocation", "import", f"import-{rows}",
                                           path)[1])
        self.report.ratio(f"import of {rows:,} rows", seconds[1], " s", f"{rows // 10:,}",
                          seconds[0], most=12)


# Each stage, with those whose figures it needs.
STAGES = {"rates": [], "latency": ["rates"], "ocsp": ["rates"], "slow_token": ["rates"],
          "krill": ["rates"], "imports": [], "rollover": [],
          "scale": ["rates", "latency", "rollover"], "soak": ["rates"]}
