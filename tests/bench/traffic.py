"""list and issue requests to a server, with the checks on what comes back."""

import concurrent.futures
import hashlib
import itertools
import random
import re

from .load import Load

SAMPLE = 200
CERTIFICATE = re.compile(rb"<certificate [^>]*>([^<]+)")


class Traffic:
    def __init__(self, server, connections):
        self.server, self.connections = server, connections
        self.processor_seconds = {}  # of each part, during the latest load
        self._certificates = set()

    def prepare(self, kind, population, count, connections=None):
        """The members take turns."""
        turns = itertools.islice(itertools.cycle(population), count)
        return Load((getattr(member, kind)() for member in turns), connections or self.connections)

    def send(self, kind, load, rate=0):
        """Every request is sent, so that each member knows what it holds."""
        count = sum(map(len, load.lanes.values()))
        keep = 1 if kind == "issue" else max(1, count // (5 * SAMPLE))
        before = self.server.processor_seconds()
        outcome = load.send(self.server, f'type="{kind}_response"'.encode(), keep=keep, rate=rate)
        self.processor_seconds = {
            part: after - before[part] for part, after in self.server.processor_seconds().items()
        } | {"load generator": outcome.processor_seconds}
        assert outcome.count == count, "time ran out"
        return outcome

    def check(self, kind, outcome):
        for request, body in random.Random(0).sample(outcome.kept, min(SAMPLE, len(outcome.kept))):
            self.server.check(request, body)
        self.server.check_mark(outcome.kept[-1][0])
        if kind == "issue":
            new = {hashlib.sha256(CERTIFICATE.search(body)[1]).digest() for _, body in outcome.kept}
            assert len(new - self._certificates) == outcome.count, "a certificate was not new"
            self._certificates |= new
        return outcome

    def run(self, kind, population, count, connections=None):
        return self.check(kind, self.send(kind, self.prepare(kind, population, count, connections)))

    def paced(self, kind, population, rate, seconds):
        """Beside it, one member gets a certificate each second, so that upkeep has to publish."""
        restless, *others = population
        load = self.prepare(kind, others, round(rate * seconds))
        trickle = self.prepare("issue", [restless], seconds)
        self.server.settle()
        revision = self.server.revision()
        with concurrent.futures.ThreadPoolExecutor() as pool:
            beside = pool.submit(self.send, "issue", trickle, 1)
            outcome = self.send(kind, load, rate)
            used = self.processor_seconds
        self.processor_seconds = used
        assert self.server.revision() > revision, "upkeep published nothing meanwhile"
        self.check("issue", beside.result())
        return self.check(kind, outcome)
