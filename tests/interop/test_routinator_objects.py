"""Routinator judges the objects that Debian's validators are too old to judge in full."""

import base64
import json

from support import routers
from support.sandbox import Sandbox, run

from . import peers


def validate(sandbox, folder):
    """Routinator's output, from the sandbox's TAL alone and over rsync alone."""
    sandbox.hawser("publish")
    (folder / "tals").mkdir(parents=True, exist_ok=True)
    (folder / "tals/ta.tal").write_bytes(sandbox.tal.read_bytes())
    (folder / "routinator.conf").write_text('repository-dir = "cache"\n')
    result = run([peers.routinator_program(), "--config", folder / "routinator.conf",
                  "--no-rir-tals", "--extra-tals-dir", folder / "tals", "--disable-rrdp",
                  "--allow-dubious-hosts", "--strict", "--enable-aspa", "--enable-bgpsec",
                  "vrps", "--complete", "--format", "json"])
    assert [line for line in result.stderr.splitlines() if "Using config file" not in line] == []
    output = json.loads(result.stdout)
    return ({each["customer"]: each["providers"] for each in output["aspas"]},
            {(each["asn"], each["SKI"], each["routerPublicKey"]) for each in output["routerKeys"]})


def test_aspas_and_router_keys_follow_intent_through_rollover_and_loss(tmp_path):
    with Sandbox(tmp_path / "sandbox", {"signer.pool_size": 2}) as sandbox:
        def found():
            return validate(sandbox, tmp_path / "routinator")

        key, request = routers.request()
        encoded = base64.urlsafe_b64encode(key.public_key_info).decode().rstrip("=")
        router = {("AS64496", key.hex, encoded)}
        sandbox.hawser("allocation", "set", "registry", "alice", "AS64496, AS4200000000")
        sandbox.hawser("hosted", "add", "registry", "alice")
        sandbox.hawser("aspa", "set", "alice", "AS64496", "AS65536, 64500 as64500")
        sandbox.hawser("aspa", "set", "alice", "4200000000", "0")
        sandbox.hawser("router", "add", "alice", "64496", "-", input=request)
        alone = {"AS4200000000": ["AS0"]}
        assert found() == (alone | {"AS64496": ["AS64500", "AS65536"]}, router)

        sandbox.hawser("aspa", "set", "alice", "AS64496", "AS64501")
        sandbox.hawser("rollover", "start", "alice")
        sandbox.hawser("publish")
        sandbox.hawser("rollover", "activate", "alice", "--now")
        assert found() == (alone | {"AS64496": ["AS64501"]}, router)

        sandbox.hawser("allocation", "set", "registry", "alice", "AS4200000000")
        assert found() == (alone, set())
        assert [each["state"] for each in sandbox.json("router", "list", "alice")] == ["inactive"]
        sandbox.hawser("allocation", "set", "registry", "alice", "AS64496, AS4200000000")
        sandbox.hawser("aspa", "remove", "alice", "64496")
        assert found() == (alone, router)
        sandbox.hawser("router", "remove", "alice", "64496", key.hex.lower())
        assert found() == (alone, set())
