"""Lists that arrive together share a transaction. Each must fare as it would alone."""

import concurrent.futures
import copy
import time

import pytest

from support import x509
from support.child import Child
from support.expect import PATIENCE, bad_request, eventually, try_later
from support.groups import SETTINGS, frozen, gathering, lock_holders, peer_of, share_a_commit
from support.interference import held_open, holding, stopped, worker_setting
from support.keys import new_key
from support.updown import parse_time


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("together", SETTINGS) as box:
        box.hawser("ca", "create", "second", "--trust-anchor")
        box.hawser("publish")
        yield box


@pytest.fixture
def escorts(enrol):
    return enrol(), enrol()


@pytest.fixture
def together(sandbox, enrol, escorts):
    """Sends the pairs in one batch with two plain lists, which must be answered."""
    answers = []

    def send(*pairs):
        *pending, one, other = gather(*pairs)
        answers.extend(zip(escorts, (one, other)))
        return pending

    with gathering(sandbox, enrol(), escorts, lambda child: plain(child)[1]) as gather:
        send.answers = answers
        yield send
    assert answers
    for child, reply in answers:
        assert len(child.read(reply.result()).classes) == 1


@pytest.fixture
def in_one_transaction(sandbox, escorts, together):
    """The same, and those two must share a commit. Returns Replies."""
    def send(*pairs):
        replies = [each.result() for each in together(*pairs)]
        concurrent.futures.wait(reply for _, reply in together.answers)
        assert share_a_commit(sandbox, *escorts)
        return replies

    return send


def plain(child, signing_time=None):
    return child, child.sign(child.list_xml(), signing_time)


def test_each_gets_its_own_answer_and_its_own_mark(sandbox, enrol, show, in_one_transaction):
    children = [enrol("AS64500"), enrol("AS64501, 198.51.100.0/24", ca="second"), enrol(None),
                enrol("203.0.113.0/24")]
    for child, class_name, keys in (children[0], "ta", 2), (children[1], "second", 1):
        for _ in range(keys):
            child.issue(class_name, new_key())
    spare = Child(children[3].handle, sandbox.tls_ca, "")  # now the older anchor is the one in use
    sandbox.hawser("child", "replace-identity", "registry", spare.handle, "--request", "-",
                   input=spare.request_xml())
    alone = [child.list() for child in children]
    times = [int(time.time()) + 1000 * number for number in (3, 1, 4, 2)]

    replies = in_one_transaction(*map(plain, children, times))
    assert [child.read(reply).classes for child, reply in zip(children, replies)] == alone
    for child, moment in zip(children, times):
        marks = show(child)
        assert parse_time(marks["last_received"]) == moment
        assert parse_time(marks["last_sent"]) == child.last_received


def test_each_gets_its_own_signing_time(sandbox, enrol, in_one_transaction):
    ahead, usual = enrol(), enrol()
    later = int(time.time()) + 600
    sandbox.sql(f"UPDATE peer SET last_sent = to_timestamp({later}) WHERE id = {peer_of(ahead)}")
    for child, reply in zip((ahead, usual), in_one_transaction(plain(ahead), plain(usual))):
        child.read(reply)
    assert usual.last_received < ahead.last_received == later


def test_refused_messages_change_nothing(enrol, show, in_one_transaction):
    forged, replayed, impostor, neighbour = (enrol() for _ in range(4))
    replayed.list()
    impostor.identity = neighbour.identity
    stranger = copy.copy(neighbour)
    stranger.handle = "nobody"
    stranger.service_uri = neighbour.service_uri.replace(neighbour.handle, "nobody")
    before = [show(child) for child in (forged, replayed, impostor)]

    replies = in_one_transaction(
        (forged, forged.draft(forged.list_xml()).change(signature=bytes(256)).encode()),
        plain(replayed, replayed.last_sent - 1), plain(impostor), plain(stranger),
        (forged, b'"list"'), plain(neighbour))
    for reply, words in zip(replies, ("signature", "signing time", "3.1.2", "not a child", "")):
        assert words in bad_request(reply)
    assert neighbour.read(replies[-1]).classes
    assert [show(child) for child in (forged, replayed, impostor)] == before


def test_what_is_not_a_plain_list_is_answered_too(sandbox, enrol, key, in_one_transaction):
    children = suspended, versioned, issuing, revoking = [enrol() for _ in range(4)]
    sandbox.hawser("child", "suspend", "registry", suspended.handle)
    requests = (suspended.list_xml(), versioned.xml("list", version="2"),
                issuing.issue_xml("ta", key).replace(b"</message>", b'<!-- "list" --></message>'),
                revoking.revoke_xml("list", key))
    replies = in_one_transaction(*((child, child.sign(xml))
                                   for child, xml in zip(children, requests)))
    responses = [child.read(reply) for child, reply in zip(children, replies)]
    assert [each.status for each in responses] == [2001, 1102, None, 1301]
    assert responses[2].classes == issuing.list()


