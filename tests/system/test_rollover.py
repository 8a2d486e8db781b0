"""RFC 6489, for a CA under a local parent."""

import os
import random
import signal

import pytest

from support.bpki import DAY
from support.census import census
from support.clock import Clock
from support.expect import both_validators_agree, eventually, refusal
from support.keys import new_key
from support.process import turns
from support.sandbox import Sandbox

HOUR = 3600
ROUTE = (64496, "192.0.2.0/24", 24)


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", -300 * DAY)


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory, clock):
    with Sandbox(tmp_path_factory.mktemp("rollover"), {"clock.offset_file": clock.path}) as box:
        yield box


@pytest.fixture
def ca(sandbox, unique):
    handle = unique("rolling")
    sandbox.hawser("allocation", "set", "registry", handle, "AS64496-AS64499, 192.0.2.0/24")
    sandbox.hawser("ca", "create", handle, "--parent", "registry")
    yield handle
    sandbox.hawser("child", "remove", "registry", handle, "--force")


@pytest.fixture
def status(sandbox, ca):
    return lambda: sandbox.json("rollover", "status", ca)[0]


@pytest.fixture
def after(sandbox, clock):
    """Lets time pass and upkeep catch up, and reads the tree."""
    def run(seconds=2):
        clock.advance(seconds)
        sandbox.hawser("publish")
        return census(sandbox, clock=clock)
    return run


def in_token(pkcs11_tool, key):
    return key.lower() in pkcs11_tool("--list-objects", "--type=privkey")


def test_upkeep_takes_each_step_when_it_is_due(sandbox, ca, status, after, enrol, clock, key,
                                               pkcs11_tool):
    child = enrol(ca=ca, clock=clock)
    first = child.issue("registry", key)
    old = status()["active"]
    new = sandbox.json("rollover", "start", ca)[0]["staged"]
    refusal(sandbox.hawser("rollover", "start", ca, check=False), "already in a rollover")

    tree = after()
    assert tree[old].resources == tree[new].resources and tree[key.hex].issuer == old
    refusal(sandbox.hawser("rollover", "activate", ca, check=False), "staging period", "--now")
    refusal(sandbox.hawser("rollover", "finish", ca, "--now", check=False), "not yet active")
    assert after(DAY - HOUR)[key.hex].issuer == old

    tree = after(HOUR + 60)
    assert (status()["active"], status()["retiring"]) == (new, old)
    assert old in tree and tree[key.hex].issuer == new
    (offer,) = child.list()
    (listed,) = offer.issued
    assert listed.url == first.url and listed.der == tree[key.hex].certificate.der
    for field in ("subject", "not_after", "public_key_info"):
        assert getattr(listed.certificate, field) == getattr(first.certificate, field)

    assert old not in after(HOUR + 60) and status()["state"] == "idle"
    after(29 * DAY)
    assert in_token(pkcs11_tool, old)
    after(2 * DAY)
    assert not in_token(pkcs11_tool, old) and in_token(pkcs11_tool, new)


def test_commands_skip_the_waits_without_a_publish_between(sandbox, ca, status, after):
    old = status()["active"]
    refusal(sandbox.hawser("rollover", "activate", ca, "--now", check=False), "not in a rollover")
    sandbox.hawser("rollover", "start", ca)
    sandbox.hawser("rollover", "activate", ca, "--now")
    refusal(sandbox.hawser("rollover", "finish", ca, check=False), "retiring period")
    sandbox.hawser("rollover", "finish", ca, "--now")
    tree = after()
    assert old not in tree and status()["active"] in tree


def test_schedule_starts_a_rollover(sandbox, ca, status, after):
    refusal(sandbox.hawser("rollover", "schedule", ca, "30", check=False), "unit")
    sandbox.hawser("rollover", "schedule", ca, "30d")
    after(29 * DAY)
    assert status()["state"] == "idle"
    assert status()["staged"] is None and after(2 * DAY).keys() >= {status()["staged"]}
    assert sandbox.json("rollover", "schedule", ca, "never")[0]["interval_seconds"] == 0


def test_emergency_needs_nothing_of_the_old_key(sandbox, ca, status, after, enrol, clock, key,
                                                pkcs11_tool):
    enrol(ca=ca, clock=clock).issue("registry", key)
    old = status()["active"]
    after()
    pkcs11_tool("--delete-object", "--type=privkey", f"--id={old}")
    new = sandbox.json("rollover", "start", ca, "--emergency")[0]["active"]
    tree = after()
    assert old not in tree and tree[key.hex].issuer == new != old


def test_trust_anchor_is_not_rolled(sandbox):
    refusal(sandbox.hawser("rollover", "start", "ta", check=False), "trust anchor")


def test_list_never_lacks_a_certificate_that_upkeep_still_owes(sandbox, ca, status, after, enrol,
                                                               clock, key):
    child = enrol(ca=ca, clock=clock)
    child.issue("registry", key)
    sandbox.hawser("rollover", "start", ca)
    sandbox.stop("worker")
    sandbox.up({"worker.roles": "updown"})
    try:
        sandbox.hawser("rollover", "activate", ca, "--now")
        (offer,) = child.list()
        assert offer.issued[0].der == after()[key.hex].certificate.der
        assert after()[key.hex].issuer == status()["active"]
    finally:
        sandbox.stop("worker")
        sandbox.up({"worker.roles": ""})


def test_it_resumes_after_a_kill_at_any_moment(sandbox, ca, status, enrol, clock):
    children = {new_key(): enrol(ca=ca, clock=clock) for _ in range(8)}
    for key, child in children.items():
        child.issue("registry", key)
    sandbox.hawser("publish")
    old = status()["active"]
    new = sandbox.json("rollover", "start", ca)[0]["staged"]
    dice, kills = random.Random(6489), 0
    while status()["state"] != "idle":
        clock.advance(5 * HOUR)
        # The worker gets further and further, so that in the end it completes any step.
        moment = turns(sandbox.pid("worker")) + dice.randrange(30 + 10 * kills)
        eventually(lambda: turns(sandbox.pid("worker")) > moment)
        part = ("worker", "signer")[kills % 2]
        os.kill(sandbox.pid(part), signal.SIGKILL)
        sandbox.stop(part)
        sandbox.up()
        kills += 1
        assert kills < 200
        tree = census(sandbox, clock=None)
        assert len({tree[key.hex].issuer for key in children}) == 1
    eventually(lambda: old not in census(sandbox, clock=None))
    assert kills >= 5
    for key, child in children.items():
        assert child.list()[0].issued[0].der == census(
            sandbox, clock=None)[key.hex].certificate.der
    assert status()["active"] == new


class TestWithValidators:
    @pytest.fixture
    def sandbox(self, new_sandbox):
        with new_sandbox("validated") as box:
            yield box

    def test_route_is_valid_at_every_step(self, sandbox, validators, child_repository, enrol, key):
        child = enrol(repository=child_repository.url)
        child_repository.publish(key, child.issue("ta", key), [ROUTE[:2]])
        for words, certificates in ((["start"], 4), (["activate", "--now"], 4),
                                    (["finish", "--now"], 3), (["start", "--emergency"], 3)):
            sandbox.hawser("rollover", *words, "registry")
            sandbox.hawser("publish")
            both_validators_agree(validators, {ROUTE}, certificates)
