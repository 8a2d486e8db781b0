"""RFC 6492 3.2, 3.6 and 3.7: the XML envelope, the order of checks, and the schema."""

import re

import pytest

from support import bpki, csr, updown
from support.expect import bad_request
from support.keys import new_key
from support.updown import element

SKI = "A" * 27


def failing(child, key, checks):
    """An issue request that fails exactly these numbered checks of 3.2."""
    xml = child.xml("issue", updown.request("ta", csr.build(key, child.sia(key))),
                    sender="nobody" if 3 in checks else child.handle,
                    version="2" if 7 in checks else "1")
    draft = child.draft(xml + b"<" if 2 in checks else xml,
                        child.last_sent + (-1 if 6 in checks else 1000))
    if 1 in checks:
        draft.version = 1
    if 4 in checks:
        draft.signature = bytes(256)
    if 5 in checks:
        draft.certificates = [child.identity.authority.certify(draft.key, not_after=10**9)]
    return draft.encode()


def test_checks_run_in_the_stated_order(child, key):
    child.list()
    alone = [bad_request(child.post(failing(child, key, [check]))) for check in range(1, 7)]
    first_of_many = [bad_request(child.post(failing(child, key, range(check, 8))))
                     for check in range(1, 7)]
    assert [reason.partition("it is now")[0] for reason in first_of_many] == [
        reason.partition("it is now")[0] for reason in alone]
    assert len(set(alone)) == 6
    assert all("RFC 6492 3." in reason for reason in alone)


@pytest.mark.parametrize("check", range(1, 7))
def test_failed_check_changes_nothing(child, key, show, evidence, check):
    child.issue("ta", new_key())
    before = show(child), evidence(child)
    bad_request(child.post(failing(child, key, [check])))
    assert (show(child), evidence(child)) == before
    assert child.read(child.post(failing(child, key, []))).type == "issue_response"


def test_failed_check_is_logged_with_the_child_and_the_reason(sandbox, child):
    child.list()
    reason = bad_request(child.post(child.sign(child.list_xml(), child.last_sent - 1)))
    lines = (sandbox.log("worker") + sandbox.log("worker2")).splitlines()
    assert any(child.handle in line and reason in line for line in lines)


@pytest.mark.parametrize("spoil", [
    pytest.param(lambda xml: b"", id="empty"),
    pytest.param(lambda xml: xml[:-3], id="truncated"),
    pytest.param(lambda xml: xml + b"<message/>", id="two roots"),
    pytest.param(lambda xml: xml + b"\0", id="NUL"),
    pytest.param(lambda xml: xml.replace(b"</", b"\xff</"), id="not UTF-8"),
    pytest.param(lambda xml: xml.replace(b"type=", b'type="list" type='), id="attribute twice"),
    pytest.param(lambda xml: xml.replace(b"</", b"&undefined;</"), id="undefined entity"),
    pytest.param(lambda xml: xml.replace(b"\n", b'<!DOCTYPE message [<!ENTITY a "">]>'), id="DTD"),
])
def test_xml_must_be_well_formed(child, spoil):
    bad_request(child.post(child.sign(spoil(child.list_xml()))))


@pytest.mark.parametrize("attributes", [
    {"sender": "nobody"}, {"sender": None}, {"sender": ""}, {"sender": "x" * 5000},
    {"sender": "a\nb"}, {"recipient": "ta"}, {"recipient": "REGISTRY"}, {"recipient": None},
    {"xmlns": None}, {"xmlns": updown.NAMESPACE.rstrip("/")},
], ids=lambda attributes: repr(attributes)[:40])
def test_sender_and_recipient_must_be_the_agreed_names(child, attributes):
    bad_request(child.post(child.sign(child.xml("list", **attributes))))


def test_sender_must_be_the_child_of_the_url(enrol):
    identity = bpki.Identity()
    child, twin = enrol(identity=identity), enrol(identity=identity)
    bad_request(child.post(child.sign(twin.list_xml())))


@pytest.mark.parametrize("version", ["2", "0", "-1", "1.0", "one", "", "4294967297", None])
def test_other_version_gets_1102_with_http_400(child, version):
    reply = child.post(child.sign(child.xml("list", version=version)))
    assert (reply.status, child.read(reply).status) == (400, 1102)


def test_version_is_checked_before_the_schema(child, key, show):
    assert child.send(child.xml("renew", "<new/>", version="2", new="1")).status == 1102
    assert child.read(child.post(failing(child, key, [7]))).status == 1102
    assert show(child)["keys"] == []


@pytest.mark.parametrize("kind", ["renew", "LIST", "", None])
def test_unknown_type_gets_1103(child, kind):
    assert child.send(child.xml(kind)).status == 1103


@pytest.mark.parametrize("kind, payload", [
    ("list_response", ""), ("issue_response", ""), ("error_response", element("status", "2001")),
    ("revoke_response", element("key", class_name="ta", ski=SKI))])
def test_response_sent_as_a_request_gets_1103(child, kind, payload):
    assert child.send(child.xml(kind, payload)).status == 1103


