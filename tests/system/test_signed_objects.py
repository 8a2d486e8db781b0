"""ASPAs, router keys, TAKs and checklists. Routinator judges the first two, in tests/interop."""

import base64
import hashlib
import json

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support import routers
from support.expect import refusal
from support.keys import new_key
from support.validators import RpkiClient

HASH = hashlib.sha256(b"contract").hexdigest()


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("objects") as box:
        box.hawser("allocation", "set", "registry", "alice", "AS64496, 192.0.2.0/24")
        box.hawser("hosted", "add", "registry", "alice")
        yield box


class FileReader(RpkiClient):
    def read(self, name, data):
        """What `rpki-client -f` says of a file, against the repository as it is now."""
        self.sandbox.hawser("publish")
        assert self.run().warnings == []
        (self.dir / name).write_bytes(data)
        with self._workplace() as here:
            result, _ = self._execute(["/usr/sbin/rpki-client", "-j", "-t", "ta.tal", "-d",
                                       here / "cache", "-f", here / name], cwd=here)
        return json.loads(result.stdout), result.stderr


@pytest.fixture
def reader(sandbox, tmp_path):
    return FileReader(sandbox, tmp_path)


def test_a_checklist_is_valid_until_it_is_revoked(sandbox, reader):
    printed = sandbox.hawser("checklist", "sign", "alice", "192.0.2.0/25", "-",
                             input=f"\ufeff{HASH} *dir/contract.pdf\r\n\r\n{HASH}  -\r\n").stdout
    checklist = base64.b64decode(printed)
    report, complaints = reader.read("contract.sig", checklist)
    assert (report["validation"], complaints) == ("OK", "")
    assert report["signed_with_resources"] == [{"ip_prefix": "192.0.2.0/25"}]
    assert [(each["filename"], base64.b64decode(each["hash_digest"]).hex())
            for each in report["filenamesandhashes"]] == [("contract.pdf", HASH), ("", HASH)]
    assert list(sandbox.tree.resolve().rglob("*.sig")) == []

    (listed,) = sandbox.json("checklist", "list", "alice")
    assert listed["state"] == "current"
    refusal(sandbox.hawser("checklist", "revoke", "registry", listed["serial"], check=False),
            "no checklist")
    sandbox.hawser("checklist", "revoke", "alice", listed["serial"])
    assert sandbox.json("checklist", "list", "alice")[0]["state"] == "revoked"
    report, complaints = reader.read("contract.sig", checklist)
    assert report["validation"] != "OK" and "revoked" in complaints + json.dumps(report)


def test_a_tak_names_its_successor(sandbox, reader):
    successor = base64.b64encode(new_key().public_key_info).decode()
    uri = f"{sandbox.rsync_url}ta/next.cer"
    sandbox.hawser("tak", "set", "ta", "--comments", "Example anchor\nSecond line",
                   "--successor", "-", input=f"# The next one\n{uri}\n\n{successor}\n")
    sandbox.hawser("publish")
    (path,) = (sandbox.tree / "ca/ta").glob("*/*.tak")
    report, complaints = reader.read("ta.tak", path.read_bytes())
    assert (report["validation"], complaints) == ("OK", "")
    current, following = report["takeys"]
    assert current["comments"] == ["Example anchor", "Second line"]
    assert f"{sandbox.rsync_url}ta/ta.cer" in current["uris"]
    assert following == {"name": "successor", "comments": ["The next one"], "uris": [uri],
                         "spki": successor}

    sandbox.hawser("tak", "remove", "ta")
    sandbox.hawser("publish")
    assert list((sandbox.tree / "ca/ta").glob("*/*.tak")) == []


def damaged_request():
    data = routers.request(encoding=serialization.Encoding.DER)[1]
    return data.replace(b"ROUTER-", b"ROUTED-")


@pytest.mark.parametrize("command, text, cause", [
    ("aspa set alice 64496 64496,64497", "", "its own provider"),
    ("aspa set alice 64496 0,64497", "", "stand alone"),
    ("aspa set alice 64496 ,", "", "no provider"),
    ("aspa set alice 0 1", "", "cannot be a customer"),
    pytest.param("aspa set alice 64496 " + ",".join(map(str, range(1, 4002))), "", "limit of 4000",
                 id="too many providers"),
    ("aspa remove alice 64496", "", "no ASPA"),
    pytest.param("router add alice 64496 -", routers.request(ec.SECP384R1)[1], "RFC 8608",
                 id="wrong curve"),
    pytest.param("router add alice 64496 -", damaged_request(), "signature", id="damaged request"),
    ("tak set alice", "", "not a trust anchor"),
    ("tak set ta --uris ftp://localhost/ta.cer", "", "ftp://localhost/ta.cer"),
    ("tak set ta --comments a\x1bb", "", "comment"),
    ("checklist sign alice AS1 -", HASH, "holds all of AS1"),
    ("checklist sign alice AS64496 -", f"{HASH[1:]}  a", ":1: this is not a SHA-256"),
    ("checklist sign alice AS64496 -", f"{HASH}  a b", "may hold only"),
    ("checklist sign alice AS64496 -", f"{HASH}  x/a\n{HASH}  y/a", "listed twice"),
    ("checklist sign alice AS64496 -", "", "lists no file"),
])
def test_what_would_make_a_bad_object_is_refused_at_once(sandbox, command, text, cause):
    refusal(sandbox.hawser(*command.split(" "), input=text, check=False), cause)
