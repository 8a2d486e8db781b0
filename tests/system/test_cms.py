"""RFC 6492 3.1: the CMS profile and its validation.

Child.read() holds every response in every test to the same profile.
"""

import time

import pytest

from support import bpki, der, oids, resources, x509
from support.bpki import DAY
from support.cms import attribute
from support.expect import bad_request
from support.keys import Key, new_key


def now():
    return int(time.time())


@pytest.fixture
def draft(child, key):
    """A request that would leave its mark: an issue, signed in the future."""
    return child.draft(child.issue_xml("ta", key), now() + DAY)


@pytest.fixture
def refused(child):
    """Sends a message that must fail the given check of 3.1.2, and leave no trace."""
    def check(number, message):
        reason = bad_request(child.post(message if type(message) is bytes else message.encode()))
        assert reason.startswith(f"RFC 6492 3.1.2({number}")
        assert child.list()[0].issued == []  # also shows that the signing time was not kept
    return check


@pytest.fixture
def accepted(child):
    def check(draft):
        assert child.read(child.post(draft.encode())).type == "issue_response"
    return check


@pytest.fixture
def authority(child):
    return child.identity.authority


def test_draft_that_the_other_tests_spoil_is_accepted(draft, accepted):
    accepted(draft)


@pytest.mark.parametrize("body", [b"", b"\x30", b"<message/>", der.sequence()])
def test_body_that_is_not_cms_is_refused(refused, body):
    refused("1", body)


def test_content_type_must_be_signed_data(draft, refused):
    refused("1a", draft.change(outer_type=oids.DATA))


@pytest.mark.parametrize("count", [0, 2])
def test_there_must_be_one_signer_info(draft, refused, count):
    refused("1", draft.change(signer_count=count))


@pytest.mark.parametrize("version", [1, 4])
def test_signed_data_version_must_be_3(draft, refused, version):
    refused("1b", draft.change(version=version))


@pytest.mark.parametrize("names", [
    [], [oids.SHA384], [oids.SHA256, oids.SHA384], [oids.SHA256] * 2,
], ids=["none", "SHA-384", "two", "twice"])
def test_digest_algorithms_must_be_sha256_alone(draft, refused, names):
    refused("1j", draft.change(digest_algorithms=[x509.algorithm(name, b"") for name in names]))


def test_encapsulated_type_must_be_xml(draft, refused):
    draft.set_attribute(oids.CONTENT_TYPE, der.oid(oids.CT_MANIFEST))
    refused("1g", draft.change(content_type=oids.CT_MANIFEST))


def test_content_must_be_present(draft, refused):
    refused("1g", draft.change(content=None))


@pytest.mark.parametrize("certificates", [None, []], ids=["absent", "empty"])
def test_certificates_must_be_present(draft, refused, certificates):
    refused("1c", draft.change(certificates=certificates))


def test_second_ee_certificate_is_refused(draft, refused, authority):
    draft.certificates.append(authority.certify(new_key()))
    refused("1c", draft)


def test_ca_certificate_cannot_sign_a_message(draft, refused, authority):
    refused("1c", draft.change(certificates=[authority.certify(draft.key, ca=True)]))


def test_anchor_cannot_sign_a_message(draft, refused, authority):
    refused("1c", draft.change(certificates=[authority.certificate], key=authority.key,
                               sid=der.tlv(0x80, authority.key.id)))


@pytest.mark.parametrize("held", [{"as": "64496"}, {"ipv4": "192.0.2.0/24"}], ids=["AS", "IP"])
@pytest.mark.parametrize("critical", [True, False])
def test_rpki_certificate_cannot_sign_a_message(draft, refused, authority, held, critical):
    extensions = {oid: x509.extension(oid, value, critical)
                  for oid, (_, value) in resources.extensions(held).items()}
    refused("1c", draft.change(certificates=[authority.certify(draft.key, extensions=extensions)]))


def test_anchor_may_accompany_the_ee_certificate(draft, accepted, authority):
    draft.certificates.append(authority.certificate)
    accepted(draft)


def through(intermediate, draft, anchor_crl):
    return draft.change(certificates=[intermediate.certify(draft.key), intermediate.certificate],
                        crls=[intermediate.crl(), anchor_crl])


