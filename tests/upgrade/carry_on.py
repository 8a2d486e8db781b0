"""Uses and finishes all that fill.py left, and then runs the commands that it had no use for.

These steps hold with or without an upgrade before them. They run in the order of STEPS.
"""

import base64
import hashlib

import pytest
from cryptography.x509 import load_pem_x509_certificate

from support import ocsp, x509
from support.child import HttpError
from support.expect import error_code
from support.keys import new_key
from support.publisher import Reported

from .fill import (LETTER, ROUTES, SUMS, certify, enrol, new_publisher, publish_while_held,
                   request, retriable_write, sign_offline)
from .premises import File, write_configuration

# What is left of ROUTES once the held withdrawal is confirmed.
REMAINING_ROUTES = {route for route in ROUTES if route[0] != 64504}


def certificates(child):
    return [issued.certificate for offer in child.list() for issued in offer.issued]


def tokens_keep_their_rights(site):
    def statuses(name):
        calls = (("GET", "/cas/registry"), ("GET", "/cas/carol"),
                 ("PUT", "/cas/registry/allocations/spare", '{"resources": "AS65000"}'),
                 ("GET", "/tokens"))
        return [request(site, site.kept.tokens[name], *call).status for call in calls]

    assert {name: statuses(name) for name in site.kept.tokens} == {
        "viewer": [200, 200, 403, 403], "expiring": [200, 200, 403, 403],
        "operator": [200, 200, 200, 403], "confined": [200, 403, 200, 403],
        "admin": [200] * 4, "revoked": [401] * 4}
    assert request(site, site.kept.tokens["expiring"], "GET", "/session").json["expires_at"]


def retried_write_gets_its_first_result(site):
    again = retriable_write(site)
    assert (again.status, again.json) == (200, site.kept.first_reply.json)


def children_find_their_certificates(site):
    kept = site.kept
    assert [each.der for each in certificates(kept.alice)] == [kept.alice.issued.certificate.der]
    for identity in kept.bob, kept.new_bob:
        identity.last_sent = kept.bob.last_sent
        assert [each.der for each in certificates(identity)] == [kept.bob.issued.certificate.der]


def refused_children_stay_refused(site):
    kept = site.kept
    with error_code(1204):
        kept.alice.issue("ta", kept.retired_key)
    with error_code(2001):
        kept.suspended.list()
    with pytest.raises(HttpError):
        kept.removed.list()


def ocsp_knows_what_was_issued_and_revoked(site):
    kept = site.kept
    issuer = x509.Certificate(kept.alice.list()[0].issuer)
    reply = ocsp.fetch(site.box, ocsp.request(
        ocsp.question(issuer, kept.alice.issued.certificate.serial),
        ocsp.question(issuer, kept.revoked.certificate.serial)))
    assert reply.statuses == ["good", "revoked"]
    responder = load_pem_x509_certificate(
        site("ocsp certificate", "registry")["certificate"].encode())
    assert reply.signer.serial == responder.serial_number

    carol = next(key for key in site("ca show", "carol")["keys"] if key["purpose"] == "resource")
    issuer = x509.Certificate(
        (site.box.tree / carol["uri"].removeprefix(site.box.rsync_url)).read_bytes())
    question = ocsp.request(ocsp.question(issuer, int(kept.checklist["serial"], 16)))
    reply = ocsp.fetch(site.box, path="/" + base64.b64encode(question).decode())
    assert (reply.statuses, reply.signer.issuer) == (["good"], issuer.subject)


def held_withdrawal_is_confirmed_by_its_code(site):
    publish_while_held(site)
    assert "held_withdrawal" in [each["kind"] for each in site("attention")]
    site("withdrawal confirm", "nir", site.kept.withdrawal_code)
    site("publish")
    assert not site("withdrawal show", "nir")["held"]


def held_import_is_confirmed_by_its_code(site):
    site("import confirm", "nir", site.kept.import_code)
    assert [each["handle"] for each in site("allocation list", "nir")] == ["m2", "m3"]
    site("publish")


def children_get_and_revoke_new_certificates(site):
    newcomer = certify(site, enrol(site, "registry", "nina", "AS64505"), "ta")
    for child in site.kept.alice, newcomer:
        key = new_key()
        child.issue("ta", key)
        assert len(certificates(child)) == 2
        child.revoke("ta", key)
        assert [each.key_id for each in certificates(child)] == [child.key.id]


def grace_period_ends_and_suspension_is_lifted(site):
    kept = site.kept
    site("grace end", "registry", "alice")
    site("child resume", "registry", "sue")
    site("publish")
    (shrunk,) = certificates(kept.alice)
    assert shrunk.der != kept.alice.issued.certificate.der
    assert site("grace list", "registry", search="alice") == []
    assert [each.key_id for each in certificates(kept.suspended)] == [kept.suspended.key.id]


