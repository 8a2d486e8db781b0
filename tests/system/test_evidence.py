"""Every authenticated request that changes something is kept, with its response."""

import base64
import time

from support.expect import error_code, refusal
from support.updown import parse_time


def test_request_and_response_are_kept_byte_for_byte(sandbox, child, key, evidence):
    started = int(time.time())
    exchanges = []
    for kind, xml in (("issue", child.issue_xml("ta", key)),
                      ("issue", child.issue_xml("ta", key, asn="")),
                      ("revoke", child.revoke_xml("ta", key))):
        request = child.sign(xml)
        exchanges.append((kind, request, child.post(request).body))

    kept = [sandbox.json("evidence", "show", str(each["id"])) for each in evidence(child)]
    assert [(each["type"], base64.b64decode(each["request"]), base64.b64decode(each["response"]))
            for each in kept] == exchanges
    assert all(started <= parse_time(each["time"]) <= time.time() for each in kept)


def test_change_of_the_requested_set_alone_is_kept(child, key, evidence):
    assert child.issue("ta", key).der == child.issue("ta", key, ipv6="::/0").der
    assert len(evidence(child)) == 2


def test_requests_that_change_nothing_are_not_kept(child, key, evidence):
    child.issue("ta", key)
    child.issue("ta", key)
    child.list()
    with error_code(1301):
        child.revoke("nowhere", key)
    assert [each["type"] for each in evidence(child)] == ["issue"]


def test_evidence_outlives_the_child(sandbox, child, key, evidence):
    child.issue("ta", key)
    number = str(evidence(child)[0]["id"])
    kept = sandbox.json("evidence", "show", number)
    sandbox.hawser("child", "remove", "registry", child.handle)
    assert sandbox.json("evidence", "show", number) == kept


def test_unknown_evidence_is_refused(sandbox):
    refusal(sandbox.hawser("evidence", "show", "987654321", check=False), "987654321")