def test_path_may_run_through_an_included_ca(draft, accepted, authority):
    accepted(through(bpki.Authority(issuer=authority), draft, authority.crl()))


def test_path_through_a_revoked_ca_is_refused(draft, refused, authority):
    intermediate = bpki.Authority(issuer=authority, serial=7)
    refused("3", through(intermediate, draft, authority.crl(revoked=[7])))


def test_anchor_may_be_an_intermediate(enrol):
    child = enrol(identity=bpki.Identity(bpki.Authority(issuer=bpki.Authority())))
    assert len(child.list()) == 1


@pytest.mark.parametrize("crls", [None, []], ids=["absent", "empty"])
def test_crls_must_be_present(draft, refused, crls):
    refused("1d", draft.change(crls=crls))


def test_crl_must_come_from_the_issuer_of_the_ee(draft, refused):
    refused("4", draft.change(crls=[bpki.Authority().crl()]))


def test_unrelated_crl_is_refused(draft, refused):
    draft.crls.append(bpki.Authority().crl())
    refused("1d", draft)


def test_signer_info_version_must_be_3(draft, refused):
    refused("1e", draft.change(signer_version=1))


@pytest.mark.parametrize("version", [1, 3])
def test_sid_must_be_a_key_identifier(child, draft, refused, authority, version):
    sid = der.sequence(authority.name, der.integer(child.identity.serial))
    refused("1c", draft.change(sid=sid, signer_version=version))


def test_sid_must_match_the_ee_certificate(draft, refused):
    refused("1c", draft.change(sid=der.tlv(0x80, new_key().id)))


def test_ee_certificate_must_have_a_key_identifier(draft, refused, authority):
    draft.certificates = [authority.certify(draft.key, extensions={oids.SKI: b""})]
    refused("1c", draft)


@pytest.mark.parametrize("digest", ["sha1", "sha384"])
def test_signer_must_use_sha256(child, draft, refused, digest):
    other = child.draft(draft.content, draft.signing_time, digest=digest)
    refused("1j", other)
    refused("1j", other.change(digest_algorithms=draft.digest_algorithms))


def test_digest_parameters_may_be_null(draft, accepted):
    with_null = x509.algorithm(oids.SHA256)
    accepted(draft.change(digest_algorithm=with_null, digest_algorithms=[with_null]))


def test_signed_attributes_must_be_present(draft, refused):
    refused("1f", draft.change(attributes=None))


@pytest.fixture(params=["CONTENT_TYPE", "MESSAGE_DIGEST", "SIGNING_TIME"])
def required(request):
    return getattr(oids, request.param)


def test_each_signed_attribute_must_be_present(draft, refused, required):
    del draft.attributes[required]
    refused("1f", draft)


def test_each_signed_attribute_must_appear_once(draft, refused, required):
    draft.attributes["again"] = draft.attributes[required]
    refused("1f", draft)


@pytest.mark.parametrize("count", [0, 2])
def test_each_signed_attribute_must_have_one_value(draft, refused, required, count):
    ((_, body),) = der.split(draft.attributes[required])
    _, (_, value) = der.split(body)
    draft.set_attribute(required, *[value] * count)
    refused("1f", draft)


def test_other_signed_attributes_are_refused(draft, refused):
    draft.set_attribute(oids.SMIME_CAPABILITIES, der.sequence())
    refused("1f", draft)


def test_content_type_attribute_must_match_the_content(draft, refused):
    draft.set_attribute(oids.CONTENT_TYPE, der.oid(oids.DATA))
    refused("1g", draft)


def test_message_digest_must_match_the_content(draft, refused):
    refused("2", draft.change(content=draft.content + b"\n"))


def test_binary_signing_time_may_stand_alone(child, draft, accepted):
    del draft.attributes[oids.SIGNING_TIME]
    draft.set_attribute(oids.BINARY_SIGNING_TIME, der.integer(draft.signing_time))
    accepted(draft)
    bad_request(child.post(child.sign(child.list_xml(), draft.signing_time - 1)))


def test_both_signing_times_must_agree(draft, refused, accepted):
    draft.set_attribute(oids.BINARY_SIGNING_TIME, der.integer(draft.signing_time + 1))
    refused("1i", draft)
    draft.set_attribute(oids.BINARY_SIGNING_TIME, der.integer(draft.signing_time))
    accepted(draft)


