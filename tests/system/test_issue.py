"""RFC 6492 3.4: issuance."""

import random

import pytest

from support import csr, oids, resources
from support.expect import error_code
from support.keys import new_key
from support.repository import published
from support.resources import sets

ALL = sets("64496-64499", "192.0.2.0/24", "2001:db8::/32")


def test_certificate_has_the_key_the_sia_and_the_whole_entitlement(child, key):
    issued = child.issue("ta", key)
    assert issued.certificate.key_id == key.id
    assert issued.certificate.access(oids.SIA) == child.sia(key)
    assert resources.of(issued.certificate) == ALL
    assert issued.requested == {}


def test_response_has_only_the_named_class_and_key(enrol, two_class_ca, key):
    child = enrol(ca=two_class_ca)
    child.issue("ta", new_key())
    child.issue("registry", new_key())
    (offer,) = child.send(child.issue_xml("registry", key)).classes
    assert offer.name == "registry"
    assert [each.certificate.key_id for each in offer.issued] == [key.id]


@pytest.mark.parametrize("requested, certified", [
    ({"as": "64497"}, {"as": "64497"}),
    ({"as": ""}, {"as": ""}),
    ({"ipv4": "", "ipv6": ""}, {"ipv4": "", "ipv6": ""}),
    ({"ipv4": "192.0.2.128-192.0.3.7"}, {"ipv4": "192.0.2.128/25"}),
    ({"ipv6": "3fff::/20"}, {"ipv6": ""}),
    (sets("0-4294967295", "0.0.0.0/0", "::/0"), {}),
], ids=["part", "none of one", "none of two", "overlap", "disjoint", "more"])
def test_requested_set_is_intersected_and_echoed(child, key, requested, certified):
    arguments = {"asn" if family == "as" else family: text for family, text in requested.items()}
    issued = child.issue("ta", key, **arguments)
    assert resources.of(issued.certificate) == ALL | certified
    assert issued.requested == requested
    (offer,) = child.list()
    assert (offer.resources, offer.issued) == (ALL, [issued])


def test_random_requests_get_the_intersection(enrol, key):
    def as_text(numbers):
        return resources.text("ipv4", [(0xC0000200 + n, 0xC0000200 + n) for n in numbers])

    generator = random.Random(6492)
    held = set(generator.sample(range(64), 48))
    child = enrol(as_text(held))
    for _ in range(20):
        wanted = set(generator.sample(range(64), generator.randint(17, 64)))
        certificate = child.issue("ta", key, ipv4=as_text(wanted)).certificate
        assert resources.of(certificate) == sets(ipv4=as_text(held & wanted))


def test_requested_ipv6_may_be_in_upper_case(child, key):
    issued = child.issue("ta", key, ipv6="2001:DB8:A::/48")
    assert resources.of(issued.certificate)["ipv6"] == "2001:db8:a::/48"


def test_latest_request_replaces_the_stored_sets_of_its_key_alone(child, key, show):
    other = child.issue("ta", new_key(), asn="64499")
    child.issue("ta", key, asn="64496", ipv4="")
    issued = child.issue("ta", key, ipv6="")
    assert issued.requested == {"ipv6": ""}
    assert resources.of(issued.certificate) == ALL | {"ipv6": ""}
    assert sorted(child.list()[0].issued, key=repr) == sorted([issued, other], key=repr)
    (stored,) = (each for each in show(child)["keys"] if each["ski"].upper() == key.hex)
    assert [stored[f"requested_{family}"] for family in resources.FAMILIES] == [None, None, ""]


def test_new_requested_set_is_stored_even_if_the_certificate_stays(child, key):
    first = child.issue("ta", key)
    second = child.issue("ta", key, ipv4="0.0.0.0/0")
    assert second.der == first.der
    assert child.list()[0].issued[0].requested == {"ipv4": "0.0.0.0/0"}


@pytest.mark.parametrize("requested", [
    {"asn": "5-1"}, {"asn": "4294967296"}, {"asn": "1,,2"}, {"asn": "-"},
    {"ipv4": "192.0.2.1/24"}, {"ipv4": "192.0.2.0/33"}, {"ipv4": "192.0.2.256/32"},
    {"ipv6": "2001:db8::/129"}, {"ipv6": ":::/0"}], ids=repr)
def test_requested_set_that_means_nothing_gets_1203(child, key, requested):
    with error_code(1203):
        child.issue("ta", key, **requested)


