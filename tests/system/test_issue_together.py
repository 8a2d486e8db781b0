"""Issue requests that arrive together share a transaction. Each must fare as it would alone."""

import concurrent.futures
import copy
import time

import pytest

from support import x509
from support.expect import PATIENCE, bad_request, eventually, try_later
from support.groups import SETTINGS, gathering, peer_of, share_a_commit
from support.interference import holding, stopped
from support.keys import new_key
from support.updown import parse_time

ALLOWANCE = 4


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("issues", SETTINGS | {"service.certificate_allowance": ALLOWANCE}) as box:
        yield box


def asking(child, key, signing_time=None, class_name="ta", **requested):
    return child, child.sign(child.issue_xml(class_name, key, **requested), signing_time)


@pytest.fixture
def escorts(enrol):
    """From two children to their keys."""
    return {enrol(): new_key(), enrol(): new_key()}


@pytest.fixture
def together(sandbox, enrol, escorts):
    """Sends the pairs in one batch with the escorts' requests, whose Futures come last."""
    leader = enrol()
    keys = escorts | {leader: new_key()}
    leader.issue("ta", keys[leader])  # so that its later requests change nothing
    with gathering(sandbox, leader, escorts, lambda child: asking(child, keys[child])[1]) as send:
        yield send


@pytest.fixture
def among_others(sandbox, escorts, evidence, together):
    """The escorts' requests must each be done once. Returns the pairs' Replies."""
    def send(*pairs, one_commit=True):
        *replies, one, other = [each.result() for each in together(*pairs)]
        assert not one_commit or share_a_commit(sandbox, *escorts)
        for (child, key), reply in zip(escorts.items(), (one, other)):
            granted(child, key, reply)
            assert (certificates(sandbox, key), len(evidence(child))) == ("1|0", 1)
        return replies

    return send


def granted(child, key, reply):
    """The reply has a certificate for the key, which the parent has kept. Returns it."""
    (offer,) = child.read(reply).classes
    (issued,) = offer.issued
    assert issued.certificate.public_key_info == key.public_key_info
    assert issued in [each for listed in child.list() for each in listed.issued]
    return issued


def certificates(sandbox, key):
    """How many the key has had, and how many of those are revoked."""
    return sandbox.sql("SELECT count(*), count(revoked_at) FROM certificate"
                       f" WHERE subject_key = decode('{key.hex}', 'hex')")


def test_each_gets_its_own_certificate_evidence_and_marks(sandbox, enrol, show, evidence,
                                                          among_others):
    sandbox.hawser("ca", "create", "second", "--trust-anchor")
    sandbox.hawser("publish")
    new, changed, same = enrol("AS64500"), enrol(), enrol()
    other = enrol("198.51.100.0/24", ca="second")
    children, keys = (new, same, changed, other), [new_key() for _ in range(4)]
    kept = same.issue("ta", keys[1])
    changed.issue("ta", keys[2])
    times = [int(time.time()) + 1000 * number for number in (3, 1, 4, 2)]
    ahead = int(time.time()) + 600
    sandbox.sql(f"UPDATE peer SET last_sent = to_timestamp({ahead}) WHERE id = {peer_of(same)}")

    replies = among_others(
        asking(new, keys[0], times[0]), asking(same, keys[1], times[1]),
        asking(changed, keys[2], times[2], ipv6=""), asking(other, keys[3], times[3], "second"))
    issued = []
    for child, key, moment, reply in zip(children, keys, times, replies):
        assert parse_time(show(child)["last_received"]) == moment
        child.last_sent = moment
        issued.append(granted(child, key, reply))
        assert (child.last_received == ahead) == (child is same)
    assert issued[1] == kept
    assert [certificates(sandbox, key) for key in keys] == ["1|0", "1|0", "2|1", "1|0"]
    assert [len(evidence(child)) for child in children] == [1, 1, 2, 1]
    assert [[each["resources"] for each in show(child)["keys"]]
            for child in (new, changed, other)] == [
        ["AS64500"], ["AS64496-AS64499, 192.0.2.0/24"], ["198.51.100.0/24"]]


def test_refusals_are_signed_and_recorded(sandbox, enrol, key, among_others):
    children = astray, empty, thief, suspended, forged = enrol(), enrol(None), *(
        enrol() for _ in range(3))
    enrol().issue("ta", key)
    sandbox.hawser("child", "suspend", "registry", suspended.handle)
    *replies, last = among_others(
        asking(astray, new_key(), class_name="none"), asking(empty, new_key()), asking(thief, key),
        asking(suspended, new_key()),
        (forged, forged.draft(forged.issue_xml("ta", key)).change(signature=bytes(256)).encode()))
    assert "signature" in bad_request(last)
    for child, reply, status in zip(children, replies, (1201, 1202, 1204, 2001)):
        assert child.read(reply).status == status
        assert sandbox.json("child", "exchanges", "registry", child.handle)[0]["code"] == status
    assert certificates(sandbox, key) == "1|0"