# Each takes a valid request, whose first end tag closes its innermost element.
UNKNOWN = {
    "attribute of message": lambda xml: xml.replace(b"<message ", b'<message new="1" '),
    "foreign attribute": lambda xml: xml.replace(b"<message ", b'<message xml:lang="en" '),
    "innermost attribute": lambda xml: re.sub(rb"(<\w+)( [^<]*</)", rb'\1 new="1"\2', xml, 1),
    "element in message": lambda xml: xml.replace(b"</message>", b"<new/></message>"),
    "foreign element": lambda xml: xml.replace(b"</message>", b'<a xmlns="urn:a"/></message>'),
    "innermost element": lambda xml: xml.replace(b"</", b"<new/></", 1),
    "text": lambda xml: xml.replace(b"</message>", b"text</message>"),
}


@pytest.mark.parametrize("addition", UNKNOWN)
def test_unknown_element_or_attribute_gets_1203_in_an_issue_and_1103_elsewhere(
        child, key, addition):
    add = UNKNOWN[addition]
    issued = child.issue("ta", key)
    assert child.send(add(child.list_xml())).status == 1103
    assert child.send(add(child.revoke_xml("ta", key))).status == 1103
    assert child.send(add(child.issue_xml("ta", new_key()))).status == 1203
    assert child.list()[0].issued == [issued]


@pytest.mark.parametrize("payload", [
    pytest.param("", id="no key"),
    pytest.param(element("key", class_name="ta", ski=SKI) * 2, id="two keys"),
    pytest.param(element("key", class_name="ta"), id="no ski"),
    pytest.param(element("key", ski=SKI), id="no class"),
    pytest.param(element("key", class_name="ta", ski=SKI[1:]), id="short ski"),
    pytest.param(element("key", class_name="ta", ski="A" * 1025), id="long ski"),
    pytest.param(element("key", class_name="c" * 1025, ski=SKI), id="long class"),
])
def test_revoke_against_the_schema_gets_1103(child, payload):
    assert child.send(child.xml("revoke", payload)).status == 1103


@pytest.mark.parametrize("payload", [
    pytest.param(lambda request: "", id="no request"),
    pytest.param(lambda request: updown.request("ta", request) * 2, id="two requests"),
    pytest.param(lambda request: updown.request(None, request), id="no class"),
    pytest.param(lambda request: updown.request("", request), id="empty class"),
    pytest.param(lambda request: updown.request("c" * 1025, request), id="long class"),
    pytest.param(lambda request: updown.request("ta", b""), id="no CSR"),
    pytest.param(lambda request: updown.request("ta", bytes(512001)), id="long CSR"),
    pytest.param(lambda request: element("request", "!!!!!!!!", class_name="ta"), id="not base64"),
    pytest.param(lambda request: updown.request("ta", request, asn="AS64496"), id="AS pattern"),
    pytest.param(lambda request: updown.request("ta", request, asn="1, 3"), id="space"),
    pytest.param(lambda request: updown.request("ta", request, ipv4="::/0"), id="IPv4 pattern"),
    pytest.param(lambda request: updown.request("ta", request, ipv6="::1.2.3.4/128"),
                 id="IPv6 pattern"),
])
def test_issue_against_the_schema_gets_1203(child, key, payload):
    assert child.send(child.xml("issue", payload(csr.build(key, child.sia(key))))).status == 1203


def test_requested_set_may_have_512000_characters_and_no_more(child, key):
    most = "64496," + ",".join(map(str, range(100000, 246282, 2)))
    assert len(most + ",1000000") == 512000
    assert child.issue("ta", key, asn=most + ",1000000").requested == {"as": most + ",1000000"}
    assert child.send(child.issue_xml("ta", key, asn=most + ",10000000")).status == 1203


@pytest.mark.parametrize("respell", [
    pytest.param(lambda xml: xml.partition(b"\n")[2], id="no declaration"),
    pytest.param(lambda xml: b"\xef\xbb\xbf" + xml, id="byte order mark"),
    pytest.param(lambda xml: xml.decode().replace("UTF-8", "UTF-16").encode("utf-16"), id="UTF-16"),
    pytest.param(lambda xml: xml.replace(b'"', b"'"), id="single quotes"),
    pytest.param(lambda xml: xml.replace(b"><", b">\r\n <!-- note --> <"), id="comments"),
    pytest.param(lambda xml: re.sub(rb"([A-Za-z0-9+/]{64})", rb"\1\n\t", xml), id="folded base64"),
    pytest.param(lambda xml: xml.replace(b'"ta"', b'" &#116;a "'), id="token with spaces"),
    pytest.param(lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1u:", xml).replace(b"xmlns", b"xmlns:u"),
                 id="namespace prefix"),
])
def test_any_spelling_of_the_same_document_is_accepted(child, key, respell):
    assert child.send(respell(child.issue_xml("ta", key))).type == "issue_response"


@pytest.mark.parametrize("class_name", ["<a href='x'>&\"", "klasse-\xe6\U0001f4a5", "c" * 1024],
                         ids=["markup", "not ASCII", "longest"])
def test_description_stays_short_plain_english_whatever_it_quotes(child, key, class_name):
    headers = {"Content-Type": "application/rpki-updown", "Accept-Language": "fr"}
    reply = child.post(child.sign(child.issue_xml(class_name, key)), headers=headers)
    assert child.read(reply).status == 1201
