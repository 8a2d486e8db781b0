"""All of AFRINIC's ROA payloads, on hosted CAs made from its delegation file."""

import time

from interop import afrinic
from support import payloads
from support import sandbox as sandbox_module
from support.sandbox import Sandbox
from support.validators import Fort, RpkiClient


def test_validators_give_exactly_the_covered_payloads(vectors, tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox_module, "TIMEOUT", 4 * 3600)
    listed = payloads.read(vectors / payloads.FILE)
    placed = payloads.holders_of(listed, vectors / afrinic.FILE)
    hosted = len(set(placed.values()))
    with Sandbox(tmp_path / "sandbox") as sandbox:
        sandbox.hawser("allocation", "import", "registry", vectors / afrinic.FILE)
        start = time.monotonic()
        result = sandbox.json("roa", "import", "registry", vectors / payloads.FILE, "--hosted",
                              "--create")
        print(f"\n{result['added']} payloads placed with {result['created']} new CAs, and "
              f"{len(result['uncovered'])} uncovered, after {time.monotonic() - start:.0f} s")
        assert (result["added"], result["created"]) == (len(placed), hosted)
        assert payloads.of(result["uncovered"]) == listed - placed.keys()
        sandbox.hawser("publish")
        print(f"published after {time.monotonic() - start:.0f} s")

        exported = sandbox.json("roa", "export", "registry", "--hosted")["roas"]
        assert {(each["asn"], each["prefix"], each["maxLength"]): each["ca"]
                for each in exported} == placed
        for validator in RpkiClient, Fort:
            found = validator(sandbox, tmp_path / validator.__name__).run()
            print(f"{validator.__name__}: {len(found.vrps)} payloads, {found.roas} ROAs, "
                  f"{found.certificates} certificates, {len(found.warnings)} warnings")
            assert (found.warnings, found.vrps) == ([], placed.keys())
            assert found.manifests == hosted + 2
