"""Hawser as the child of remote parents: another Hawser, and one that sends what others send.

The clocks start when the registries' responses were captured, and only move on.
"""

import calendar
import contextlib
import re
import threading
import time
from pathlib import Path

import pytest

from support import bpki, cms, der, oids, resources, updown, x509
from support.bpki import DAY
from support.child import CONTENT_TYPE
from support.clock import Clock
from support.expect import both_validators_agree, eventually, refusal
from support.keys import new_key
from support.parent import Offer, Parent, error, indefinite
from support.validators import Fort, RpkiClient

HELD = resources.sets("64496-64499", "192.0.2.0/24", "2001:db8::/32")
HELD_TEXT = "AS64496-AS64499, 192.0.2.0/24, 2001:db8::/32"
HALF = HELD | {"ipv4": "192.0.2.0/25"}
CAPTURED = calendar.timegm((2022, 9, 26, 0, 0, 0))


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", CAPTURED - int(time.time()))


@pytest.fixture(scope="module")
def upstream(new_sandbox, clock):
    with new_sandbox("upstream", {"clock.offset_file": clock.path}) as box:
        yield box


@pytest.fixture(scope="module")
def sandbox(new_sandbox, clock, upstream):
    with new_sandbox("child", {"clock.offset_file": clock.path, "lifetime.bpki_crl": "200d",
                               "client.tls_ca_file": upstream.tls_ca,
                               "worker.upkeep_threads": 3}) as box:
        yield box


class Ca:
    def __init__(self, sandbox, handle):
        self.sandbox, self.handle = sandbox, handle
        sandbox.hawser("ca", "create", handle)

    def run(self, verb, *arguments, parent="upstream", **options):
        return self.sandbox.hawser("parent", verb, self.handle, parent, *arguments, **options)

    def show(self, parent="upstream"):
        return self.sandbox.json("parent", "show", self.handle, parent)

    def poll(self, parent="upstream"):
        return self.sandbox.json("parent", "poll", self.handle, parent)

    def fails(self, *mentions):
        refusal(self.run("poll", check=False), *mentions)

    def key(self):
        (key,) = self.show()["keys"]
        return key

    def parents(self):
        return self.sandbox.json("parent", "list", self.handle)

    def abandon(self):
        for each in self.parents():
            self.run("remove", "--force", "--abandon", parent=each["name"])


@pytest.fixture(scope="module")
def shared_ca(sandbox):
    return Ca(sandbox, "national")


@pytest.fixture
def ca(shared_ca):
    """Has no parent. Keys take long to make, so tests share its identity."""
    yield shared_ca
    shared_ca.abandon()


@pytest.fixture
def parent(ca, clock):
    """Offers nothing, and has not yet adopted the CA."""
    with Parent(clock) as server:
        yield server
        ca.abandon()


@pytest.fixture
def offer(sandbox, ca, parent):
    """The one class of a parent that has certified the CA."""
    parent.classes["one"] = Offer(parent, HELD)
    parent.adopt(sandbox, ca.handle)
    assert ca.poll()["keys"][0]["resources"] == HELD_TEXT
    return parent.classes["one"]


@pytest.fixture
def upkeep(sandbox, clock, parent):
    """Lets time pass and upkeep poll, and says how many certificates it asked for."""
    def run(seconds=601, check=True):
        before = list(parent.requests)
        # The worker may put a poll off for seconds, or be ending one just as the clock moves.
        for step in seconds, 601:
            clock.advance(step)
            sandbox.hawser("publish", check=check)
            if "list" in (made := parent.requests[len(before):]):
                break
        assert "list" in made
        return made.count("issue")
    return run


def published(sandbox, issued):
    """The resources of a child's certificate in the rsync tree."""
    path = sandbox.tree / issued.url.removeprefix(sandbox.rsync_url)
    return resources.of(x509.Certificate(path.read_bytes())) if path.exists() else None


# Registries' own responses


