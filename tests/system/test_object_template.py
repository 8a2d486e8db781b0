"""What Hawser signs is held to RFC 6488 by a reader that shares no code with it."""

import base64
import hashlib

import pytest

from support import cms, oids, x509

CONTENT_TYPES = {"mft": oids.CT_MANIFEST, "roa": oids.CT_ROA,
                 "asa": "1.2.840.113549.1.9.16.1.49", "sig": "1.2.840.113549.1.9.16.1.48"}


@pytest.fixture(scope="module")
def signed(sandbox, unique):
    """A hosted CA's certificate, and one of its objects for each file extension."""
    ca = unique("template")
    sandbox.hawser("allocation", "set", "registry", ca, "AS65550, 100.64.88.0/24")
    sandbox.hawser("hosted", "add", "registry", ca)
    sandbox.hawser("roa", "add", ca, "AS65550", "100.64.88.0/24")
    sandbox.hawser("aspa", "set", ca, "AS65550", "AS65551")
    sandbox.hawser("publish")
    tree = sandbox.tree.resolve()
    paths = {path.suffix[1:]: path for path in tree.glob(f"ca/{ca}/*/*")}
    objects = {kind: path.read_bytes() for kind, path in paths.items()}
    objects["sig"] = base64.b64decode(sandbox.hawser(
        "checklist", "sign", ca, "AS65550", "-", input=hashlib.sha256().hexdigest()).stdout)
    issuer = tree / "ca/registry/ta" / f"{paths['mft'].stem}.cer"
    yield x509.Certificate(issuer.read_bytes()), objects
    sandbox.hawser("child", "remove", "registry", ca, "--force")
    sandbox.hawser("publish")


@pytest.mark.parametrize("kind", CONTENT_TYPES)
def test_what_is_signed_follows_the_template(signed, kind):
    issuer, objects = signed
    read = cms.verify(objects[kind], CONTENT_TYPES[kind])
    assert read.content and read.crls == []
    read.certificate.check_issued_by(issuer)
    assert oids.BASIC_CONSTRAINTS not in read.certificate.extensions
