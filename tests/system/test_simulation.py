"""Three years of a registry's life, seeded. What is published must equal a simple model.

Resources are blocks: block N is 10.N.0.0/16. HAWSER_SEED picks another life.
"""

import collections
import dataclasses
import os
import random

from support import resources
from support.bpki import DAY
from support.census import census
from support.child import NotPerformed, enrol
from support.clock import Clock
from support.keys import new_key
from support.sandbox import Sandbox
from support.validators import RpkiClient

BLOCKS = range(24)
STEPS = 70
YEARS = 3 * 365 * DAY


def text(blocks):
    return resources.text("ipv4", [((10 << 24) + (n << 16), (10 << 24) + (n + 1 << 16) - 1)
                                   for n in blocks])


@dataclasses.dataclass
class Holder:
    handle: str
    ca: str
    child: object = None  # None for the local CA
    allocation: set = dataclasses.field(default_factory=set)
    keys: dict = dataclasses.field(default_factory=dict)  # key: requested blocks, or None for all
    suspended: bool = False


class Life:
    """`registry` has three remote children and the local CA `national`, which has three more."""

    def __init__(self, sandbox, clock, repository, seed):
        self.sandbox, self.clock, self.dice = sandbox, clock, random.Random(seed)
        self.hawser = sandbox.hawser
        self.done = collections.Counter()
        self.national = Holder("national", "registry", allocation=set(BLOCKS[:16]))
        self.hawser("allocation", "set", "registry", "national", text(self.national.allocation))
        self.hawser("ca", "create", "national", "--parent", "registry")
        self.hawser("rollover", "schedule", "national", "300d")
        self.holders = [self.national]
        for number, ca in enumerate(["registry", "national"] * 3):
            child = enrol(sandbox, f"holder{number}", ca=ca, repository=repository.url, clock=clock)
            self.holders.append(Holder(child.handle, ca, child))
            self.allocate(self.holders[-1])
            self.request(self.holders[-1])

    def some(self, blocks, share):
        return {block for block in sorted(blocks) if self.dice.random() < share}

    def entitlement(self, holder):
        above = self.entitlement(self.national) if holder.ca == "national" else set(BLOCKS)
        return set() if holder.suspended else holder.allocation & above

    def expected(self):
        held = {key.hex: self.entitlement(holder) & (set(BLOCKS) if asked is None else asked)
                for holder in self.holders for key, asked in holder.keys.items()}
        return {key: text(blocks) for key, blocks in held.items() if blocks}

    def allocate(self, holder):
        holder.allocation = self.some(BLOCKS, self.dice.choice([0, 0.3, 0.6, 0.8, 0.8]))
        self.hawser("allocation", "set", holder.ca, holder.handle, text(holder.allocation))

    def transfer(self, giver):
        receiver = self.dice.choice([h for h in self.holders if h.ca == giver.ca and h != giver])
        if not (moved := self.some(giver.allocation, 0.4)):
            return
        self.hawser("allocation", "transfer", giver.ca, giver.handle, receiver.handle, text(moved))
        receiver.allocation |= moved
        self.check()
        self.clock.advance(60)
        self.check()
        giver.allocation -= moved
        self.clock.advance(DAY + 60)

    def suspend(self, holder):
        sleeping = [each for each in self.holders if each.suspended]
        holder = sleeping[0] if sleeping else holder
        if not holder.child:  # a local CA with children cannot be suspended
            holder = self.holders[1]
        holder.suspended = not holder.suspended
        self.hawser("child", "suspend" if holder.suspended else "resume", holder.ca, holder.handle)

    def request(self, holder):
        if not holder.child:
            return
        name = "ta" if holder.ca == "registry" else "registry"
        key = self.dice.choice([*holder.keys, new_key()][:3])
        if key in holder.keys and self.dice.random() < 0.3:
            holder.child.revoke(name, key)
            del holder.keys[key]
            return
        asked = self.dice.choice([None, self.some(BLOCKS, 0.6)])
        due = self.entitlement(holder) & (set(BLOCKS) if asked is None else asked)
        try:
            holder.child.issue(name, key, **({} if asked is None else {"ipv4": text(asked)}))
            assert due
            holder.keys[key] = asked
        except NotPerformed as refusal:
            assert not due and refusal.status == (2001 if holder.suspended else 1202)

    def roll(self, holder):
        idle = self.sandbox.json("rollover", "status", holder.ca)[0]["state"] == "idle"
        if idle and (holder.ca == "registry" or self.entitlement(self.national)):
            self.hawser("rollover", "start", holder.ca,
                        *["--emergency"] * (self.dice.random() < 0.2))

    def check(self):
        self.clock.advance(2)
        self.hawser("publish")
        tree = census(self.sandbox, clock=self.clock)
        by_ca = collections.defaultdict(dict)
        for key, entry in tree.items():
            point = dict(entry.certificate.access("1.3.6.1.5.5.7.1.11"))["1.3.6.1.5.5.7.48.5"]
            local = point.split("/ca/")[1].split("/")[0] if "/ca/" in point else None
            by_ca[local][key] = entry.resources["ipv4"]
        assert by_ca[None] == self.expected()
        assert set(by_ca["national"].values()) == {text(self.entitlement(self.national))} - {""}
        self.done["publication"] += 1
        return tree

    def step(self):
        (event,) = self.dice.choices(
            [self.allocate, self.transfer, self.suspend, self.request, self.roll], [4, 1, 2, 6, 2])
        event(self.dice.choice(self.holders))
        self.done[event.__name__] += 1
        self.check()

    def check_lists(self):
        expected = self.expected()
        for holder in self.holders:
            if holder.child and not holder.suspended:
                listed = {issued.certificate.key_id.hex().upper(): issued
                          for offer in holder.child.list() for issued in offer.issued}
                assert listed.keys() == expected.keys() & {key.hex for key in holder.keys}
                yield from ((key, listed[key.hex]) for key in holder.keys if key.hex in listed)


def test_three_years(tmp_path, child_repository):
    clock = Clock(tmp_path / "offset", -YEARS - 200 * DAY)
    settings = {"clock.offset_file": clock.path, "lifetime.local_ca": "700d",
                "brake.percent": "100"}
    with Sandbox(tmp_path / "hawser", settings) as sandbox:
        life = Life(sandbox, clock, child_repository, int(os.environ.get("HAWSER_SEED", 1)))
        validator = RpkiClient(sandbox, tmp_path / "rpki-client", clock=clock)
        born, validations = clock(), []
        for step in range(1, STEPS + 1):
            life.step()
            # Up to the next step in two leaps, so that a rollover is seen in each of its states.
            clock.advance(life.dice.choice([3600, DAY + 60]))
            life.check()
            clock.advance_to(max(clock(), born + YEARS * step / STEPS))
            tree = life.check()
            if step % 7 == 0:
                for key, issued in life.check_lists():
                    child_repository.publish(key, issued, now=clock())
                result = validator.run()
                assert (result.warnings, result.certificates) == ([], len(tree) + 1)
                validations.append(result.certificates)
        assert clock() >= born + YEARS - 1 and max(validations) > 6
        assert len(life.done) == 6 and min(life.done.values()) >= 2, life.done
        assert int(sandbox.sql("SELECT count(destroyed_at) FROM ca_key")) >= 3
