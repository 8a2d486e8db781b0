"""RFC 6492 section 3: the HTTP exchange, and one request at a time."""

import concurrent.futures
import copy
import urllib.parse

import pytest

from support.child import CONTENT_TYPE, Child
from support.expect import bad_request
from support.interference import held_open
from support.keys import new_key

MIB = 1024 * 1024


def at_worker(sandbox, child, number):
    return sandbox.worker_url(number) + urllib.parse.urlsplit(child.service_uri).path


def test_post_gets_a_signed_response_of_the_same_media_type(child):
    reply = child.post(child.sign(child.list_xml()))
    assert (reply.status, reply.headers["Content-Type"]) == (200, CONTENT_TYPE)
    assert child.read(reply).type == "list_response"


def test_chunked_request_is_answered(child):
    request = child.sign(child.list_xml())
    assert child.read(child.post(iter([request[:100], request[100:]]))).type == "list_response"


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_other_methods_are_refused(child, method):
    reply = child.post(None, method=method)
    assert (reply.status, reply.headers["Allow"]) == (405, "POST")


@pytest.mark.parametrize("media_type", [None, "text/xml", CONTENT_TYPE + "s"])
def test_other_media_types_are_refused(child, show, media_type):
    headers = {"Content-Type": media_type} if media_type else {}
    assert child.post(child.sign(child.list_xml()), headers=headers).status == 415
    assert show(child)["last_received"] is None


def test_media_type_is_read_without_regard_to_case(child):
    reply = child.post(child.sign(child.list_xml()), headers={"Content-Type": CONTENT_TYPE.upper()})
    assert child.read(reply).type == "list_response"


def test_request_limit_is_four_mebibytes(child):
    def padded(size):
        trial = child.sign(child.xml("list", " " * MIB))
        return child.sign(child.xml("list", " " * (MIB + size - len(trial))))

    assert child.read(child.post(padded(4 * MIB))).type == "list_response"
    assert child.post(padded(4 * MIB + 1)).status == 413


@pytest.mark.parametrize("path", ["registry/nobody", "nowhere/{}", "ta/{}", "registry/%27%3B--"])
def test_url_of_an_unknown_ca_or_child_is_refused(sandbox, child, path):
    url = f"{sandbox.url}/updown/{path.format(child.handle)}"
    bad_request(child.post(child.sign(child.list_xml()), url))


def test_handle_with_a_slash_is_served(sandbox, enrol, unique, key):
    child = enrol(handle=unique("lir/branch"))
    assert child.service_uri == f"{sandbox.url}/updown/registry/{child.handle.replace('/', '%2F')}"
    child.issue("ta", key)


@pytest.mark.parametrize("second_worker", [1, 2], ids=["same process", "another process"])
def test_request_in_parallel_gets_1101(sandbox, enrol, key, second_worker):
    child, other = enrol(), enrol()
    request = child.sign(child.issue_xml("ta", key))
    url = at_worker(sandbox, child, second_worker)
    first_reader = copy.copy(child)  # the first response is read last, out of signing order
    with held_open(sandbox, child, request, at_worker(sandbox, child, 1)) as first:
        for xml in (child.list_xml(), child.issue_xml("ta", key), child.revoke_xml("ta", key)):
            assert child.read(child.post(child.sign(xml), url)).status == 1101
        assert len(other.list()) == 1
    assert first_reader.read(first.result()).classes == child.list()


def test_unauthenticated_request_in_parallel_is_not_answered_with_1101(sandbox, child, key):
    request = child.sign(child.issue_xml("ta", key))
    with held_open(sandbox, child, request):
        bad_request(child.post(child.draft(child.list_xml()).change(signature=bytes(256)).encode()))


def test_next_request_may_follow_a_response_at_once_on_another_worker(sandbox, child):
    for turn in range(100):
        reply = child.post(child.sign(child.list_xml()), at_worker(sandbox, child, 1 + turn % 2))
        assert child.read(reply).type == "list_response"


def test_children_in_parallel_are_all_served(enrol):
    def cycle(child):
        keys = [new_key() for _ in range(4)]
        issued = [child.issue("ta", key) for key in keys]
        child.revoke("ta", keys[0])
        return {each.der for each in issued[1:]}, {each.der for each in child.list()[0].issued}

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        for expected, listed in pool.map(cycle, [enrol() for _ in range(6)]):
            assert listed == expected


def test_two_children_racing_for_one_key_have_one_winner(enrol):
    children = [enrol(), enrol()]
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for _ in range(8):
            key = new_key()
            requests = [each.issue_xml("ta", key) for each in children]
            responses = pool.map(Child.send, children, requests)
            assert {response.status for response in responses} == {None, 1204}
