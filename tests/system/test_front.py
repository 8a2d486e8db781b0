"""A break-in at the front: what its database role cannot do, and what upkeep will not publish."""

import base64

import pytest

from support import publisher
from support.census import census
from support.expect import refusal
from support.front import ROLE, as_front, confine
from support.keys import new_key


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("front") as box:
        confine(box)
        box.hawser("database", "migrate")
        yield box


class Victim:
    def __init__(self, sandbox, child, key):
        self.sandbox, self.child, self.key = sandbox, child, key
        self.issued = child.issue("ta", key)
        self.key_id = f"'\\x{key.hex}'"
        sandbox.hawser("publish")

    def forge(self, *statements):
        """Runs them as the front, with the change that has them published."""
        as_front(self.sandbox, ";".join([
            "BEGIN", *statements,
            f"INSERT INTO change (ca_id, uri, created_at) SELECT ca_id, '{self.issued.url}', now()"
            f" FROM child WHERE handle = '{self.child.handle}'", "COMMIT"]))

    def revocation(self):
        return ("UPDATE certificate SET current = false, revoked_at = now()"
                f" WHERE subject_key = {self.key_id} AND current")

    def retirement(self):
        return f"UPDATE child_key SET retired_at = now() WHERE id = {self.key_id}"

    def reinstate(self, der):
        """Puts a certificate in place of the current one."""
        return ("INSERT INTO certificate (serial, issuer_key, subject_key, kind, not_before,"
                " not_after, uri, terms, resources, der)"
                " SELECT '\\x01'::bytea || substr(sha256(serial), 1, 19), issuer_key,"
                " subject_key, kind,"
                f" not_before, not_after, uri, terms, resources, '\\x{der.hex()}'"
                f" FROM certificate WHERE subject_key = {self.key_id}"
                " ORDER BY revoked_at DESC LIMIT 1")

    def evidence(self, request):
        return ("INSERT INTO evidence (child_id, time, type, key_id, request, response)"
                f" SELECT id, now(), 'revoke', {self.key_id}, '\\x{request.hex()}', '' FROM child"
                f" WHERE handle = '{self.child.handle}'")

    def holds(self):
        self.sandbox.hawser("publish")
        entry = census(self.sandbox).get(self.key.hex)
        return entry and entry.resources["ipv4"]

    def alarms(self):
        return int(self.sandbox.sql("SELECT count(*) FROM audit WHERE operation = 'forgery'"
                                    f" AND arguments->>'child' = '{self.child.handle}'"))


@pytest.fixture
def victim(sandbox, enrol, key):
    return Victim(sandbox, enrol("10.0.0.0/16"), key)


def test_front_serves_all_of_the_protocol(sandbox, victim):
    assert sandbox.sql(f"SELECT count(*) > 0 FROM pg_stat_activity WHERE usename = '{ROLE}'") == "t"
    assert victim.child.list()[0].issued == [victim.issued]
    victim.child.issue("ta", victim.key, ipv4="10.0.0.0/24")
    assert victim.holds() == "10.0.0.0/24"
    victim.child.revoke("ta", victim.key)
    assert victim.holds() is None and victim.alarms() == 0


def test_front_writes_only_the_listed_tables(sandbox):
    writable = sandbox.sql(
        "SELECT relname FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace"
        f" AND (has_any_column_privilege('{ROLE}', oid, 'INSERT, UPDATE')"
        f" OR has_table_privilege('{ROLE}', oid, 'DELETE, TRUNCATE, TRIGGER')) ORDER BY 1")
    assert writable.split() == (
        "certificate change child child_key evidence job object peer publisher refusal".split())


@pytest.mark.parametrize("statement", [
    "UPDATE allocation SET ipv4 = '0.0.0.0/0'",
    "INSERT INTO grace (ca_id, holder, resources, period, confirmed) VALUES (2, 'x', '', 0, true)",
    "UPDATE peer_anchor SET certificate = ''",
    "UPDATE identity SET crl = ''",
    "UPDATE child SET handle = 'other'",
    "UPDATE child SET removed_at = now()",
    "UPDATE peer SET last_received = NULL",
    "UPDATE ca_key SET state = 'retired'",
    "DELETE FROM evidence",
    "UPDATE backing SET retired = true",
    "UPDATE certificate SET der = ''",
    "DELETE FROM audit",
    "UPDATE certificate SET current = false, revoked_at = '-infinity'",
    "INSERT INTO job (kind, subject, due_at) VALUES ('rollover', 1, now())",
    "INSERT INTO change (ca_id, created_at) VALUES (1, now())",
    "INSERT INTO certificate SELECT sha256(serial), issuer_key, subject_key, kind, not_before,"
    " not_after, true, NULL, NULL, uri || 'x', terms, resources, der FROM certificate",
])
def test_front_is_denied(sandbox, child, key, statement):
    child.issue("ta", key)
    error = as_front(sandbox, statement, check=False).stderr
    assert "permission denied" in error or "row-level security" in error


@pytest.mark.parametrize("serial", ["00" * 20, "80" * 20, "01"])
def test_front_cannot_plant_a_serial_that_no_crl_can_hold(sandbox, victim, serial):
    statement = victim.reinstate(victim.issued.der).replace(
        "'\\x01'::bytea || substr(sha256(serial), 1, 19)", f"'\\x{serial}'")
    result = as_front(sandbox, f"BEGIN; {victim.revocation()}; {statement}", check=False)
    assert "row-level security" in result.stderr