@pytest.mark.parametrize("response, anchor, handles, options", [
    ("apnic/apnic-response.der", "apnic/apnic-parent-bpki-ta.cer",
     ("APNIC-AP", "A912C8360000"), []),
    ("afrinic/afrinic-response.der", "afrinic/id_afrinic.cer",
     ("AFRINIC", "F3615BDCAF"), ["--tolerate", "stale-crl"]),
])
def test_a_captured_list_is_accepted_and_answered_with_a_request(
        sandbox, ca, parent, vectors, response, anchor, handles, options):
    captured = (vectors / "updown" / response).read_bytes()
    parent.handle, parent.child_handle = handles
    parent.http = lambda: (200, {"Content-Type": CONTENT_TYPE}, captured)
    parent.adopt(sandbox, ca.handle, "--name", "upstream", *options,
                 anchor=(vectors / "updown" / anchor).read_bytes())
    ca.fails("the answer to our issue is of type list_response")

    (offered,) = ca.show()["offers"]
    assert f'class_name="{offered["parent_class"]}"'.encode() in captured
    assert re.search(rb'resource_set_ipv4="([^,"]+)', captured)[1].decode() in offered["resources"]
    assert len(offered["unknown_keys"]) == captured.count(b"<certificate ")
    assert "revoke" not in parent.requests


def test_a_registrys_parent_response_is_read(sandbox, ca, parent, vectors):
    text, count = re.subn(r'service_uri="[^"]*"', f'service_uri="{parent.uri}"',
                          (vectors / "setup/apnic-parent-response.xml").read_text())
    assert count == 1
    parent.trust(sandbox, ca.handle)
    parent.handle, parent.child_handle = (
        re.search(f'{name}_handle="([^"]*)"', text)[1] for name in ("parent", "child"))
    added = sandbox.json("parent", "add", ca.handle, "--response", "-", input=text)
    assert (added["name"], added["child_handle"]) == (parent.handle, parent.child_handle)
    refusal(ca.run("poll", parent=parent.handle, check=False), "RFC 6492 3.1.2(3)")


# Another Hawser


def test_two_parents_and_three_classes_through_a_rollover_and_a_removal(
        sandbox, upstream, ca, clock, tmp_path):
    def validate(certificates):
        for box in sandbox, upstream:
            box.hawser("publish")
        both_validators_agree(validators, set(), certificates)
        clock.advance(2)

    def keys(state):
        return {key["ski"]: key["resources"] for name in ("middle", "registry")
                for key in ca.show(name)["keys"] if key["state"] == state}

    validators = [kind(upstream, tmp_path / kind.__name__, clock=clock)
                  for kind in (RpkiClient, Fort)]
    upstream.hawser("allocation", "set", "ta", "middle", "AS64496")
    upstream.hawser("allocation", "set", "registry", "middle", "192.0.2.0/24")
    upstream.hawser("ca", "create", "middle", "--parent", "ta")
    upstream.hawser("parent", "add", "middle", "--local", "registry")
    request = sandbox.hawser("parent", "request", ca.handle).stdout
    for name, held in ("middle", "AS64496, 192.0.2.0/24"), ("registry", "2001:db8::/32"):
        upstream.hawser("allocation", "set", name, ca.handle, held)
        response = upstream.hawser("child", "add", name, "--request", "-", input=request).stdout
        sandbox.hawser("parent", "add", ca.handle, "--response", "-", input=response)
    refusal(sandbox.hawser("parent", "add", ca.handle, "--response", "-", "--name", "again",
                           input=response, check=False), "already has this parent, as registry")
    eventually(lambda: [each["state"] for each in ca.parents()] == ["ok", "ok"])
    old = keys("active")
    assert sorted(old.values()) == ["192.0.2.0/24", "2001:db8::/32", "AS64496"]
    validate(4 + 3)

    sandbox.hawser("rollover", "start", ca.handle)
    eventually(lambda: sorted(keys("staged").values()) == sorted(old.values()))
    new = keys("staged")
    validate(4 + 6)
    sandbox.hawser("rollover", "activate", ca.handle, "--now")
    sandbox.hawser("rollover", "finish", ca.handle, "--now")
    eventually(lambda: not keys("retiring"))
    assert keys("active") == new
    validate(4 + 3)

    refusal(ca.run("remove", parent="middle", check=False), "--force")
    ca.run("remove", "--force", parent="middle")
    eventually(lambda: [each["name"] for each in ca.parents()] == ["registry"])
    validate(4 + 1)

    # The parent's own rollover gives us a certificate at another place.
    (before,) = ca.show("registry")["keys"]
    upstream.hawser("rollover", "start", "registry")
    upstream.hawser("rollover", "activate", "registry", "--now")
    upstream.hawser("publish")
    (after,) = ca.poll("registry")["keys"]
    assert after["ski"] == before["ski"]
    validate(5 + 1)


