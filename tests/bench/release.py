"""What a request costs beside the latest release, whose programs serve a second sandbox."""

import collections
import contextlib
import os
from unittest import mock

from upgrade import releases

from . import members
from .parent import Parent
from .traffic import Traffic

# The signer's time is the signature's. nginx does the same for both, and would only dilute.
PARTS = "worker", "postgres"
TURNS = 6  # in each round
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

    def cost(self, kind, count, connections):
        self.traffic.run(kind, self.members, count, connections)
        return self.traffic.processor_seconds


def compare(options, folder, report):
    with contextlib.ExitStack() as stack:
        ours, theirs = (
            Side(stack.enter_context(kind(folder / name, dict(options.set))), options)
            for kind, name in ((Parent, "this"), (Release, "release")))
        worker = os.readlink(f"/proc/{theirs.server.pid('worker')}/exe")
        assert worker == str(theirs.server.programs / "hawser-worker")
        for kind, count in ("list", options.lists // TURNS), ("issue", options.issues // TURNS):
            for load, connections in ("alone", 1), ("under load", options.connections):
                used = {ours: collections.Counter(), theirs: collections.Counter()}
                for turn in range(options.rounds * TURNS):
                    for side in (ours, theirs) if turn % 2 else (theirs, ours):
                        used[side].update(side.cost(kind, count, connections))
                total = options.rounds * TURNS * count
                work = f"{kind} {load}"
                report.cost(work, total, used[ours])
                report.cost(f"{work}, {theirs.server.name}", total, used[theirs])
                new, old = (sum(used[side][part] for part in PARTS) / total * 1e6
                            for side in (ours, theirs))
                report.ratio(f"{work}, worker and PostgreSQL", new, " µs", theirs.server.name, old,
                             most=MOST)
