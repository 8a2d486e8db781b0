"""Three validators, by rsync and by RRDP."""

import concurrent.futures
import itertools
import threading

import pytest

from support.child import enrol
from support.expect import eventually
from support.keys import new_key
from support.products import ChildRepository
from support.sandbox import Sandbox
from support.validators import Fort, Routinator, RpkiClient

from . import peers


@pytest.fixture
def sandbox(tmp_path):
    with Sandbox(tmp_path / "hawser") as box:
        # Enough in the snapshot that several deltas fit beside it.
        for number in range(12):
            box.hawser("roa", "add", "registry", "64496", f"10.{number}.0.0/16")
        box.hawser("publish")
        yield box


ROUTES = {(64496, f"10.{number}.0.0/16", 16) for number in range(12)}


def fetched(sandbox, start):
    return (sandbox.dir / "log" / "nginx-access.log").read_text()[start:]


def test_same_payloads_by_both_transports_cold_and_by_deltas(sandbox, tmp_path):
    def make(rrdp):
        folder = tmp_path / str(rrdp)
        return [
            RpkiClient(sandbox, folder / "rpki-client", rrdp),
            Fort(sandbox, folder / "fort", rrdp),
            Routinator(sandbox, folder / "routinator", peers.routinator_program(), rrdp),
        ]

    validators, routes = make(False) + make(True), set(ROUTES)
    for step, (verb, asn) in enumerate([("add", 64497), ("add", 64498), ("remove", 64497)]):
        sandbox.hawser("roa", verb, "registry", asn, "192.0.2.0/24")
        routes ^= {(asn, "192.0.2.0/24", 24)}
        sandbox.hawser("publish")
        for validator in validators:
            start = len(fetched(sandbox, 0))
            result = validator.run()
            assert (result.warnings, result.vrps) == ([], routes), validator
            # FORT 1.5 remembers a session only while it runs, so it takes the snapshot each time.
            follows = step and not isinstance(validator, Fort)
            wanted = {"delta.xml" if follows else "snapshot.xml"} if validator.rrdp else set()
            # nginx logs a request after it has answered.
            eventually(lambda: all(name in fetched(sandbox, start) for name in wanted))
            log = fetched(sandbox, start)
            assert {
                name for name in ("snapshot.xml", "delta.xml") if name in log
            } == wanted, validator


def test_looping_validator_never_sees_an_inconsistent_repository(sandbox, tmp_path):
    with ChildRepository(tmp_path / "child") as repository:
        child = enrol(sandbox, "restless", "AS1-AS2000, 192.0.2.0/24", repository=repository.url)
        key = new_key()
        repository.publish(key, child.issue("ta", key), [(64499, "192.0.2.0/24")])
        sandbox.hawser("publish")
        done = threading.Event()
        runs = {False: 0, True: 0}

        def validate(rrdp):
            validator = RpkiClient(sandbox, tmp_path / f"rrdp-{rrdp}", rrdp)
            last = False
            while not last:
                last = done.is_set()
                result = validator.run()
                assert result.warnings == []
                assert result.vrps == ROUTES | {(64499, "192.0.2.0/24", 24)}
                runs[rrdp] += 1

        def churn():
            """A fast machine makes the thousand changes before the validators have seen many."""
            child.issue("ta", key, asn=str(next(more)))
            return any(each.done() for each in loops) or (min(runs.values()) >= 5 and int(
                sandbox.sql("SELECT max(serial) FROM revision")) >= 10)

        more = itertools.cycle(range(1001, 2001))
        steps = {250: ["start"], 500: ["activate", "--now"], 750: ["finish", "--now"]}
        with concurrent.futures.ThreadPoolExecutor() as pool:
            loops = [pool.submit(validate, rrdp) for rrdp in runs]
            try:
                for change in range(1, 1001):
                    child.issue("ta", key, asn=str(change))
                    if change in steps:
                        sandbox.hawser("rollover", *steps[change], "registry")
                eventually(churn)
                sandbox.hawser("publish")
            finally:
                done.set()
        assert [each.exception() for each in loops] == [None, None]
