"""A hosted CA gets its BPKI identity when its request is first asked for, and keeps it."""

import concurrent.futures
import re

import pytest

from support.api import Api
from support.expect import eventually, refusal
from support.interference import holding

REQUESTS = {"parent request": "child_request", "repository request": "publisher_request"}


@pytest.fixture(scope="module")
def upstream(new_sandbox):
    with new_sandbox("identity-upstream") as box:
        yield box


@pytest.fixture(scope="module")
def sandbox(new_sandbox, upstream):
    with new_sandbox("identity", {"client.tls_ca_file": upstream.tls_ca}) as box:
        yield box


@pytest.fixture
def hosted(sandbox, unique):
    handle = unique("member")
    sandbox.hawser("allocation", "set", "registry", handle, "AS64496")
    sandbox.hawser("hosted", "add", "registry", handle)
    return handle


@pytest.fixture
def key_count(pkcs11_tool):
    return lambda: pkcs11_tool("--list-objects", "--type=privkey").count("Object;")


def anchor(request):
    return "".join(re.search(r"bpki_ta>([^<]+)<", request)[1].split())


def logged(sandbox, ca):
    records = sandbox.json("audit", "list", "--ca", ca)
    return [(each["operation"], each["actor"]) for each in records]


@pytest.mark.parametrize("first", REQUESTS)
def test_every_request_has_the_same_identity(sandbox, hosted, key_count, first):
    before = key_count()
    printed = [sandbox.hawser(*command.split(), hosted).stdout for command in (first, *REQUESTS)]
    assert len(set(map(anchor, printed))) == 1
    assert key_count() == before + 2
    assert [operation for operation, _ in logged(sandbox, hosted)] == [first]


@pytest.mark.parametrize("command", REQUESTS)
def test_viewer_is_told_the_cure_and_makes_no_key(sandbox, hosted, key_count, command):
    viewer = Api(sandbox, f"{hosted}-viewer", "viewer")
    operator = Api(sandbox, f"{hosted}-operator", "operator", "--ca", hosted)
    before = key_count()
    reply = viewer.attempt(command, hosted)
    assert reply.status == 422 and key_count() == before
    assert f'run "{command}" once' in reply.json["detail"] and "operator" in reply.json["detail"]
    assert operator(command, hosted) == viewer(command, hosted)
    assert logged(sandbox, hosted)[0] == (command, f"token {hosted}-operator")


def test_calls_at_the_same_time_make_one_identity(sandbox, hosted, key_count):
    api = Api(sandbox, hosted, "operator")
    before = key_count()
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'" \
        " AND query LIKE 'SELECT FROM ca %'"
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        with holding(sandbox, f"SELECT FROM ca WHERE handle = '{hosted}' FOR NO KEY UPDATE"):
            calls = {pool.submit(ask, command): field for command, field in REQUESTS.items()
                     for ask in (lambda name: api(name, hosted),
                                 lambda name: sandbox.json(*name.split(), hosted))}
            eventually(lambda: int(sandbox.sql(waiting)) >= len(calls))
        assert len({anchor(call.result()[field]) for call, field in calls.items()}) == 1
    assert key_count() == before + 2
    assert len(logged(sandbox, hosted)) == 1


def test_requests_work_at_a_parent_and_at_a_publication_server(sandbox, upstream, hosted):
    def answer(command, *words):
        request = sandbox.hawser(*command.split(), hosted).stdout
        return upstream.hawser(*words, "--request", "-", input=request).stdout

    upstream.hawser("allocation", "set", "registry", hosted, "AS64510")
    responses = {"parent": answer("parent request", "child", "add", "registry"),
                 "repository": answer("repository request", "publisher", "add")}
    sandbox.hawser("parent", "add", hosted, "--response", "-", "--name", "up",
                   input=responses["parent"])
    (key,) = sandbox.json("parent", "poll", hosted, "up")["keys"]
    assert (key["certified"], key["resources"]) == (True, "AS64510")
    sandbox.hawser("repository", "add", hosted, "--response", "-", input=responses["repository"])
    eventually(lambda: upstream.json("publisher", "show", hosted)["objects"])

    sandbox.hawser("allocation", "set", "registry", "nameless", "AS64497")
    sandbox.hawser("hosted", "add", "registry", "nameless")
    for noun, response in responses.items():
        refusal(sandbox.hawser(noun, "add", "nameless", "--response", "-", input=response,
                               check=False), "no BPKI identity", f"hawser {noun} request nameless")


def test_renewing_an_identity_that_is_not_there_makes_just_that(sandbox, hosted):
    keys = sandbox.json("ca", "renew-identity", hosted)["keys"]
    assert sorted(each["purpose"] for each in keys) == ["bpki-anchor", "bpki-message", "resource"]
