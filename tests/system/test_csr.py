"""RFC 6487 section 6: which certificate requests are honoured, and which get 1203."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from support import csr, der, oids, resources, x509
from support.expect import error_code
from support.keys import Key, new_key
from support.oids import CA_REPOSITORY, RPKI_MANIFEST, RPKI_NOTIFY

# Certificates that point here are never shown to a validator.
POINT = "rsync://localhost/repo/child/"
REPOSITORY = (CA_REPOSITORY, POINT)
MANIFEST = (RPKI_MANIFEST, POINT + "child.mft")
NOTIFY = (RPKI_NOTIFY, "https://localhost/rrdp/notification.xml")
SIA = [REPOSITORY, MANIFEST]


def having(oid, value, critical=False):
    return {"extensions": {oid: x509.extension(oid, value, critical)}}


def lacking(*names):
    return {"extensions": dict.fromkeys(names, b"")}


def under(point):
    return [(CA_REPOSITORY, point), (RPKI_MANIFEST, point + "child.mft")]


BAD_FIELDS = {
    "version 1": {"version": 1},
    "SHA-1": {"digest": "sha1"},
    "SHA-384": {"digest": "sha384"},
    "rsaEncryption": {"algorithm": x509.algorithm(oids.RSA)},
    "another attribute": {"attributes": [
        der.sequence(der.oid(oids.CHALLENGE_PASSWORD), der.set_of(der.tlv(0x13, b"secret")))]},
    "no extensions": lacking(oids.BASIC_CONSTRAINTS, oids.KEY_USAGE, oids.SIA),
    "no basic constraints": lacking(oids.BASIC_CONSTRAINTS),
    "cA false": having(oids.BASIC_CONSTRAINTS, der.sequence(), True),
    "path length": having(oids.BASIC_CONSTRAINTS, der.sequence(der.TRUE, der.integer(0)), True),
    "key usage of an EE": having(oids.KEY_USAGE, x509.EE_USAGE, True),
    "wider key usage": having(oids.KEY_USAGE, der.bits(b"\x86", unused=1), True),
    "subject alternative name": having(oids.SUBJECT_ALT_NAME, der.sequence(der.uri(POINT))),
    "resources": having(oids.AS_RESOURCES,
                        resources.extensions({"as": "1"})[oids.AS_RESOURCES][1], True),
    "no SIA": lacking(oids.SIA),
    "critical SIA": having(oids.SIA, x509.access(*SIA), True),
    "bytes after the SIA": having(oids.SIA, x509.access(*SIA) + der.NULL),
    "SIA twice": {"extensions": {"again": x509.extension(oids.SIA, x509.access(*SIA))}},
}

BAD_SIAS = {
    "empty": [],
    "no repository": [MANIFEST],
    "no manifest": [REPOSITORY],
    "not rsync": under("https://localhost/repo/child/"),
    "manifest elsewhere": [REPOSITORY, (RPKI_MANIFEST, "rsync://localhost/repo/other/child.mft")],
    "manifest deeper": [REPOSITORY, (RPKI_MANIFEST, POINT + "deeper/child.mft")],
    "manifest not .mft": [REPOSITORY, (RPKI_MANIFEST, POINT + "child.roa")],
    "dot segment": under(POINT + "../"),
    "space": under(POINT + "a b/"),
    "NUL": under(POINT + "a\0b/"),
    "not ASCII": under(POINT + "\xe6/"),
    "over 2048 bytes": under(POINT + "a/" * 1024),
    # 4.8.8.1 allows it but validators do not, and 6.3 forbids certifying only part of it.
    "second repository": [*SIA, (CA_REPOSITORY, "https://localhost/child/")],
    "method of an EE": [*SIA, (oids.SIGNED_OBJECT, POINT + "child.roa")],
    "two rpkiNotify": [*SIA, NOTIFY, (RPKI_NOTIFY, NOTIFY[1] + "2")],
    "rpkiNotify without TLS": [*SIA, (RPKI_NOTIFY, "http://localhost/rrdp/notification.xml")],
}


@pytest.fixture
def refused(child):
    def check(key, request):
        with error_code(1203):
            child.issue("ta", key, request)
        assert child.list()[0].issued == []
    return check


@pytest.mark.parametrize("case", BAD_FIELDS)
def test_request_against_the_profile_gets_1203(refused, key, case):
    refused(key, csr.build(key, SIA, **BAD_FIELDS[case]))


@pytest.mark.parametrize("case", BAD_SIAS)
def test_sia_that_cannot_be_honoured_gets_1203(refused, key, case):
    refused(key, csr.build(key, BAD_SIAS[case]))


@pytest.mark.parametrize("spoil", [
    pytest.param(lambda data: b"not a request", id="not ASN.1"),
    pytest.param(lambda data: data[:-1], id="truncated"),
    pytest.param(lambda data: data + b"\0", id="trailing byte"),
])
def test_payload_that_is_not_one_request_gets_1203(refused, key, spoil):
    refused(key, spoil(csr.build(key, SIA)))


def test_request_without_proof_of_possession_gets_1203(child, refused, key):
    forged = csr.build(key, child.sia(key), signer=new_key())
    refused(key, forged)
    child.issue("ta", key)
    with error_code(1203):  # even though it asks for the certificate that exists
        child.issue("ta", key, forged)


@pytest.mark.parametrize("size, exponent", [(1024, 65537), (2056, 65537), (2048, 3)])
def test_other_rsa_keys_get_1203(refused, size, exponent):
    key = Key.generate(size, exponent)
    refused(key, csr.build(key, SIA))


def test_elliptic_curve_key_gets_1203(refused):
    key = Key(ec.generate_private_key(ec.SECP256R1()))
    refused(key, csr.build(key, SIA, algorithm=x509.algorithm(oids.SHA256_ECDSA, b"")))


def test_issuer_chooses_the_subject(child):
    chosen = x509.name("chosen by the child")
    subjects = {child.issue("ta", key, csr.build(key, SIA, subject=subject)).certificate.subject
                for key, subject in zip(iter(new_key, None), (chosen, chosen, None, None))}
    assert len(subjects - {chosen, der.sequence()}) == 4


def test_key_usage_may_be_left_out(child, key):
    certificate = child.issue("ta", key, csr.build(key, SIA, **lacking(oids.KEY_USAGE))).certificate
    assert certificate.extensions[oids.KEY_USAGE] == (True, x509.CA_USAGE)


def test_extended_key_usage_may_be_requested_but_is_not_certified(child, key):
    request = csr.build(key, SIA, **having(oids.EKU, der.sequence(der.oid(oids.SERVER_AUTH))))
    assert oids.EKU not in child.issue("ta", key, request).certificate.extensions


@pytest.mark.parametrize("sia", [[*SIA, NOTIFY], [MANIFEST, REPOSITORY]],
                         ids=["rpkiNotify", "manifest first"])
def test_conforming_sia_is_certified_unchanged(child, key, sia):
    certificate = child.issue("ta", key, csr.build(key, sia)).certificate
    assert certificate.extensions[oids.SIA] == (False, x509.access(*sia))


def test_explicit_critical_false_from_krill_is_accepted(child, key):
    explicit = der.sequence(der.oid(oids.SIA), der.FALSE, der.octets(x509.access(*SIA)))
    issued = child.issue("ta", key, csr.build(key, SIA, extensions={oids.SIA: explicit}))
    der.check(issued.der)
    assert issued.certificate.access(oids.SIA) == SIA