# Reconciliation


def test_children_shrink_and_are_published_before_the_smaller_certificate_is_asked_for(
        sandbox, ca, parent, offer, enrol, key, clock):
    child = enrol(HELD_TEXT, ca=ca.handle, clock=clock)
    issued = child.issue(ca.key()["class"], key)
    sandbox.hawser("publish")
    assert published(sandbox, issued) == HELD

    seen = []
    parent.answers["issue"] = lambda _: seen.append(published(sandbox, issued))
    offer.held = HALF
    sandbox.stop("worker")
    try:
        assert "children" in ca.poll()["waiting_for"] and not seen
        sandbox.hawser("publish")
        assert ca.poll()["state"] == "ok" and seen == [HALF]

        # A parent that does not wait to be asked: the very next tree has the smaller child.
        offer.held = resources.sets("64496")
        (ours,) = map(x509.Certificate, offer.issued.values())
        offer.certify(ours.public_key_info, ours.value(oids.SIA))
        assert ca.poll()["keys"][0]["resources"] == "AS64496"
    finally:
        tree = sandbox.tree.resolve()
        sandbox.start("worker")
    assert eventually(lambda: sandbox.tree.resolve() != tree)
    assert published(sandbox, issued) == offer.held

    # What it took away it gives back only when asked, and that is not held to be asking twice.
    offer.held = HALF
    clock.advance(601)
    eventually(lambda: published(sandbox, issued) == HALF)

    ski = ca.key()["ski"]
    del parent.classes["one"]
    assert not ca.poll()["keys"][0]["certified"]
    sandbox.hawser("publish")
    assert published(sandbox, issued) is None and child.list() == []
    parent.classes["one"] = offer
    assert ca.poll()["keys"][0]["ski"] == ski
    sandbox.hawser("publish")
    assert published(sandbox, issued) == HALF
    sandbox.hawser("child", "remove", ca.handle, child.handle)


def test_a_certificate_is_asked_for_only_when_it_would_differ(ca, parent, offer, upkeep):
    offer.not_after = None
    assert [upkeep(), upkeep(DAY), upkeep(20 * DAY)] == [0, 0, 0]
    assert [upkeep(20 * DAY), upkeep()] == [1, 0]
    offer.new_issuer()
    assert [upkeep(), upkeep()] == [1, 0]
    offer.issued.clear()
    assert [upkeep(), upkeep()] == [1, 0]

    offer.extensions = resources.extensions(HELD)
    offer.held = HELD | {"as": "64496-64511"}
    assert [upkeep(), upkeep(), upkeep(DAY)] == [1, 0, 1]
    assert ca.key()["resources"] == HELD_TEXT


