"""Limits at ten times their size, and the edges that no test of the topic itself reaches.

The worker, the signer and the command run under a memory cap throughout.
"""

import concurrent.futures
import contextlib
import mmap
import os
import socket
import ssl
import time
import urllib.parse

import pytest

from support import cms, ocsp, publisher, x509
from support.api import Api
from support.child import CONTENT_TYPE, Child
from support.expect import bad_request, error_code, eventually, refusal, try_later
from support.interference import holding
from support.memory import MIB, cap, capped_hawser, is_sanitized, of_size
from support.parent import Parent
from support.sandbox import run
from support.updown import element

WORKER_CAP, SIGNER_CAP, COMMAND_CAP = 512 * MIB, 256 * MIB, 256 * MIB
THREADS = 8
RATE = 20

ROUTES = {
    "/updown/registry/nobody": (4 * MIB, "4 MiB"),
    "/ocsp": (64 * 1024, "64 KiB"),
    "/publication/nobody": (64 * MIB, "64 MiB"),
    "/api/v1/cas": (64 * MIB, "64 MiB"),
}


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    settings = {"worker.threads": THREADS, "service.requests_per_minute": RATE}
    with new_sandbox("limits", settings) as box:
        cap(box, "worker", WORKER_CAP)
        cap(box, "signer", SIGNER_CAP)
        yield box


def sparse(folder, size):
    path = folder / "zeros"
    path.touch()
    os.truncate(path, size)
    return path


def test_command_reads_a_file_at_its_limit_only_if_the_cap_has_room(sandbox, tmp_path):
    """Shows that this kernel enforces the cap, without which the tests below prove less."""
    file = sparse(tmp_path, 64 * MIB)
    refusal(capped_hawser(sandbox, COMMAND_CAP, "inspect", file, check=False), "not a certificate")
    if not is_sanitized():
        assert "memory" in capped_hawser(sandbox, 32 * MIB, "inspect", file, check=False).stderr


@pytest.mark.parametrize("limit, command", [
    (64 * MIB, ["inspect"]),
    (4 * MIB, ["child", "add", "registry", "--request"]),
    (1024 * MIB, ["allocation", "import", "registry"]),
], ids=["inspected", "set-up", "import"])
def test_file_past_its_limit_is_refused_by_name(sandbox, tmp_path, limit, command):
    for size in limit + 1, 10 * limit:
        refusal(capped_hawser(sandbox, COMMAND_CAP, *command, sparse(tmp_path, size), check=False),
                f"limit of {limit} bytes")


@pytest.mark.parametrize("framing", [[], ["-H", "Transfer-Encoding: chunked"]],
                         ids=["announced", "chunked"])
@pytest.mark.parametrize("path", ROUTES)
def test_body_of_ten_times_the_limit_gets_413(sandbox, tmp_path, path, framing):
    limit, name = ROUTES[path]
    reply = run(["curl", "--disable", "-sS", "--noproxy", "*", "--cacert", sandbox.tls_ca,
                 "-X", "POST", "-H", "Expect:", *framing, "-T", sparse(tmp_path, 10 * limit),
                 "-w", "%{http_code}", sandbox.url + path]).stdout
    assert reply.endswith("413") and name in reply


@pytest.mark.parametrize("payload, mention", [
    ("<a>" * 160 + "</a>" * 160, "limit of 16 levels"),
    (element("a", **{f"a{n}": "" for n in range(320)}), "limit of 32 attributes"),
    ("<a/>" * 500_000, "limit of 50000"),
], ids=["depth", "attributes", "nodes"])
def test_xml_of_ten_times_a_limit_is_refused_by_name(child, payload, mention):
    assert mention in bad_request(child.post(child.sign(child.xml("list", payload))))


def test_class_name_of_ten_times_the_schemas_limit_gets_1203(child, key):
    with error_code(1203, "1024"):
        child.issue("c" * 10240, key)


def test_ocsp_takes_64_kibibytes_and_not_1000_certificates(sandbox, child, key):
    serial = child.issue("ta", key).certificate.serial
    issuer = x509.Certificate(child.list()[0].issuer)
    one = ocsp.question(issuer, serial)
    largest = of_size(64 * 1024, lambda padding: ocsp.request(
        *[one] * 100, extensions=[x509.extension("1.3.6.1.4.1.32473.1", bytes(padding))]))
    assert ocsp.fetch(sandbox, largest).statuses == ["good"] * 100
    many = ocsp.request(*[ocsp.question(issuer, 1)] * 1000)
    assert ocsp.fetch(sandbox, many).status == "malformed_request"
    assert "1000 certificates are asked about" in sandbox.log("worker")


def test_ten_times_a_quota_changes_nothing(sandbox, unique):
    with contextlib.closing(publisher.enrol(
            sandbox, unique("quota"), "--max-objects", "100", "--max-bytes", "100000")) as client:
        def publish(count, size):
            client.change(*(client.publish(f"{n}.roa", bytes(size)) for n in range(count)))

        with pytest.raises(publisher.Reported, match="1000 objects .* quota of 100$"):
            publish(1000, 100)
        with pytest.raises(publisher.Reported, match="1000000 bytes .* quota of 100000$"):
            publish(100, 10000)
        assert client.list() == {}
        publish(100, 1000)
        assert len(client.list()) == 100