def test_one_key_goes_to_one_child(sandbox, enrol, key, among_others):
    children = enrol(), enrol()
    replies = among_others(*(asking(child, key) for child in children))
    statuses = [child.read(reply).status or 0 for child, reply in zip(children, replies)]
    assert sorted(statuses) == [0, 1204]
    assert certificates(sandbox, key) == "1|0"


def test_second_from_one_child_gets_1101(sandbox, child, key, among_others):
    replies = among_others(*[asking(child, key)] * 3)
    assert sorted(copy.copy(child).read(reply).status or 0 for reply in replies) == [0, 1101, 1101]
    assert certificates(sandbox, key) == "1|0"


def test_child_whose_row_is_locked_holds_up_no_other(sandbox, enrol, together):
    keys = {enrol(): new_key() for _ in range(3)}
    blocked, *others = keys
    with holding(sandbox, f"SELECT FROM child WHERE handle = '{blocked.handle}' FOR NO KEY UPDATE"):
        waiting, *pending = together(*(asking(*each) for each in keys.items()))
        for child, reply in zip(others, pending):
            granted(child, keys[child], reply.result())
        assert not waiting.done()
    granted(blocked, keys[blocked], waiting.result())


def test_write_that_timed_out_is_not_made_again(sandbox, child, key, together):
    waiting = "SELECT pg_cancel_backend(pid) FROM pg_locks WHERE NOT granted"
    with holding(sandbox, "LOCK TABLE evidence IN EXCLUSIVE MODE"):
        pending = together(asking(child, key))
        assert eventually(lambda: sandbox.sql(waiting)) == "t"
        for reply in pending:
            try_later(reply.result(PATIENCE))


def test_child_that_is_suspended_while_it_waits_gets_no_certificate(sandbox, child, key):
    suspension = f"UPDATE child SET suspended_at = now() WHERE handle = '{child.handle}'"
    with concurrent.futures.ThreadPoolExecutor() as pool, holding(sandbox, suspension):
        pending = pool.submit(child.send, child.issue_xml("ta", key))
        eventually(lambda: sandbox.sql("SELECT pid FROM pg_locks WHERE NOT granted"))
    assert (pending.result().status, certificates(sandbox, key)) == (2001, "0|0")


def test_child_past_its_allowance_fails_alone(child, key, show, among_others):
    for number in range(ALLOWANCE):
        child.issue("ta", key, ipv4=f"192.0.2.{number}/32")
    before = show(child)["keys"]
    response = child.read(*among_others(asking(child, key)))
    assert response.status == 2001 and f"limit of {ALLOWANCE} changed" in response.description
    assert show(child)["keys"] == before


@pytest.mark.parametrize("table, column", [("child_key", "id"), ("certificate", "subject_key"),
                                           ("evidence", "key_id")])
def test_child_whose_row_cannot_be_written_fails_alone(sandbox, child, key, show, among_others,
                                                       table, column):
    sandbox.sql(f"ALTER TABLE {table} ADD CONSTRAINT broken"
                f" CHECK ({column} <> decode('{key.hex}', 'hex'))")
    try:
        (reply,) = among_others(asking(child, key), one_commit=False)
    finally:
        sandbox.sql(f"ALTER TABLE {table} DROP CONSTRAINT broken")
    if table == "child_key":
        assert child.read(reply).status == 2001
    else:
        try_later(reply)
    assert (show(child)["keys"], certificates(sandbox, key)) == ([], "0|0")


@pytest.mark.parametrize("lost", ["certificate", "message"])
def test_child_whose_parent_lacks_a_key_fails_alone(sandbox, enrol, key, show, pkcs11_tool,
                                                    among_others, lost):
    sandbox.hawser("ca", "create", lost, "--trust-anchor")
    sandbox.hawser("publish")
    child = enrol(ca=lost)
    (offer,) = child.list()
    owner = offer.issuer if lost == "certificate" else child.parent_certificate.der
    with stopped(sandbox, "signer"):
        pkcs11_tool("--delete-object", "--type=privkey",
                    f"--id={x509.Certificate(owner).key_id.hex()}")
    (reply,) = among_others(asking(child, key, class_name=lost))
    if lost == "certificate":
        assert child.read(reply).status == 2001
        assert "signer" in sandbox.json("child", "exchanges", lost, child.handle)[0]["reason"]
    else:
        try_later(reply)
    assert (show(child)["keys"], certificates(sandbox, key)) == ([], "0|0")