def test_certificate_that_upkeep_owes_is_made_and_holds_up_no_other(sandbox, enrol, key, unique,
                                                                    together):
    ca = unique("rolling")
    sandbox.hawser("allocation", "set", "ta", ca, "192.0.2.0/24")
    sandbox.hawser("ca", "create", ca, "--parent", "ta")
    child = enrol("192.0.2.0/24", ca=ca)
    old = child.issue("ta", key)
    sandbox.hawser("rollover", "start", ca)
    sandbox.hawser("publish")
    sandbox.hawser("rollover", "activate", ca, "--now")
    other = enrol()
    with holding(sandbox, "LOCK TABLE certificate IN EXCLUSIVE MODE"):
        owed, usual = together(plain(child), plain(other))
        assert other.read(usual.result(PATIENCE)).classes
        assert not owed.done()
    (offer,) = child.read(owed.result()).classes
    assert [each.der != old.der for each in offer.issued] == [True]


def test_second_from_one_child_gets_1101(child, together):
    replies = [each.result() for each in together(*[plain(child)] * 3)]
    assert sorted(copy.copy(child).read(reply).status or 0 for reply in replies) == [0, 1101, 1101]


@pytest.mark.parametrize("padding", [0, 100_000], ids=["in a batch", "alone"])
def test_list_does_not_wait_for_the_childs_lock(sandbox, child, padding):
    with holding(sandbox, f"SELECT FROM child WHERE handle = '{child.handle}' FOR NO KEY UPDATE"):
        assert child.send(child.xml("list", " " * padding)).classes


def test_list_is_not_kept_by_a_batch_that_is_stuck(sandbox, enrol):
    stuck, other = enrol(), enrol()
    forged = other.draft(other.list_xml()).change(signature=bytes(256)).encode()
    with worker_setting(sandbox, "worker.batch_wait_ms", 50, SETTINGS["worker.batch_wait_ms"]):
        with concurrent.futures.ThreadPoolExecutor() as pool, frozen(sandbox, "signer"):
            pending = pool.submit(stuck.list)
            eventually(lambda: lock_holders(sandbox, stuck))
            bad_request(other.post(forged))
            assert not pending.done()
        assert pending.result()


def test_read_that_timed_out_is_not_made_again(sandbox, child):
    waiting = "SELECT pg_cancel_backend(pid) FROM pg_locks WHERE NOT granted"
    with concurrent.futures.ThreadPoolExecutor() as pool, holding(sandbox, "LOCK TABLE allocation"):
        pending = pool.submit(child.send, child.list_xml())
        eventually(lambda: sandbox.sql(waiting))
        assert pending.result(PATIENCE).status == 2001


def test_wait_for_the_marks_that_timed_out_is_not_made_again(sandbox, child):
    waiting = "SELECT pg_cancel_backend(pid) FROM pg_locks WHERE NOT granted"
    with (concurrent.futures.ThreadPoolExecutor() as pool,
          holding(sandbox, f"SELECT FROM peer WHERE id = {peer_of(child)} FOR UPDATE")):
        pending = pool.submit(child.post, plain(child)[1])
        eventually(lambda: sandbox.sql(waiting))
        try_later(pending.result(PATIENCE))


def test_each_counts_once_towards_its_rate(sandbox, enrol, together):
    children = [enrol() for _ in range(3)]
    sandbox.hawser("child", "suspend", "registry", children[1].handle)
    for reply in together(*map(plain, children)):
        assert reply.result().status == 200
    for child in children:
        assert sandbox.sql(f"SELECT rate_count FROM peer WHERE id = {peer_of(child)}") == "1"


def test_child_whose_row_is_locked_holds_up_no_other(sandbox, enrol, together):
    blocked, *others = (enrol() for _ in range(3))
    with holding(sandbox, f"SELECT FROM peer WHERE id = {peer_of(blocked)} FOR UPDATE"):
        waiting, *pending = together(plain(blocked), *map(plain, others))
        for child, reply in zip(others, pending):
            assert child.read(reply.result()).classes
        assert not waiting.done()
    assert blocked.read(waiting.result()).classes


def test_child_with_an_issue_in_progress_gets_1101(sandbox, enrol, key, together):
    busy, *others = children = [enrol() for _ in range(4)]
    with held_open(sandbox, busy, busy.sign(busy.issue_xml("ta", key))):
        pending = together(*map(plain, children))
        statuses = [child.read(reply.result()).status for child, reply in zip(children, pending)]
    assert statuses == [1101] + [None] * len(others)


def test_one_without_a_signature_keeps_its_marks(sandbox, enrol, show, pkcs11_tool,
                                                 in_one_transaction):
    sandbox.hawser("ca", "create", "mute", "--trust-anchor")
    sandbox.hawser("publish")
    child = enrol(ca="mute")
    child.list()
    before = show(child)
    speaker = x509.Certificate(child.parent_certificate.der).key_id.hex()
    with stopped(sandbox, "signer"):
        pkcs11_tool("--delete-object", "--type=privkey", f"--id={speaker}")
    (reply,) = in_one_transaction(plain(child, child.last_sent + 60))
    try_later(reply)
    assert show(child) == before


def test_nothing_leaves_if_the_commit_fails(sandbox, enrol, show, together):
    children = [enrol() for _ in range(3)]
    peers = ", ".join(sandbox.sql(f"SELECT {peer_of(child)}") for child in children)
    sandbox.sql(f"ALTER TABLE peer ADD CONSTRAINT broken CHECK (id NOT IN ({peers})) NOT VALID")
    try:
        replies = [each.result() for each in together(*map(plain, children))]
    finally:
        sandbox.sql("ALTER TABLE peer DROP CONSTRAINT broken")
    for child, reply in zip(children, replies):
        assert reply.status >= 500
        assert show(child)["last_received"] is None