@pytest.mark.parametrize("value", [-1, 2**64])
def test_binary_signing_time_out_of_range_is_refused(draft, refused, value):
    del draft.attributes[oids.SIGNING_TIME]
    draft.set_attribute(oids.BINARY_SIGNING_TIME, der.integer(value))
    refused("1f", draft)


def test_signature_algorithm_may_be_sha256_with_rsa(draft, accepted):
    accepted(draft.change(signature_algorithm=x509.SHA256_RSA))


@pytest.mark.parametrize("name", ["SHA1_RSA", "SHA384_RSA", "SHA256_ECDSA"])
def test_other_signature_algorithms_are_refused(draft, refused, name):
    refused("1k", draft.change(signature_algorithm=x509.algorithm(getattr(oids, name))))


def test_short_signing_key_is_refused(draft, refused, authority):
    short = Key.generate(1024)
    refused("1k", draft.change(key=short, sid=der.tlv(0x80, short.id),
                               certificates=[authority.certify(short)]))


@pytest.mark.parametrize("attributes", [[], [attribute(oids.SIGNING_TIME, der.time(0))]],
                         ids=["empty", "one"])
def test_unsigned_attributes_are_refused(draft, refused, attributes):
    refused("1h", draft.change(unsigned_attributes=attributes))


@pytest.mark.parametrize("spoil", [
    pytest.param(lambda data: b"\x30\x80" + data[4:] + b"\0\0", id="indefinite length"),
    pytest.param(lambda data: b"\x30\x83\0" + data[2:], id="padded length"),
    pytest.param(lambda data: data + b"\0", id="trailing byte"),
    pytest.param(lambda data: data[:-1], id="truncated"),
])
def test_encoding_must_be_der(draft, refused, spoil):
    refused("1", spoil(draft.encode()))


def test_signed_attributes_must_be_in_der_order(draft, refused):
    refused("1l", draft.change(order=lambda members: sorted(members, reverse=True)))


def test_signature_must_verify(draft, refused):
    refused("2", draft.change(key=new_key()))


def test_ee_of_another_child_is_refused(enrol, draft, refused):
    refused("3", enrol().sign(draft.content, draft.signing_time))


def test_included_anchor_is_not_trusted(child, draft, refused):
    stranger = bpki.Authority()
    refused("3", draft.change(certificates=[stranger.certify(draft.key), stranger.certificate],
                              crls=[stranger.crl()]))


def test_ee_must_be_signed_by_the_anchor(draft, refused, authority):
    refused("3", draft.change(certificates=[authority.certify(draft.key, signer=new_key())]))


@pytest.mark.parametrize("field, offset", [("not_after", -60), ("not_before", 3600)])
def test_ee_must_be_valid_now(draft, refused, authority, field, offset):
    draft.certificates = [authority.certify(draft.key, **{field: now() + offset})]
    refused("3", draft)


def test_revoked_ee_is_refused(child, draft, refused, accepted, authority):
    refused("4", draft.change(crls=[authority.crl(revoked=[1, child.identity.serial])]))
    accepted(draft.change(crls=[authority.crl(revoked=[child.identity.serial + 1], number=2)]))


@pytest.mark.parametrize("field, offset", [("next_update", -60), ("this_update", 3600)])
def test_crl_must_be_current(draft, refused, authority, field, offset):
    refused("4", draft.change(crls=[authority.crl(**{field: now() + offset})]))


def test_crl_must_be_signed_by_the_anchor(draft, refused, authority):
    refused("4", draft.change(crls=[authority.crl(signer=new_key())]))


def test_earlier_success_does_not_excuse_a_later_bad_crl(child, draft, refused, authority):
    child.list()
    refused("4", draft.change(crls=[authority.crl(revoked=[child.identity.serial], number=2)]))


def test_krill_style_ee_and_crl_are_accepted(draft, accepted, authority):
    certificate = authority.certify(draft.key, extensions={oids.KEY_USAGE: b""})
    accepted(draft.change(certificates=[certificate], crls=[authority.crl(revoked=[])]))