def test_parent_may_answer_with_32_mebibytes_and_no_more(sandbox):
    def poll():
        return capped_hawser(sandbox, COMMAND_CAP, "parent", "poll", "registry", "upstream",
                             check=False)

    with Parent() as parent:
        parent.adopt(sandbox, "registry")
        try:
            parent.encode = lambda draft: of_size(32 * MIB, lambda padding: cms.Draft(
                parent.identity, draft.content + b" " * padding, int(time.time())).encode())
            result = poll()
            assert result.returncode == 0, result.stderr
            # One chunk, so that no header announces the size.
            for size in 32 * MIB + 1, 320 * MIB:
                body = mmap.mmap(-1, size + 16, flags=mmap.MAP_PRIVATE)
                body.write(b"%x\r\n" % size)
                parent.http = lambda: (
                    200, {"Content-Length": 1, "Transfer-Encoding": "chunked"}, body)
                refusal(poll(), f"past the limit of {32 * MIB}")
        finally:
            sandbox.hawser("parent", "remove", "registry", "upstream", "--force", "--abandon")


@pytest.mark.parametrize("start, end, mention", [
    (b'{"file":[', b"{}]}", "limit of 1000"),
    (b"[", b"{}]", "file:1: "),
], ids=["parameters", "table"])
def test_api_body_of_64_mebibytes_is_not_built_in_memory(sandbox, unique, start, end, mention):
    body = (start + b'{"a":0},' * (8 * MIB - 2) + end).ljust(64 * MIB)
    reply = Api(sandbox, unique("bulk"), "admin").send(
        "POST", "/cas/registry/imports", body, {"Content-Type": "application/json"})
    assert 400 <= reply.status < 500 and mention in reply.json["detail"]


def test_commas_inside_a_parameter_are_not_counted_as_values(sandbox, unique):
    table = 'holder,as\n' + "".join(f'"h{n}",{n}\n' for n in range(1, 2001))
    reply = Api(sandbox, unique("bulk"), "admin").send(
        "POST", "/cas/registry/imports", {"file": table, "dry_run": True, "merge": True})
    assert (reply.status, reply.json["added"]) == (200, 2000)


def test_stalled_requests_do_not_hold_up_another_child(sandbox, enrol, key):
    slow, other = enrol(), enrol()
    url = urllib.parse.urlsplit(slow.service_uri)
    body = slow.sign(slow.list_xml())
    request = (f"POST {url.path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: {CONTENT_TYPE}\r\n"
               f"Content-Length: {len(body)}\r\n\r\n").encode() + body
    context = ssl.create_default_context(cafile=sandbox.tls_ca)
    with contextlib.ExitStack() as connections:
        for number in range(10 * THREADS):
            last = connections.enter_context(context.wrap_socket(
                socket.create_connection((url.hostname, url.port)), server_hostname=url.hostname))
            last.sendall(request[:-1] if number % 2 else request[:20])
        other.issue("ta", key)
        # It was still waiting, so the other child was not served by its timing out.
        last.sendall(request[-1:])
        assert last.recv(12) == b"HTTP/1.1 200"


def test_largest_requests_at_once_are_all_answered(sandbox, enrol, key):
    heavy, other = enrol(), enrol()
    request = of_size(4 * MIB, lambda padding: heavy.sign(heavy.xml("list", " " * padding)))

    def post(_):
        with contextlib.closing(Child(heavy.handle, heavy.tls_ca, None, heavy.identity)) as sender:
            return sender.post(request, heavy.service_uri).status

    with concurrent.futures.ThreadPoolExecutor(2 * THREADS) as pool:
        statuses = pool.map(post, range(2 * THREADS))
        other.issue("ta", key)
        assert set(statuses) == {200}


def test_large_publications_that_wait_do_not_hold_up_a_child(sandbox, unique, child, key):
    client = publisher.enrol(sandbox, unique("large"))
    request = client.sign(publisher.message(element("list")) + b" " * (4 * MIB))

    def post():
        sender = publisher.Publisher(client.handle, client.tls_ca, None, client.identity)
        with contextlib.closing(sender):
            return sender.post(request, client.service_uri)

    with concurrent.futures.ThreadPoolExecutor(2 * THREADS) as pool:
        with holding(sandbox, f"SELECT 1 FROM publisher WHERE handle = '{client.handle}'"
                              " FOR UPDATE"):
            pending = [pool.submit(post) for _ in range(2 * THREADS)]
            eventually(lambda: sum(not each.done() for each in pending) <= THREADS // 4)
            child.issue("ta", key)
            turned_away = [each for each in pending if each.done()]
        for each in turned_away:
            try_later(each.result())
        assert [each.result().status for each in pending if each not in turned_away] == [200] * 2
    assert post().status == 200


@pytest.mark.parametrize("column, edge", [("entries", 75_000), ("size", 3_000_000)])
def test_status_fails_past_three_quarters_of_what_validators_take(sandbox, column, edge):
    """tests/slow makes manifests of these sizes. Here only the recorded size changes."""
    def warns(value):
        sandbox.sql(f"UPDATE point SET {column} = {value} FROM ca_key JOIN ca ON ca.id = ca_id"
                    " WHERE ca_key.id = key_id AND handle = 'ta'")
        return "CA ta nears the size" in sandbox.hawser("status", check=False).stdout

    assert [warns(edge + 1), warns(10 * edge), warns(edge)] == [True, True, False]


def test_child_at_ten_times_its_rate_gets_its_share_and_no_more(enrol):
    eager, other = enrol(), enrol()
    request = eager.sign(eager.list_xml())
    first_minute = int(time.time()) // 60
    replies = [eager.post(request) for _ in range(10 * RATE)]
    minutes = int(time.time()) // 60 - first_minute + 1
    refused = [reply for reply in replies if reply.status != 200]
    assert RATE <= len(replies) - len(refused) <= RATE * minutes
    for reply in refused:
        try_later(reply)
    assert len(other.list()) == 1