def test_no_fault_of_the_parent_changes_what_we_hold(sandbox, ca, parent, offer):
    before = ca.key()
    unsigned = {"Content-Type": "text/plain"}
    for reply, mention in [
        ((503, unsigned, b"back \xff soon\nor later"), r"HTTP 503: back \xFF soon"),
        ((200, unsigned, b""), "the answer is empty"),
        ((200, unsigned, b"<html>"), "RFC 6492 3.1.2"),
        ((200, {"Content-Length": 33 << 20}, b"0"), "past the limit"),
        ((307, {"Location": parent.uri.replace("http:", "https:")}, b""), "https"),
        ((307, {"Location": parent.uri}, b""), "redirects"),
    ]:
        parent.http = lambda: reply
        ca.fails("parent upstream", mention)
    parent.http = None

    one = offer.xml("one")
    for answer, mention in [
        (error(2001, "disk full"), "2001: disk full"),
        (("list_response", one * 2), "twice"),
        (("list_response", one.replace("192.0.2.0/24", "192.0.2.1/24")), "192.0.2.1/24"),
        (("list_response", "".join(offer.xml(str(n)) for n in range(65))), "limit of 64"),
        (("issue_response", one), "of type issue_response"),
    ]:
        parent.answers["list"] = lambda _: answer
        ca.fails(mention)

    def empty_list(identity=parent.identity, signing_time=None, recipient="member"):
        xml = updown.message("list_response", sender="upstream", recipient=recipient)
        return cms.Draft(identity, xml, signing_time or int(parent.clock()))

    for make, mention in [
        (lambda: empty_list().change(key=new_key()), "3.1.2(2)"),
        (lambda: empty_list(bpki.Identity()), "3.1.2(3)"),
        (lambda: empty_list(signing_time=CAPTURED - 1), "3.1.2(5)"),
        (lambda: empty_list(recipient="other"), '"other"'),
    ]:
        parent.encode = lambda _: make().encode()
        ca.fails(mention)
    parent.answers = {"issue": lambda _: error(2001)}
    parent.encode = cms.Draft.encode

    offer.issued.clear()
    for status in 1201, 1202, 1203, 2001:
        parent.answers["issue"] = lambda _: error(status)
        ca.fails(str(status))
    assert ca.key() == before and ca.show()["state"] == "failing"
    parent.answers.clear()
    assert ca.poll()["state"] == "ok"
    sandbox.hawser("publish")


def test_a_certificate_that_validators_would_refuse_is_not_taken(ca, parent, offer, upkeep):
    before = ca.key()
    elsewhere = x509.access((oids.CA_REPOSITORY, "rsync://localhost/other/"),
                            (oids.RPKI_MANIFEST, "rsync://localhost/other/other.mft"))
    for change, mention in [
        ({"extensions": {oids.SIA: (False, elsewhere)}}, "its SIA has rsync://localhost/other/"),
        ({"extensions": {oids.KEY_USAGE: (True, x509.EE_USAGE)}}, "RFC 6487 4.8.4"),
        ({"subject": lambda _: x509.name("under_score")}, "RFC 6487 4.5"),
        ({"url": lambda _: "https://localhost/only.cer"}, "no rsync URI"),
        ({"key": new_key()}, "RFC 6487 7.2"),
    ]:
        faulty = Offer(parent, HELD)
        vars(faulty).update(change)
        parent.classes["one"] = faulty
        ca.fails(mention)
    assert upkeep(check=False) == 0
    assert ca.key() == before and "RFC 6487 7.2" in ca.show()["error"]


def test_later_is_waited_for_and_1204_brings_a_new_key(sandbox, ca, parent, clock):
    parent.classes["one"] = offer = Offer(parent, HELD)
    parent.answers["issue"] = lambda _: error(1104)
    parent.adopt(sandbox, ca.handle)
    assert "1104" in ca.poll()["waiting_for"]
    parent.answers["list"] = lambda _: error(1101)
    shown = ca.poll()
    assert shown["state"] == "waiting" and "1101" in shown["waiting_for"]
    (first,) = shown["keys"]
    assert not first["certified"]

    refusals = [error(1204)]
    parent.answers = {"issue": lambda _: refusals.pop() if refusals else None}
    clock.advance(60)
    (second,) = eventually(lambda: [key for key in ca.show()["keys"] if key["certified"]])
    assert second["ski"] != first["ski"]

    # The parent has revoked a key that is in use, and will not have it back.
    refusals.append(error(1204))
    offer.issued.clear()
    ca.poll()
    eventually(lambda: [key["ski"] != second["ski"] and key["state"] == "active"
                        for key in ca.show()["keys"]] == [True])

    parent.answers["issue"] = lambda _: error(1204)
    offer.issued.clear()
    eventually(lambda: "limit of 8 new keys" in ca.run("poll", check=False).stderr)


