"""RFC 6492 3.5: revocation."""

import time

import pytest

from support.expect import error_code
from support.keys import new_key
from support.repository import published
from support.updown import element


def revoke_ski(child, ski):
    return child.send(child.xml("revoke", element("key", class_name="ta", ski=ski)))


def test_every_certificate_of_the_key_is_withdrawn_and_put_on_the_crl(sandbox, child, key):
    started = int(time.time())
    kept = child.issue("ta", new_key())
    first, second = child.issue("ta", key), child.issue("ta", key, asn="")
    url = child.list()[0].url
    assert second.url in published(sandbox, url).issued

    child.revoke("ta", key)
    assert child.list()[0].issued == [kept]
    point = published(sandbox, url)
    assert second.url not in point.issued and kept.url in point.issued
    for issued in (first, second):
        assert started <= point.crl.revoked[issued.certificate.serial] <= point.crl.this_update


def test_ski_uses_the_url_safe_alphabet(child):
    key = next(each for each in iter(new_key, None) if {"-", "_"} <= set(each.ski))
    child.issue("ta", key)
    assert revoke_ski(child, key.ski).ski == key.ski


def test_padded_ski_is_accepted_and_answered_without_padding(child, key):
    child.issue("ta", key)
    assert revoke_ski(child, key.ski + "=").ski == key.ski
    assert child.list()[0].issued == []


def test_unknown_class_gets_1301(child, key):
    issued = child.issue("ta", key)
    with error_code(1301):
        child.revoke("nowhere", key)
    assert child.list()[0].issued == [issued]


def test_unknown_key_gets_1302_and_is_not_retired(child, key):
    with error_code(1302):
        child.revoke("ta", key)
    child.issue("ta", key)


@pytest.mark.parametrize("ski", ["!" * 27, "A" * 40])
def test_ski_that_is_no_key_hash_gets_1302(child, ski):
    assert revoke_ski(child, ski).status == 1302


def test_retired_key_gets_1302(child, key):
    child.issue("ta", key)
    child.revoke("ta", key)
    with error_code(1302):
        child.revoke("ta", key)


def test_key_of_another_child_is_not_revoked(enrol, key):
    owner = enrol()
    issued = owner.issue("ta", key)
    with error_code(1302):
        enrol().revoke("ta", key)
    assert owner.list()[0].issued == [issued]


def test_key_of_another_class_is_not_revoked(enrol, two_class_ca, key):
    child = enrol(ca=two_class_ca)
    issued = child.issue("ta", key)
    with error_code(1302):
        child.revoke("registry", key)
    assert [each for offer in child.list() for each in offer.issued] == [issued]


def test_key_can_be_retired_after_the_allocation_is_gone(sandbox, child, key):
    child.issue("ta", key)
    sandbox.hawser("allocation", "set", "registry", child.handle, "")
    child.revoke("ta", key)
    sandbox.hawser("allocation", "set", "registry", child.handle, "AS64496")
    sandbox.hawser("publish")
    assert child.list()[0].issued == []
