"""What a request costs beside the latest release, whose programs serve a second sandbox."""

import contextlib
import itertools
import os
from unittest import mock

from upgrade import releases

from . import members
from .parent import Parent
from .traffic import Traffic

# The signer's time is the signature's. nginx does the same for both, and would only dilute.
PARTS = "worker", "postgres"
# A shared machine's speed changes within seconds, so a turn is a fraction of one.
TURN = {"alone": 25, "under load": 192}
MOST = 1.05


class Release(Parent):
    """Once it is up, its own environment finds its programs."""

    def __init__(self, dir, settings):
        super().__init__(dir, settings)
        names = releases.listed()
        self.name = names[-1]
        self.programs = releases.build(releases.find(self.name, names[0]))

    def _control(self, *arguments):
        with mock.patch.dict(os.environ, PATH=f"{self.programs}:{os.environ['PATH']}"):
            return super()._control(*arguments)


class Side:
    """A server whose upkeep is stopped, so that PostgreSQL works for the requests alone."""

    def __init__(self, server, options):
        self.server, self.traffic = server, Traffic(server, options.connections)
        self.members = members.create(range(options.small))
        server.enrol("registry", self.members)
        self.traffic.run("issue", self.members, len(self.members))
        self.traffic.run("list", self.members, len(self.members))
        server.settle()
        server.upkeep.stop()
        self._next = itertools.cycle(self.members)

    def prepare(self, kind, count, connections):
        return self.traffic.prepare(kind, itertools.islice(self._next, count), count, connections)


def _by_turns(sides, kind, turns, count, connections):
    """Each side's processor seconds. It is idle between its turns."""
    loads = {side: [side.prepare(kind, count, connections) for _ in range(turns)] for side in sides}
    before = {side: side.server.processor_seconds() for side in sides}
    outcomes = {}
    for turn in range(turns):
        for side in sides if turn % 2 else reversed(sides):
            outcomes[side] = loads[side][turn].send(side.server, f'type="{kind}_response"'.encode())
            assert outcomes[side].count == count
    after = {side: side.server.processor_seconds() for side in sides}
    for side in sides:
        side.traffic.check(kind, outcomes[side])
    return [{part: after[side][part] - before[side][part] for part in ("nginx", "signer", *PARTS)}
            for side in sides]


def compare(options, folder, report):
    with contextlib.ExitStack() as stack:
        ours, theirs = (
            Side(stack.enter_context(kind(folder / name, dict(options.set))), options)
            for kind, name in ((Parent, "this"), (Release, "release")))
        worker = os.readlink(f"/proc/{theirs.server.pid('worker')}/exe")
        assert worker == str(theirs.server.programs / "hawser-worker")
        for kind, wanted in ("list", options.lists), ("issue", options.issues):
            for load, connections in ("alone", 1), ("under load", options.connections):
                turns = max(2, wanted // TURN[load])
                total, work = turns * TURN[load], f"{kind} {load}"
                used = _by_turns((ours, theirs), kind, turns, TURN[load], connections)
                report.cost(work, total, used[0])
                report.cost(f"{work}, {theirs.server.name}", total, used[1])
                new, old = (sum(each[part] for part in PARTS) / total * 1e6 for each in used)
                report.ratio(f"{work}, worker and PostgreSQL", new, " µs", theirs.server.name, old,
                             most=MOST)