def publisher_keeps_its_objects_and_quota(site):
    pat = site.kept.pat
    assert pat.list() == {"letter.roa": hashlib.sha256(LETTER).hexdigest()}
    pat.change(pat.publish("letter.roa", LETTER * 2, LETTER))
    with pytest.raises(Reported, match="other_error"):
        pat.change(pat.publish("b.roa", LETTER), pat.publish("c.roa", LETTER))
    site("publish")
    path = pat.repository.removeprefix(site.box.rsync_url) + "letter.roa"
    assert (site.box.tree / path).read_bytes() == LETTER * 2


def rollovers_are_finished(site):
    (before,) = site("rollover status", "registry")
    site("rollover finish", "erin", now=True)
    for step in "activate", "finish":
        site(f"rollover {step}", "registry", now=True)
        site("publish")
    (after,) = site("rollover status", "registry")
    assert (after["active"], after["staged"], after["retiring"]) == (before["staged"], None, None)
    assert site("rollover status", "erin")[0]["retiring"] is None
    issuer = x509.Certificate(site.kept.alice.list()[0].issuer)
    assert issuer.key_id.hex().upper() == after["active"]


def remote_parent_and_repository_follow_a_change(site):
    site.upstream.hawser("allocation", "set", "registry", "far", "AS64510, 172.16.0.0/15")
    site("parent poll", "far", "up")
    site("roa add", "far", "AS64510", "172.17.0.0/16")
    site("publish")
    site("repository sync", "far")
    site.upstream.hawser("publish")
    assert len(list(site.upstream.tree.resolve().rglob("*.roa"))) == 2


def bundle_is_answered_and_a_later_ceremony_follows(site):
    """The offline machine is the last to be upgraded."""
    olga = site.kept.olga
    sign_offline(site, site.kept.bundle)
    (first,) = certificates(olga)
    site.repository.publish(olga.key, olga.list()[0].issued[0], [(64511, "172.17.0.0/16")])
    site.machine.programs = site.box.programs
    site("allocation set", "root", "olga", "AS64511-AS64512, 172.17.0.0/16")
    sign_offline(site, site("offline export", "root")["bundle"])
    (second,) = certificates(olga)
    assert second.key_id == first.key_id and second.serial != first.serial


def audit_verifies(site):
    audit = site("audit verify")
    assert audit["ok"] and audit["entries"] > 0


STEPS = [tokens_keep_their_rights, retried_write_gets_its_first_result,
         children_find_their_certificates, refused_children_stay_refused,
         ocsp_knows_what_was_issued_and_revoked, held_withdrawal_is_confirmed_by_its_code,
         held_import_is_confirmed_by_its_code, children_get_and_revoke_new_certificates,
         grace_period_ends_and_suspension_is_lifted, publisher_keeps_its_objects_and_quota,
         rollovers_are_finished, remote_parent_and_repository_follow_a_change,
         bundle_is_answered_and_a_later_ceremony_follows, audit_verifies]


def _remove_objects(site):
    site("roa remove", "carol", "AS64500", "198.51.100.0/24")
    site("aspa remove", "carol", "AS64500")
    router = site("router list", "carol")[0]
    site("router remove", "carol", router["asn"], router["ski"])
    site("checklist revoke", "carol", site("checklist sign", "carol", "AS64500", SUMS)["serial"])
    site("tak remove", "ta")
    site("publisher replace-identity", "pat",
         request=File(new_publisher(site, "pat").request_xml()))
    site("publisher reset-times", "pat", received=True)
    site("publisher remove", "pat", force=True)
    site("publish")


def _leave_upstream(site):
    site("parent replace-identity", "far", "up", response=site.kept.parent_response)
    site("parent reset-times", "far", "up", received=True)
    site("repository move", "far", local=True, now=True)
    site("publish")
    for step in "activate", "finish":
        site(f"rollover {step}", "far", now=True)
        site("publish")
    site("repository forget", "far")
    site("parent revoke", "far", "up", ski="00" * 20, **{"class": "up"})
    site("parent remove", "far", "up", force=True)


def _administer(site):
    box = site.box
    site("hsm check")
    if site.has("config check"):
        site("config check")
    site("audit verify", journal=File("\n"), refused=True)
    site("database migrate")
    site("repository reset")
    box.sql("CREATE DATABASE second")
    (site.folder / "second").mkdir()
    settings = box.configuration() | {"repository.directory": site.folder / "second"}
    settings["database.connection"] += " dbname=second"
    config = write_configuration(site.folder / "second.conf", settings)
    site("database init", config=config)
    site("repository init", config=config)


def run_the_other_commands(site):
    site("hosted add-all", "nir", dry_run=True)
    site("allocation set", "nir", "m3", "")
    site("hosted add-all", "nir")
    site("parent request", "m2")
    site("repository request", "m2")
    site("allocation set", "ta", "m2", "AS64513")
    site("parent add", "m2", local="ta")
    site("session", via="API")
    site("publish")
    _remove_objects(site)
    _leave_upstream(site)
    _administer(site)
    site("recover")
