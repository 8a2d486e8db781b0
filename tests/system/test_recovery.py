"""Backup and restore, by the commands of docs/how-to/restore.md."""

import pytest

from support.census import census
from support.expect import both_validators_agree, error_code, eventually, refusal
from support.keys import new_key
from support.manual import blocks, page
from support.sandbox import run

ROUTE = (64496, "192.0.2.0/24", 24)
HOSTED = {"steady": "10.1.0.0/16", "rolled": "10.2.0.0/16"}
ROUTES = {ROUTE} | {(64498, prefix, 16) for prefix in HOSTED.values()}


@pytest.fixture
def sandbox(new_sandbox, tmp_path):
    with new_sandbox("recovery", {"signer.journal": tmp_path / "journal"}) as box:
        yield box


def test_old_backup_is_recovered_for_validators_with_warm_caches(
        sandbox, validators, child_repository, enrol, tmp_path):
    backup, restore = (each.removeprefix("sudo -u hawser ")
                       for each in blocks(page("how-to/restore")) if " pg_" in each)

    def certified(held, roas=()):
        child, key = enrol(held, repository=child_repository.url), new_key()
        issued = child.issue("ta", key)
        child_repository.publish(key, issued, roas)
        return child, key, issued

    def numbers():
        return [key["manifest_number"] for key in sandbox.json("ca", "show", "registry")["keys"]
                if key["purpose"] == "resource"]

    early, early_key, first = certified("192.0.2.0/24", [ROUTE[:2]])
    robbed, stolen_key, stolen = certified("203.0.113.0/24", [(64497, "203.0.113.0/24")])
    for holder, prefix in HOSTED.items():
        sandbox.hawser("allocation", "set", "registry", holder, prefix)
        sandbox.hawser("ca", "create", holder, "--parent", "registry")
        sandbox.hawser("roa", "add", holder, "64498", prefix)
    sandbox.hawser("roa", "add", "steady", "64499", "10.1.0.0/16")
    sandbox.hawser("publish")
    keys_then = set(census(sandbox))
    run(["sh", "-ec", backup], env=sandbox.env, cwd=tmp_path)

    _, late_key, lost = certified("198.51.100.0/24")
    for length in (25, 26, 24):
        early.issue("ta", early_key, ipv4=f"192.0.2.0/{length}")
        sandbox.hawser("publish")
    robbed.revoke("ta", stolen_key)
    sandbox.hawser("roa", "remove", "steady", "64499", "10.1.0.0/16")
    for verb in "remove", "add":
        sandbox.hawser("roa", verb, "steady", "64498", "10.1.0.0/16")
        sandbox.hawser("publish")
    sandbox.hawser("rollover", "start", "rolled", "--emergency")
    eventually(lambda: sandbox.hawser("publish") and len(keys_then - set(census(sandbox))) == 2)
    given_up = keys_then - set(census(sandbox))
    both_validators_agree(validators, ROUTES, 6)
    published = numbers()

    sandbox.stop("worker")
    restoring, recovering = restore.split("hawser recover")
    run(["sh", "-ec", restoring], env=sandbox.env, cwd=tmp_path)
    refusal(sandbox.hawser("publish", check=False), "old copy")
    report = sandbox.json("recover", *recovering.split())
    assert f"{lost.certificate.serial:040X}" in [each["serial"] for each in report["not_recorded"]]
    assert report["revocations_restored"] == 5 and numbers() > published
    assert len(report["withdrawn"]) == 3 and stolen.url in report["withdrawn"]
    sandbox.start("worker")

    tree = census(sandbox)
    assert not (given_up | {late_key.hex}) & set(tree)
    with error_code(1204):
        robbed.issue("ta", stolen_key)
    assert tree[early_key.hex].certificate.serial != first.certificate.serial
    both_validators_agree(validators, ROUTES, 5)
    assert len(early.list()[0].issued) == 1 and sandbox.json("status")["healthy"]
