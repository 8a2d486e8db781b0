"""The form of an OCSP response, as RFC 2560 gives it."""

import time

import pytest
from asn1crypto.ocsp import OCSPResponse

from support import der, ocsp, oids, x509

OCSP_SIGNING = "1.3.6.1.5.5.7.3.9"
NO_CHECK = "1.3.6.1.5.5.7.48.1.5"


def ask(sandbox, child, key):
    """The issuer of a new certificate, and the reply about it."""
    (offer,) = child.list()
    issuer = x509.Certificate(offer.issuer)
    question = ocsp.question(issuer, child.issue(offer.name, key).certificate.serial)
    return issuer, ocsp.fetch(sandbox, ocsp.request(question))


@pytest.fixture
def reply(sandbox, child, key):
    return ask(sandbox, child, key)[1]


def test_response_is_of_the_basic_type_and_signed_with_rsa(reply):
    content = OCSPResponse.load(reply.der)["response_bytes"]
    assert content["response_type"].dotted == ocsp.BASIC
    der.check(content["response"].contents)
    assert content["response"].parsed["signature_algorithm"].dump() == x509.SHA256_RSA
    assert (reply.data["version"].native, reply.data["responder_id"].name) == ("v1", "by_key")


def test_response_is_dated_when_signed_and_lasts_its_lifetime(sandbox, child, key):
    before = int(time.time())
    _, reply = ask(sandbox, child, key)
    (answer,) = reply.answers
    this_update = x509.seconds(answer["this_update"])
    assert before <= this_update <= x509.seconds(reply.data["produced_at"]) <= time.time()
    assert x509.seconds(answer["next_update"]) == this_update + 3600


def test_error_is_a_status_alone_and_unsigned(sandbox):
    assert ocsp.fetch(sandbox, b"junk").der == der.sequence(der.tlv(0x0A, b"\x01"))


def test_response_states_its_media_type_and_length(reply):
    assert reply.headers["Content-Type"] == "application/ocsp-response"
    assert reply.headers["Content-Length"] == str(len(reply.der))


def test_delegated_responder_is_marked_for_ocsp_and_needs_no_check(sandbox, unique, enrol, key):
    ca = unique("delegating")
    sandbox.hawser("allocation", "set", "registry", ca, "192.0.2.0/24")
    sandbox.hawser("ca", "create", ca, "--parent", "registry")
    sandbox.hawser("ocsp", "signer", ca, "delegated")
    issuer, reply = ask(sandbox, enrol(ca=ca), key)
    reply.signer.check_issued_by(issuer)
    assert reply.signer.value(oids.EKU) == der.sequence(der.oid(OCSP_SIGNING))
    assert reply.signer.extensions[NO_CHECK] == (False, b"\x05\x00")
