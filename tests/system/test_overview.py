"""What an operator is shown: a child's exchanges, what needs attention, and who holds what."""

import pytest

from support import front
from support.api import Api
from support.child import HttpError, NotPerformed
from support.keys import new_key


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("overview", {"service.requests_per_minute": 1000}) as box:
        yield box


@pytest.fixture(scope="module")
def api(sandbox):
    return Api(sandbox, "overview", "operator")


def refuse(child, class_name="none"):
    with pytest.raises(NotPerformed):
        child.issue(class_name, new_key())


def listed(api, kind, **options):
    return {each["subject"]: each for each in api("attention", kind=kind, limit=1000, **options)}


def test_exchanges_are_in_order_with_each_reason(api, sandbox, child, key):
    assert api("child exchanges", "registry", child.handle) == []
    child.list()
    assert [each["outcome"] for each in api("child exchanges", "registry", child.handle)] \
        == ["unchanged"]
    refuse(child, "[b]é[/b]")
    child.issue("ta", key)
    with pytest.raises(NotPerformed):
        child.revoke("ta", new_key())
    revoke, issue, refused = api("child exchanges", "registry", child.handle)
    assert (revoke["type"], revoke["outcome"], revoke["code"]) == ("revoke", "refused", 1302)
    assert (issue["type"], issue["outcome"], issue["ski"]) == ("issue", "changed", key.hex.upper())
    assert refused["reason"] == "RFC 6492 3.4.1: there is no resource class [b]é[/b]"


def test_audit_log_names_a_child_that_chose_its_handle(api, child):
    (record,) = api("audit list", search="child add", limit=1)
    assert record["arguments"]["handle"] == child.handle


def test_only_the_latest_refusals_are_kept(api, child, key):
    for number in range(23):
        with pytest.raises(NotPerformed):
            child.revoke(f"class{number}", key)
    exchanges = api("child exchanges", "registry", child.handle)
    assert [each["reason"].split()[-1] for each in exchanges] \
        == [f"class{number}" for number in range(22, 2, -1)]


def test_reason_that_is_cut_inside_a_character_is_kept(api, child):
    refuse(child, "a" + "é" * 200)
    assert api("child exchanges", "registry", child.handle)[0]["code"] == 1201


def test_stranger_leaves_no_record(api, child, enrol):
    assert child.post(enrol().sign(child.list_xml())).status == 400
    assert api("child exchanges", "registry", child.handle) == []


def test_child_is_failing_until_it_changes_something(api, child, key):
    refuse(child)
    child.list()
    assert listed(api, "failing_child")[child.handle]["detail"].startswith("1201: RFC 6492")
    assert listed(api, "failing_child", ca="ta") == {}
    child.issue("ta", key)
    assert child.handle not in listed(api, "failing_child")


def test_silent_children_are_counted_unless_suspended(api, sandbox, enrol):
    quiet, never, suspended, lively = (enrol() for _ in range(4))
    quiet.list()
    sandbox.hawser("child", "suspend", "registry", suspended.handle)
    sandbox.sql("UPDATE child SET created_at = created_at - interval '2 days';"
                "UPDATE peer SET last_sent = last_sent - interval '2 days'")
    lively.list()
    silent = listed(api, "silent_child")
    assert silent[quiet.handle]["time"] and silent[never.handle]["time"] is None
    assert not {suspended.handle, lively.handle} & silent.keys()
    (first,) = api("attention", kind="silent_child", limit=1)
    assert first["total"] == len(silent)
    assert listed(api, "silent_child", silence="3d") == {}


def test_identity_that_ends_soon_and_failed_job_are_listed(api, sandbox, child):
    mine = f"FROM child WHERE handle = '{child.handle}'"
    sandbox.sql("UPDATE peer_anchor SET not_after = now() + interval '9 days'"
                f" WHERE peer_id = (SELECT peer_id {mine});"
                "INSERT INTO job (kind, subject, due_at, attempts, error)"
                f" SELECT 'repair', id, now() + interval '1 day', 3, 'no luck' {mine}")
    assert list(listed(api, "expiring_identity")) == [child.handle]
    assert listed(api, "failed_job", ca="registry")["repair"]["detail"] == "no luck"


def test_search_finds_any_overlap_and_any_handle(api, enrol):
    api("allocation set", "registry", "s/one", resources="AS65000-AS65010, 10.1.0.0/16")
    api("allocation set", "registry", "s/two", resources="10.2.0.0-10.2.2.255, 2001:db9::/32")
    enrol(None, "s/bare")

    def found(**query):
        return {each["handle"]: each["resources"] for each in api("search", ca="registry", **query)}

    assert found(resources="AS65005") == {"s/one": "AS65005"}
    assert found(resources="10.2.2.9") == {"s/two": "10.2.2.9/32"}
    assert found(resources="10.0.0.0/8") == {"s/one": "10.1.0.0/16", "s/two": "10.2.0.0-10.2.2.255"}
    assert found(resources="2001:DB9:1::/48, AS65011") == {"s/two": "2001:db9:1::/48"}
    assert found(resources="10.0.0.0/8", search="s/t").keys() == {"s/two"}
    assert [(each["id"], each["enrolled"]) for each in api("search", search="s/")] \
        == [("registry/s/bare", True), ("registry/s/one", False), ("registry/s/two", False)]
    pages = api.pages("search", resources="10.0.0.0/8", limit=1)
    assert [[(each["id"], each["local_ca"]) for each in page] for page in pages] \
        == [[("ta/registry", "registry")], [("registry/s/one", None)],
            [("registry/s/two", None)], []]


def test_search_reads_past_its_first_batch(api):
    rows = "".join(f"m{n:05},AS{100000 + n}\n" for n in range(10001))
    api("allocation import", "registry", file="holder,resources\n" + rows, merge=True)
    found = api("search", ca="registry", resources="AS104999-AS105000, AS110000")
    assert [each["handle"] for each in found] == ["m04999", "m05000", "m10000"]


@pytest.mark.parametrize("command, parameters, mention", [
    ("search", {"resources": "10.0.0.1/8"}, "10.0.0.1/8"),
    ("search", {"resources": ""}, "give an AS number"),
    ("search", {"after": "x"}, "CA/HANDLE"),
    ("search", {"ca": "registry", "after": "ta/"}, "of CA registry"),
    ("attention", {"kind": "noisy"}, "silent_child"),
    ("attention", {"limit": 0}, "from 1 to 1000"),
])
def test_bad_query_is_refused(api, command, parameters, mention):
    reply = api.attempt(command, **parameters)
    assert reply.status == 400 and mention in reply.json["detail"]


def test_confined_front_records_refusals_and_the_rate_limit_once(sandbox, child):
    """This comes last: it leaves the sandbox with no API."""
    front.confine(sandbox)
    refuse(child)
    for _ in range(6):
        sandbox.sql("UPDATE peer SET rate_count = 1000,"
                    " rate_minute = floor(extract(epoch FROM now()) / 60)")
        try:
            child.list()  # It is answered only if the minute has just ended.
        except HttpError as refused:
            assert refused.reply.status == 503
    exchanges = sandbox.json("child", "exchanges", "registry", child.handle)
    minutes = [each["time"][:16] for each in exchanges if each["code"] == 503]
    assert minutes and len(set(minutes)) == len(minutes)
    assert exchanges[-1]["code"] == 1201
