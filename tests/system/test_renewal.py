"""What upkeep renews as time passes. The sandbox is born years ago, and its clock only advances."""

import pytest

from support.bpki import DAY
from support.clock import Clock
from support.expect import both_validators_agree, eventually, try_later
from support.interference import worker_setting
from support.keys import new_key
from support.repository import Point, Tree, published
from support.updown import parse_time

HOUR = 3600


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", -3400 * DAY)


@pytest.fixture(scope="module")
def sandbox(new_sandbox, clock):
    with new_sandbox("renewal", {"clock.offset_file": clock.path}) as box:
        yield box


@pytest.fixture
def child(sandbox, enrol, clock):
    child = enrol(clock=clock)
    yield child
    sandbox.hawser("child", "remove", "registry", child.handle)


@pytest.fixture
def move_to(sandbox, clock):
    """Moves the clock, lets upkeep catch up, and returns the registry's publication point."""
    def move(moment):
        clock.advance_to(moment)
        sandbox.hawser("publish")
        _, registry = Tree(sandbox, clock).walk().values()
        return registry
    return move


def late_in(start, end):
    """A moment by which "well before the end" has come."""
    return end - (end - start) // 10


def test_manifest_and_crl_are_renewed_late_in_their_life_and_not_early(clock, move_to):
    old = move_to(clock() + DAY)
    assert move_to(old.this_update + HOUR).number == old.number
    new = move_to(late_in(old.this_update, old.next_update))
    assert new.number > old.number and new.crl.number > old.crl.number
    assert new.next_update > clock() + 23 * HOUR
    assert old.manifest_certificate.serial in new.crl.revoked


def test_worker_renews_manifests_and_bpki_crl_unasked(sandbox, clock, child):
    url = child.list()[0].url
    old_crl = child.parent_crl
    old = published(sandbox, url, clock)
    clock.advance_to(late_in(old.this_update, old.next_update))
    eventually(lambda: Point(Tree(sandbox, clock), url).number > old.number)

    clock.advance_to(late_in(old_crl.this_update, old_crl.next_update))
    eventually(lambda: child.list() and child.parent_crl.number > old_crl.number)


def test_bpki_ee_and_crl_are_backdated_and_reused(clock, child, move_to):
    move_to(clock() + 400 * DAY)  # both are made anew
    child.list()
    certificate, crl = child.parent_certificate, child.parent_crl
    assert max(certificate.not_before, crl.this_update) < clock() - 60
    move_to(clock() + HOUR)
    child.list()
    assert (child.parent_certificate.der, child.parent_crl.der) == (certificate.der, crl.der)


def test_bpki_ee_is_renewed_under_the_same_anchor(child, move_to):
    child.list()
    old = child.parent_certificate
    move_to(late_in(old.not_before, old.not_after))
    child.list()
    assert child.parent_certificate.not_after > old.not_after


def test_without_upkeep_children_wait_rather_than_get_an_expired_crl(sandbox, clock, child):
    child.list()
    with worker_setting(sandbox, "worker.roles", "updown", usual=""):
        clock.advance_to(child.parent_crl.next_update + HOUR)
        try_later(child.post(child.sign(child.list_xml())))
        report = sandbox.json("status", check=False)
        assert not report["healthy"]
        assert min(parse_time(each["time"]) for each in report["expiries"]) < clock()
    sandbox.hawser("publish")
    assert len(child.list()) == 1


def test_notafter_holds_still_and_the_certificate_with_it(clock, child, key, move_to):
    issued = child.issue("ta", key)
    for step in (HOUR, DAY, 30 * DAY):
        move_to(clock() + step)
        assert child.list()[0].not_after == issued.certificate.not_after
        assert child.issue("ta", key) == issued
    assert child.issue("ta", new_key()).certificate.not_after == issued.certificate.not_after


def test_notafter_offered_before_any_certificate_is_honoured_later(clock, child, key):
    (offer,) = child.list()
    clock.advance(HOUR)
    assert child.issue("ta", key).certificate.not_after == offer.not_after


def test_certificate_of_a_silent_child_is_renewed(child, key, move_to):
    old = child.issue("ta", key, asn="")
    point = move_to(old.certificate.not_after - 30 * DAY)
    (offer,) = child.list()
    (new,) = offer.issued
    assert new.certificate.not_after == offer.not_after > old.certificate.not_after
    assert (new.url, new.requested, new.der) == (old.url, old.requested, point.issued[old.url].der)
    assert new.certificate.extensions == old.certificate.extensions
    assert old.certificate.serial in point.crl.revoked


def test_expired_certificate_leaves_the_crl(child, key, move_to):
    certificate = child.issue("ta", key).certificate
    child.revoke("ta", key)
    assert certificate.serial in move_to(certificate.not_after - HOUR).crl.revoked
    move_to(certificate.not_after + DAY)  # RFC 5280 3.3 keeps it for one more CRL
    assert certificate.serial not in move_to(certificate.not_after + 3 * DAY).crl.revoked


def test_old_trees_are_kept_for_two_hours_and_then_removed(sandbox, clock, child, key, move_to):
    move_to(clock() + DAY)
    old = sandbox.tree.resolve()
    child.issue("ta", key)
    move_to(clock() + 1)
    child.issue("ta", key, asn="")
    move_to(clock() + 2 * HOUR - 300)
    assert old.is_dir()
    child.revoke("ta", key)
    move_to(clock() + 600)
    assert not old.exists()


def test_sent_signing_time_and_manifests_do_not_go_back_with_the_clock(sandbox, clock, child, key):
    url = child.list()[0].url
    old = published(sandbox, url, clock)
    clock.offset -= 120
    clock.advance(0)
    child.issue("ta", key)  # Child.read() checks the signing time
    sandbox.hawser("publish", check=False)
    clock.advance(125)
    new = published(sandbox, url, clock)
    assert new.number > old.number and new.this_update > old.this_update


def test_validators_accept_the_renewed_cas_today(sandbox, clock, validators):
    old_anchor, old_registry = (each.certificate for each in Tree(sandbox, clock).walk().values())
    clock.advance(-clock.offset)
    sandbox.hawser("publish")
    both_validators_agree(validators, set(), 2)

    anchor, registry = (each.certificate for each in Tree(sandbox).walk().values())
    for old, new in ((old_anchor, anchor), (old_registry, registry)):
        assert new.key_id == old.key_id
        assert new.not_before > old.not_before and new.not_after > old.not_after