def test_front_cannot_touch_what_belongs_to_local_cas(sandbox):
    local = "(SELECT id FROM ca_key)"
    assert as_front(sandbox, f"""
        UPDATE child_key SET requested_ipv4 = '' WHERE id IN {local} RETURNING 1;
        UPDATE certificate SET current = false, revoked_at = now()
        WHERE subject_key IN {local} OR kind <> 'ca' RETURNING 1""").stdout == ""


def test_certificate_beyond_the_allocation_is_not_published(sandbox, victim):
    sandbox.hawser("allocation", "set", "registry", victim.child.handle, "10.0.0.0/24")
    assert victim.holds() == "10.0.0.0/24"
    victim.forge(victim.revocation(), victim.reinstate(victim.issued.der))
    assert victim.holds() == "10.0.0.0/24" and victim.alarms() == 1


def test_shrink_that_the_child_did_not_ask_for_is_undone(victim):
    victim.forge(f"UPDATE child_key SET requested_ipv4 = '10.0.0.0/30' WHERE id = {victim.key_id}",
                 f"INSERT INTO job (kind, subject, due_at) SELECT 'align', child_id, '2000-01-01'"
                 f" FROM child_key WHERE id = {victim.key_id}")
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 1


def test_key_that_the_child_never_sent_is_not_certified(sandbox, victim):
    stranger = new_key()
    url = victim.issued.url.replace(victim.key.hex, stranger.hex)
    victim.forge(
        "INSERT INTO child_key (id, child_id, class_id, public_key, sia, created_at)"
        f" SELECT '\\x{stranger.hex}', child_id, class_id, '\\x{stranger.public_key_info.hex()}',"
        f" sia, now() FROM child_key WHERE id = {victim.key_id}")
    # The honest worker now does the signing: a list fills in what a key seems to be owed.
    assert url in [issued.url for issued in victim.child.list()[0].issued]
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 1
    assert stranger.hex not in census(sandbox)
    assert [issued.url for issued in victim.child.list()[0].issued] == [victim.issued.url]


@pytest.mark.parametrize("proof", ["none", "garbage", "another child", "another key", "a list"])
def test_revocation_that_the_child_did_not_sign_is_undone(victim, enrol, proof):
    child, other = victim.child, enrol()
    requests = {
        "none": [],
        "garbage": [b"\x30\x00"],
        "another child": [other.sign(child.revoke_xml("ta", victim.key))],
        "another key": [child.sign(child.revoke_xml("ta", new_key()))],
        "a list": [child.sign(child.list_xml())],
    }[proof]
    victim.forge(victim.revocation(), victim.retirement(), *map(victim.evidence, requests))
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 1
    assert len(child.list()[0].issued) == 1


def test_older_request_cannot_be_replayed(sandbox, victim, evidence):
    child = victim.child
    child.issue("ta", victim.key, ipv4="10.0.0.0/30")
    small = sandbox.json("evidence", "show", evidence(child)[-1]["id"])["request"]
    child.last_sent += 5
    child.issue("ta", victim.key)
    assert victim.holds() == "10.0.0.0/16"
    victim.forge(f"UPDATE child_key SET requested_ipv4 = '10.0.0.0/30' WHERE id = {victim.key_id}",
                 victim.evidence(base64.b64decode(small)))
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 1


def test_reset_of_signing_times_raises_no_alarm(sandbox, victim):
    child = victim.child
    child.last_sent += 5000
    child.issue("ta", victim.key, ipv4="10.0.0.0/30")
    assert victim.holds() == "10.0.0.0/30"
    sandbox.hawser("child", "reset-times", "registry", child.handle)
    child.last_sent = 0
    child.issue("ta", victim.key)
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 0


def test_damaged_certificate_is_replaced(victim):
    broken = victim.issued.der[:-1] + bytes([victim.issued.der[-1] ^ 1])
    victim.forge(victim.revocation(), victim.reinstate(broken))
    assert victim.holds() == "10.0.0.0/16" and victim.alarms() == 1


def test_only_a_plain_role_can_be_the_front(sandbox):
    refusal(sandbox.hawser("database", "grant", "--front", "nobody", check=False), "no role")
    refusal(sandbox.hawser("database", "grant", "--front", sandbox.env["PGUSER"], check=False),
            "cannot be confined")


def test_front_writes_the_files_of_publishers_and_no_others(sandbox):
    alice, content = publisher.enrol(sandbox, "alice"), bytes(100)
    alice.change(alice.publish("0/a.roa", content), alice.publish("b.roa", content))
    alice.change(alice.withdraw("b.roa", content))
    assert alice.list().keys() == {"0/a.roa"}
    alice.close()
    for uri in f"{sandbox.rsync_url}ta/x.cer", f"{alice.repository}../../ta/x.cer":
        assert "row-level security" in as_front(
            sandbox, "INSERT INTO object (uri, hash, modified_at, content)"
            f" SELECT '{uri}', sha256(c), now(), c FROM decode('{content.hex()}', 'hex') c",
            check=False).stderr
    assert as_front(sandbox, "UPDATE object SET withdrawn = true RETURNING uri").stdout.split() == [
        f"{alice.repository}0/a.roa"]
