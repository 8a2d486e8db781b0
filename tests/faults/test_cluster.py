"""Two workers, two signers, a primary and its synchronous standby, and 200 children."""

import contextlib
import os
import random
import signal
import time

import pytest

from support.census import census
from support.expect import eventually
from support.process import frozen
from support.products import ChildRepository
from support.repository import Tree
from support.validators import Fort, RpkiClient

from .cluster import Cluster
from .counters import Counters
from .crowd import Crowd
from .injection import FAULTS, disk_full

CHILDREN = int(os.environ.get("HAWSER_CHILDREN", 200))
COUNT = int(os.environ.get("HAWSER_FAULTS", 200))
SEED = int(os.environ.get("HAWSER_SEED", 1))
# A fault lasts at least one of these times. The last is longer than SHORT_TIMEOUTS. They are part
# of the fault: nothing has to have happened when one is over.
SECONDS = [0, 0.3, 1, 4.5]


@pytest.fixture(scope="module")
def cluster(disk):
    assert os.geteuid() == 0, "mounting a small disk takes root"
    with Cluster(disk("faults")) as running:
        yield running


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    with ChildRepository(tmp_path_factory.mktemp("children")) as serving:
        yield serving


@pytest.fixture(scope="module")
def crowd(cluster, repository):
    return Crowd(cluster, CHILDREN, repository.url, SEED)


def wait_for_work(crowd, counters):
    crowd.wait_for_issues(3)
    serial = counters.serial()
    eventually(lambda: counters.serial() > serial)


def test_restarting_each_part_in_turn_drops_no_request(cluster, crowd):
    with crowd:
        for process in cluster.signers + cluster.worker_processes:
            assert process.stop() == 0
            crowd.wait_for_issues(10)
            process.start()
        os.kill(cluster.pid("nginx"), signal.SIGHUP)
        crowd.wait_for_issues(20)
    assert crowd.counts[None] == 0


def test_command_gets_past_a_silent_signer(cluster):
    with frozen(cluster.signers[0].pid):
        parts = cluster.json("status", check=False)["parts"]
    assert [each["healthy"] for each in parts if each["part"] == "signer"] == [True]


def test_publishing_nothing_needs_no_room(cluster):
    with contextlib.ExitStack() as stack:
        for worker in cluster.worker_processes:  # or they would prune old files, and make room
            stack.callback(worker.start)
            worker.stop()
        cluster.hawser("publish")
        cluster.clock.advance(60)
        cluster.hawser("publish")
        with disk_full(cluster, 0):
            cluster.hawser("publish")


def schedule(chance):
    """Every kind comes once before any comes again."""
    names = []
    while len(names) < COUNT:
        names += chance.sample(list(FAULTS), len(FAULTS))
    return names[:COUNT]


def check_promises(cluster, crowd):
    recorded = dict(line.split("|") for line in cluster.sql(
        "SELECT encode(serial, 'hex'), encode(der, 'hex') FROM certificate").splitlines())
    published = census(cluster)
    (point,) = (each for url, each in Tree(cluster).walk().items() if "/ca/ta/" in url)
    held = set()
    for member in crowd.members:
        current = {key: published.pop(key.hex) for key in member.held}
        assert all(entry.resources == member.expected(key) for key, entry in current.items())
        held |= {entry.certificate.serial for entry in current.values()}
        for key, serial, der in member.certificates:
            assert recorded[f"{serial:040x}"] == der.hex()
            assert serial in held or serial in point.crl.revoked
    assert list(published) == [point.certificate.key_id.hex().upper()]

    lines = (line.split() for line in (cluster.dir / "journal").read_text().splitlines())
    # A request whose reply is lost goes to a signer again, so a line may say what another said.
    signed = {(serial, key, tbs) for _, _, _, key, kind, serial, tbs, _ in lines
              if kind == "certificate"}
    assert len(signed) == len({serial for serial, _, _ in signed}) > CHILDREN
    cluster.hawser("audit", "verify")
    assert "forgery" not in cluster.hawser("audit", "list", "--search", "forgery").stdout


def check_validators(cluster, crowd, repository, folder):
    """Each member publishes a ROA, which validators must reach."""
    routes = set()
    for member in crowd.members:
        (offer,) = member.child.list()
        for issued in offer.issued:
            (key,) = (key for key in member.held if key.id == issued.certificate.key_id)
            repository.publish(key, issued, [(member.asn, member.prefix)])
        routes.add((member.asn, member.prefix, 24))
    for validator in RpkiClient(cluster, folder / "rpki-client", True), Fort(cluster, folder / "f"):
        result = validator.run()
        assert (result.warnings, result.vrps) == ([], routes)


def test_no_fault_breaks_a_promise(cluster, crowd, repository, tmp_path):
    chance = random.Random(SEED)
    with Counters(cluster) as counters:
        with cluster.short_timeouts(), crowd:
            for number, name in enumerate(schedule(chance), 1):
                start, seconds = time.monotonic(), chance.choice(SECONDS)
                with FAULTS[name](cluster, chance) as goes_on:
                    time.sleep(seconds)
                    if goes_on:
                        wait_for_work(crowd, counters)
                cluster.wait_for_standby()
                wait_for_work(crowd, counters)
                print(f"{number}. {name} for {seconds} s: "
                      f"back at work after {time.monotonic() - start:.1f} s", flush=True)
        cluster.clock.advance(-cluster.clock.offset)
        cluster.hawser("publish")
    answered = {kind or "try later": count for kind, count in crowd.counts.items()}
    print(f"Seed {SEED}: {answered}; {counters.changes} published files compared")
    check_promises(cluster, crowd)
    check_validators(cluster, crowd, repository, tmp_path)
