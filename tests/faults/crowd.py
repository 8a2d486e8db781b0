"""Children that keep asking, and remember what they were promised."""

import collections
import concurrent.futures
import http.client
import random
import threading

from support import resources
from support.child import enrol
from support.expect import eventually
from support.keys import new_key

CLASS = "ta"
THREADS = 8
PAUSE = 0.1  # seconds between a thread's requests
LATER = {1101, 2001}


class Member:
    """It repeats a request until it has an answer, so it always knows what it should hold."""

    def __init__(self, cluster, number, repository, chance):
        self.prefix = f"10.{number >> 8}.{number & 255}.0/24"
        self.asn = 4_200_000_000 + number
        self.child = enrol(cluster, f"member-{number}", f"AS{self.asn}, {self.prefix}",
                           repository=repository, clock=cluster.clock)
        self.chance = chance
        self.held = {}  # Key to what the last issue asked for
        self.retired = []
        self.certificates = []  # every one that it was given, with its key
        self.pending = None
        self._signing_time = 0

    def _choose(self):
        roll = self.chance.random()
        if not self.held or (roll < 0.1 and len(self.held) == 1):
            return "issue", new_key(), None
        key = self.chance.choice(list(self.held))
        if roll < 0.3 and len(self.held) > 1:
            return "revoke", key, None
        return ("issue", key, "" if self.held[key] is None else None) if roll < 0.6 else (
            "list", None, None)

    def _send(self, xml):
        """None if it is to try later. Times always rise, so a stale request cannot follow it."""
        self._signing_time = max(self._signing_time + 1, int(self.child.clock()))
        try:
            reply = self.child.post(self.child.sign(xml, self._signing_time))
        except (OSError, http.client.HTTPException):
            return None
        finally:
            self.child.close()
        if reply.status == 503:
            return None
        response = self.child.read(reply)
        return None if response.status in LATER else response

    def expected(self, key):
        return resources.sets(str(self.asn) if self.held[key] is None else "", self.prefix, "")

    def _check_list(self, response):
        (offer,) = response.classes
        assert offer.resources == resources.sets(str(self.asn), self.prefix, "")
        listed = {each.certificate.key_id: resources.of(each.certificate) for each in offer.issued}
        assert listed == {key.id: self.expected(key) for key in self.held}

    def step(self):
        """The kind of request that was answered, or None."""
        kind, key, asn = self.pending = self.pending or self._choose()
        child = self.child
        response = self._send(child.list_xml() if kind == "list" else
                              child.revoke_xml(CLASS, key) if kind == "revoke" else
                              child.issue_xml(CLASS, key, asn=asn))
        if not response:
            return None
        # A revoke whose answer was lost has been done, whether we repeat it or nginx does.
        if (kind, response.status) != ("revoke", 1302):
            assert response.type == f"{kind}_response", (child.handle, response)
        if kind == "list":
            self._check_list(response)
        elif kind == "revoke":
            del self.held[key]
            self.retired.append(key)
        else:
            self.held[key] = asn
            (issued,) = response.classes[0].issued
            assert resources.of(issued.certificate) == self.expected(key)
            self.certificates.append((key, issued.certificate.serial, issued.der))
        self.pending = None
        return kind

    def settle(self):
        if self.pending:
            eventually(self.step)


class Crowd:
    """In a `with`, its members ask without a break. `counts` has None for "try later"."""

    def __init__(self, cluster, size, repository, seed):
        def join(number):
            member = Member(cluster, number, repository, random.Random(f"{seed}/{number}"))
            assert member.step() == "issue"
            return member

        self._pool = concurrent.futures.ThreadPoolExecutor(THREADS)
        self.members = list(self._pool.map(join, range(size)))
        self.counts = collections.Counter()
        self._counting = threading.Lock()
        self._stopping = threading.Event()
        self._loops = []

    def _ask(self, members):
        while True:
            for member in members:
                if self._stopping.is_set():
                    return
                kind = member.step()
                with self._counting:
                    self.counts[kind] += 1
                self._stopping.wait(PAUSE)

    def __enter__(self):
        self._stopping.clear()
        self._loops = [self._pool.submit(self._ask, self.members[lane::THREADS])
                       for lane in range(THREADS)]
        return self

    def __exit__(self, failure, *_):
        self._stopping.set()
        if not failure:
            for loop in self._loops:
                loop.result()
            for member in self.members:
                member.settle()

    def wait_for_issues(self, count):
        """Fails at once if a member has had a wrong answer."""
        def reached():
            for loop in self._loops:
                assert not loop.done(), loop.result()
            return self.counts["issue"] >= target

        target = self.counts["issue"] + count
        eventually(reached)