def test_unchanged_request_returns_the_same_certificate(child, key):
    assert child.issue("ta", key, asn="64496") == child.issue("ta", key, asn="64496")


def test_changed_request_replaces_the_certificate_at_the_same_url(sandbox, child, key):
    first = child.issue("ta", key)
    narrower = child.issue("ta", key, asn="")
    child.repository += "moved/"
    moved = child.issue("ta", key, asn="")
    assert moved.certificate.access(oids.SIA) == child.sia(key)
    assert first.url == narrower.url == moved.url
    assert first.certificate.subject == moved.certificate.subject

    point = published(sandbox, child.list()[0].url)
    assert point.issued[moved.url].der == moved.der
    assert {first.certificate.serial, narrower.certificate.serial} <= point.crl.revoked.keys()


def test_serial_numbers_are_large_and_unrelated(child):
    serials = sorted(child.issue("ta", new_key()).certificate.serial for _ in range(4))
    assert all(b - a > 2**64 for a, b in zip([0, *serials], serials))
    assert serials[-1] < 2**159


@pytest.mark.parametrize("class_name", ["nowhere", "TA", "registry", "ta' OR ''='"])
def test_unknown_class_gets_1201(child, key, class_name):
    with error_code(1201):
        child.issue(class_name, key)


def test_child_without_an_allocation_gets_1202(enrol, key):
    with error_code(1202):
        enrol(None).issue("ta", key)


def test_class_in_which_the_child_holds_nothing_gets_1202(enrol, two_class_ca, key):
    child = enrol("AS64496", ca=two_class_ca)
    with error_code(1202):
        child.issue("registry", key)
    child.issue("ta", key)  # the refusal did not use up the key


@pytest.mark.parametrize("asn", ["", "65000"])
def test_request_for_nothing_that_is_held_gets_1202_and_changes_nothing(child, key, asn):
    issued = child.issue("ta", key)
    with error_code(1202):
        child.issue("ta", key, asn=asn, ipv4="", ipv6="")
    assert child.list()[0].issued == [issued]


def test_key_of_another_class_gets_1204(enrol, two_class_ca, key):
    child = enrol(ca=two_class_ca)
    issued = child.issue("ta", key)
    with error_code(1204):
        child.issue("registry", key)
    assert {offer.name: offer.issued for offer in child.list()} == {"ta": [issued], "registry": []}


def test_key_of_another_child_gets_1204(enrol, key):
    owner, other = enrol(), enrol()
    issued = owner.issue("ta", key)
    with error_code(1204):
        other.issue("ta", key)
    assert (owner.list()[0].issued, other.list()[0].issued) == ([issued], [])


def test_retired_key_gets_1204(enrol, two_class_ca, key):
    child, other = enrol(ca=two_class_ca), enrol(ca=two_class_ca)
    child.issue("ta", key)
    child.revoke("ta", key)
    for who, class_name in ((child, "ta"), (child, "registry"), (other, "ta")):
        with error_code(1204):
            who.issue(class_name, key)


def test_replayed_issue_cannot_undo_a_revoke(child, key):
    same_second = int(child.clock()) - 1
    issue = child.sign(child.issue_xml("ta", key), same_second)
    revoke = child.sign(child.revoke_xml("ta", key), same_second)
    assert child.read(child.post(issue)).type == "issue_response"
    assert child.read(child.post(revoke)).type == "revoke_response"
    assert child.read(child.post(issue)).status == 1204
    assert child.list()[0].issued == []


def test_error_codes_come_in_the_order_of_the_rfc(enrol, key):
    enrol().issue("ta", key)
    child = enrol()
    forged = csr.build(key, child.sia(key), signer=new_key())
    with error_code(1201):
        child.issue("nowhere", key, forged)
    with error_code(1202):
        enrol(None).issue("ta", key, forged)
    with error_code(1203):
        child.issue("ta", key, forged)


def test_seventeenth_current_key_gets_2001_naming_the_limit(enrol, two_class_ca):
    child = enrol(ca=two_class_ca)
    *keys, extra = (new_key() for _ in range(17))
    for key in keys:
        child.issue("ta", key)
    with error_code(2001, mentions="16"):
        child.issue("ta", extra)
    child.issue("ta", keys[0], asn="")
    child.issue("registry", new_key())
    child.revoke("ta", keys[0])
    child.issue("ta", extra)
