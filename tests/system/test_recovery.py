"""Backup and restore, by the commands of docs/recovery.md."""

import pathlib
import re

import pytest

from support.census import census
from support.expect import both_validators_agree, refusal
from support.keys import new_key
from support.sandbox import run

MANUAL = pathlib.Path(__file__).resolve().parents[2] / "docs" / "recovery.md"
ROUTE = (64496, "192.0.2.0/24", 24)


@pytest.fixture
def sandbox(new_sandbox, tmp_path):
    with new_sandbox("recovery", {"signer.journal": tmp_path / "journal"}) as box:
        yield box


def test_old_backup_is_recovered_for_validators_with_warm_caches(
        sandbox, validators, child_repository, enrol, tmp_path):
    backup, restore = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)

    def certified(held, roas=()):
        child, key = enrol(held, repository=child_repository.url), new_key()
        issued = child.issue("ta", key)
        child_repository.publish(key, issued, roas)
        return child, key, issued

    def numbers():
        return [key["manifest_number"] for key in sandbox.json("ca", "show", "registry")["keys"]
                if key["purpose"] == "resource"]

    early, early_key, first = certified("192.0.2.0/24", [ROUTE[:2]])
    sandbox.hawser("publish")
    run(["sh", "-ec", backup], env=sandbox.env, cwd=tmp_path)

    _, late_key, lost = certified("198.51.100.0/24")
    for length in (25, 26, 24):
        early.issue("ta", early_key, ipv4=f"192.0.2.0/{length}")
        sandbox.hawser("publish")
    both_validators_agree(validators, {ROUTE}, 4)
    published = numbers()

    sandbox.stop("worker")
    restoring, recovering = restore.split("hawser recover")
    run(["sh", "-ec", restoring], env=sandbox.env, cwd=tmp_path)
    refusal(sandbox.hawser("publish", check=False), "old copy")
    report = sandbox.json("recover", *recovering.split())
    assert f"{lost.certificate.serial:040X}" in [each["serial"] for each in report["not_recorded"]]
    assert report["revocations_restored"] == 1 and numbers() > published
    sandbox.start("worker")

    tree = census(sandbox)
    assert late_key.hex not in tree
    assert tree[early_key.hex].certificate.serial != first.certificate.serial
    both_validators_agree(validators, {ROUTE}, 3)
    assert len(early.list()[0].issued) == 1 and sandbox.json("status")["healthy"]
