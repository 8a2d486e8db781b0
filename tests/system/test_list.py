"""RFC 6492 3.3: what a list says."""

import time

from support import child as child_module, resources, x509
from support.expect import eventually
from support.keys import new_key
from support.repository import Tree
from support.resources import sets


def test_class_shows_the_allocation_and_the_published_issuer(sandbox, child):
    (offer,) = child.list()
    assert offer.name == "ta"
    assert offer.resources == sets("64496-64499", "192.0.2.0/24", "2001:db8::/32")
    assert offer.issued == []
    assert offer.not_after > time.time()
    assert Tree(sandbox).path(offer.url).read_bytes() == offer.issuer


def test_resources_are_in_canonical_form(enrol, key):
    child = enrol("2001:DB8:0002:0:0:0:0:0-2001:db8:5::, AS123456, 192.0.2.66-192.0.2.76, AS789, "
                  "192.0.2.32/27, AS456-AS788, 2001:0db8::/48, 192.0.2.0-192.0.2.31, AS123")
    examples_of_the_rfc = sets("123,456-789,123456", "192.0.2.0/26,192.0.2.66-192.0.2.76",
                               "2001:db8::/48,2001:db8:2::-2001:db8:5::")
    assert child.list()[0].resources == examples_of_the_rfc
    assert resources.of(child.issue("ta", key).certificate) == examples_of_the_rfc


def test_ends_of_each_number_space_survive(enrol, key):
    expected = sets("0,4294967295", "0.0.0.0-0.0.0.2,255.255.255.255/32",
                    "::102:304/128,::ffff:c000:200/120,ffff::1-" + ":".join(["ffff"] * 8))
    child = enrol(f"AS0, AS4294967295, {expected['ipv4']}, {expected['ipv6']}")
    assert child.list()[0].resources == expected
    assert resources.of(child.issue("ta", key).certificate) == expected


def test_family_without_resources_is_an_empty_attribute(enrol):
    assert enrol("192.0.2.0/24").list()[0].resources == sets(ipv4="192.0.2.0/24")


def test_child_without_an_allocation_has_no_class(enrol):
    assert enrol(None).list() == []


def test_every_class_with_resources_is_listed_with_its_share(enrol, two_class_ca):
    child = enrol("AS64496, AS65000, 192.0.2.0/25, 198.51.100.0/23, 2001:db8:1::/48",
                  ca=two_class_ca)
    offers = child.list()
    assert {offer.name: offer.resources for offer in offers} == {
        "ta": sets("64496", "192.0.2.0/25"),
        "registry": sets("", "198.51.100.0/24", "2001:db8:1::/48")}
    assert len({x509.Certificate(offer.issuer).key_id for offer in offers}) == 2


def test_class_without_resources_is_left_out(enrol, two_class_ca):
    assert [offer.name for offer in enrol("AS64496", ca=two_class_ca).list()] == ["ta"]


def test_each_certificate_is_listed_in_its_own_class(enrol, two_class_ca):
    child = enrol(ca=two_class_ca)
    issued = {name: [child.issue(name, new_key()) for _ in range(2)] for name in ("ta", "registry")}
    offers = child.list()
    assert len(offers) == 2
    for offer in offers:
        assert sorted(offer.issued, key=repr) == sorted(issued[offer.name], key=repr)
        for each in offer.issued:
            each.certificate.check_issued_by(x509.Certificate(offer.issuer))
            assert resources.of(each.certificate) == offer.resources


def test_only_the_latest_certificate_of_a_key_is_listed(child, key):
    child.issue("ta", key)
    latest = child.issue("ta", key, asn="")
    assert child.list()[0].issued == [latest]


def test_certificates_of_other_children_are_not_listed(enrol, key):
    enrol().issue("ta", key)
    assert enrol().list()[0].issued == []


def test_notafter_is_what_a_new_certificate_gets(child, key):
    (offer,) = child.list()
    assert child.issue("ta", key).certificate.not_after == offer.not_after
    assert child.list()[0].not_after == offer.not_after


def test_list_follows_the_allocation_at_once(sandbox, child):
    child.list()
    sandbox.hawser("allocation", "set", "registry", child.handle, "AS64500")
    assert child.list()[0].resources == sets("64500")
    sandbox.hawser("allocation", "set", "registry", child.handle, "")
    assert child.list() == []


def test_list_reads_no_other_childs_certificate(new_sandbox):
    """A connection keeps the plans that it made while the tables were nearly empty."""
    with new_sandbox("plans", {"worker.threads": 1, "worker.roles": "updown"}) as box:
        child = child_module.enrol(box, "alone", "AS1-AS100")
        key = new_key()
        child.issue("ta", key)
        box.sql("""
            ALTER TABLE certificate SET (autovacuum_enabled = off);
            SELECT pg_stat_reset()""")
        child.list()
        box.sql("""
            INSERT INTO certificate
                (serial, issuer_key, subject_key, kind, not_before, not_after, der)
            SELECT int4send(n), '', int4send(n), 'ca', now(), now(), ''
            FROM generate_series(1, 5000) n
            """)
        child.list()
        box.stop("worker")
        # A session hands in the last of its counts as it ends.
        sessions = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"
        eventually(lambda: box.sql(sessions) == "1")
        reads = "SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = 'certificate'"
        assert 0 < int(box.sql(reads)) < 100