def test_an_old_key_is_retired_only_once_the_parent_has_revoked_it(sandbox, ca, parent, offer):
    old = ca.key()["ski"]
    sandbox.hawser("rollover", "start", ca.handle)
    sandbox.hawser("rollover", "activate", ca.handle, "--now")
    parent.answers["revoke"] = lambda _: error(1104)
    sandbox.hawser("rollover", "finish", ca.handle, "--now")
    assert [key["state"] for key in ca.poll()["keys"] if key["ski"] == old] == ["retiring"]
    parent.answers["revoke"] = lambda _: error(2001)
    ca.fails("2001")
    assert len(ca.show()["keys"]) == 2
    del offer.issued[bytes.fromhex(old)]  # so the answer is 1302
    parent.answers.clear()
    (new,) = ca.poll()["keys"]
    assert new["ski"] != old and new["state"] == "active"


def test_an_unknown_key_is_revoked_only_if_it_names_our_publication_point(
        ca, parent, offer, upkeep):
    (ours,) = map(x509.Certificate, offer.issued.values())
    lost = offer.certify(new_key().public_key_info, ours.value(oids.SIA))
    foreign = offer.certify(new_key().public_key_info,
                            x509.access((oids.CA_REPOSITORY, "rsync://localhost/krill/")))
    upkeep()
    assert offer.issued.keys() == {ours.key_id, lost, foreign}
    upkeep(DAY)
    assert offer.issued.keys() == {ours.key_id, foreign}
    (shown,) = ca.show()["offers"]
    assert shown["unknown_keys"] == [foreign.hex().upper()]

    revoke = ["revoke", "--class", shown["class"], "--ski"]
    refusal(ca.run(*revoke, ours.key_id.hex(), check=False), "in use here")
    ca.run(*revoke, foreign.hex())
    assert offer.issued.keys() == {ours.key_id}


# What other parents send


def test_ber_long_attributes_inheritance_and_odd_names_are_accepted(
        sandbox, ca, parent, enrol, key, clock):
    many = ",".join(f"10.{n // 128}.{n % 128 * 2}.0/24" for n in range(8000))
    assert len(many) > 100_000
    serial_number = der.sequence(der.oid("2.5.4.5"), der.tlv(0x13, b"4B1D"))
    subject = der.sequence(x509.name("A91 (test) 1.0")[2:], der.set_of(serial_number))
    parent.classes["../a b/é"] = offer = Offer(parent, resources.sets("1,5-9", many))
    offer.write = lambda family, text: "AS1, AS5-AS9" if family == "as" else text
    offer.subject = lambda _: subject
    offer.url = lambda _: "https://localhost/a.cer,rsync://localhost/parent/a.cer"
    offer.extensions = resources.inherited(["as"])
    parent.classes["empty"] = Offer(parent, resources.sets())
    parent.encode = lambda draft: indefinite(draft.encode())
    parent.clock = offer.clock = lambda: clock() + 120
    parent.identity.certificate = parent.identity.authority.certify(
        parent.identity.key, not_before=int(parent.clock()))
    parent.adopt(sandbox, ca.handle)

    (ours,) = ca.poll()["keys"]
    assert ours["resources"] == "AS1, AS5-AS9, " + many.replace(",", ", ")
    assert ours["parent_class"] == "../a b/é" and re.fullmatch(r"upstream(-\d+)?", ours["class"])
    child = enrol("AS5, AS64496, 10.0.2.0/24", ca=ca.handle, clock=clock)
    certificate = child.issue(ours["class"], key).certificate
    assert resources.of(certificate) == resources.sets("5", "10.0.2.0/24")
    assert certificate.issuer == subject
    assert certificate.access(oids.AIA) == [(oids.CA_ISSUERS, "rsync://localhost/parent/a.cer")]
    sandbox.hawser("publish")
    ca.poll()
    assert parent.requests.count("issue") == 1
    sandbox.hawser("child", "remove", ca.handle, child.handle)


def test_a_stale_crl_and_a_wrong_issuer_name_each_need_their_switch(sandbox, ca, parent, clock):
    authority = parent.identity.authority
    parent.identity.crl = authority.crl(next_update=int(clock()) - DAY)
    parent.adopt(sandbox, ca.handle)
    ca.fails("stale")
    ca.run("set", "--tolerate", "stale-crl")
    assert ca.poll()["tolerate"] == ["stale-crl"]

    misnamed = bpki.Issuer(authority.key, x509.name("another name"))
    parent.identity.certificate = misnamed.certify(parent.identity.key)
    ca.fails("3.1.2(3)")
    ca.run("set", "--tolerate", "Issuer-Name, stale-crl")
    assert ca.poll()["state"] == "ok"
    ca.run("set", "--tolerate", "none")
    ca.fails("3.1.2(3)")


def test_a_parents_new_identity_is_taken_in_and_its_marks_can_be_reset(sandbox, ca, parent, clock):
    parent.adopt(sandbox, ca.handle)
    old, parent.identity = parent.identity, bpki.Identity()
    ca.fails("3.1.2(3)")
    replace = ["replace-identity", "--response", "-", "--overlap", "1h"]
    refusal(ca.run(*replace, input=parent.response_xml().replace("member", "other"), check=False),
            "to other", "--force")
    ca.run(*replace, input=parent.response_xml())
    ca.poll()
    new, parent.identity = parent.identity, old
    ca.poll()
    clock.advance(3601)
    ca.fails("3.1.2(3)")

    parent.identity = new
    parent.clock = lambda: clock() + DAY
    ca.poll()
    parent.clock = clock
    ca.fails("3.1.2(5)")
    ca.run("reset-times", "--received")
    assert ca.poll()["state"] == "ok"


def test_silent_parents_hold_up_neither_upkeep_nor_another_parent(sandbox, ca, parent, clock):
    release, waiting = threading.Event(), []

    def silence():
        waiting.append(None)
        release.wait()
        return 503, {}, b"at last"

    with contextlib.ExitStack() as stack:
        servers = {name: stack.enter_context(Parent(clock)) for name in ("mute", "still", "quiet")}
        stack.callback(release.set)
        for name, server in servers.items():
            server.adopt(sandbox, ca.handle, "--name", name)
        eventually(lambda: {each["state"] for each in ca.parents()} == {"ok"})
        sandbox.sql("UPDATE remote_parent SET slow = true")  # as after a time-out
        for name, server in [*servers.items()] * 2:
            server.http = silence
            ca.run("set", "--tolerate", "none", parent=name)
        eventually(lambda: waiting)

        parent.classes["one"] = Offer(parent, HELD)
        parent.adopt(sandbox, ca.handle)
        eventually(lambda: [key for key in ca.show()["keys"] if key["certified"]])
        eventually(lambda: list(sandbox.tree.glob(f"ca/{ca.handle}/{ca.key()['class']}/*.mft")))
        assert len(waiting) == 1

        release.set()
        eventually(lambda: "at last" in sandbox.hawser("status", check=False).stdout)
        ca.abandon()


def test_an_answer_must_come_in_time_and_over_trusted_tls(sandbox, ca, parent, tmp_path):
    impatient = tmp_path / "hawser.conf"
    settings = Path(sandbox.env["HAWSER_CONFIG"]).read_text()
    impatient.write_text(settings + "[client]\ntimeout = 1s\n")
    parent.adopt(sandbox, ca.handle)
    sandbox.hawser("publish")
    release = threading.Event()
    parent.http = lambda: (release.wait(), (503, {}, b""))[1]
    try:
        refusal(ca.run("poll", "--config", impatient, check=False), "timed out")
    finally:
        release.set()
    ca.run("set", "--service-uri", sandbox.url)  # only the other sandbox's authority is trusted
    ca.fails("certificate")


def test_wrong_set_up_is_refused_with_its_cause(sandbox, ca, parent):
    def add(xml, *options):
        return sandbox.hawser("parent", "add", ca.handle, "--response", "-", *options, input=xml,
                              check=False)

    good = parent.response_xml()
    refusal(add(sandbox.hawser("parent", "request", ca.handle).stdout), "this is a child_request")
    refusal(add(good.replace("http://127", "ftp://127")), "https://")
    refusal(add(good.replace('"upstream"', '"a/b"')), "--name")
    refusal(add(good, "--name", "../up"), "may hold only")
    refusal(add(good, "--tolerate", "anything"), '"anything"', status=2)
    refusal(add(good, "--local", "ta"), "either", status=2)
    refusal(ca.run("show", check=False), "no remote parent")
    assert ca.parents() == []
    parent.adopt(sandbox, ca.handle)
    refusal(ca.run("set", "--service-uri", "rsync://localhost/x", check=False), "must start with")
