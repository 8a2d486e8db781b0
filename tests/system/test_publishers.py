"""RFC 8181 as the server."""

import concurrent.futures
import contextlib
import random
import time
from xml.etree import ElementTree

import pytest

from support import bpki, cms, publisher as protocol
from support.child import SETUP_NAMESPACE, Child
from support.expect import bad_request, refusal
from support.publisher import Publisher, Reported, digest, message

A, B, C = (letter * 200 for letter in (b"a", b"b", b"c"))
LIST = message("<list/>")


@pytest.fixture
def new_publisher(sandbox, unique):
    made = []

    def make(*options, handle=None):
        made.append(protocol.enrol(sandbox, handle or unique("publisher"), *options))
        return made[-1]

    yield make
    for each in made:
        each.close()
        sandbox.hawser("publisher", "remove", each.handle, "--force", check=False)


@pytest.fixture
def alice(new_publisher):
    return new_publisher()


@contextlib.contextmanager
def reported(code, tag=None, mentions=""):
    with pytest.raises(Reported) as caught:
        yield
    assert (caught.value.code, caught.value.tag) == (code, tag), caught.value.text
    assert mentions in caught.value.text


def on_disk(sandbox, publisher):
    """Publishes. Returns each file's content and time, by its path below the base."""
    sandbox.hawser("publish")
    folder = sandbox.tree.resolve() / "publishers" / publisher.handle
    return {str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime)
            for path in folder.rglob("*") if path.is_file()}


def used(sandbox, publisher):
    report = sandbox.json("publisher", "show", publisher.handle)
    return report["objects"], report["bytes"]


def test_objects_are_published_replaced_listed_and_withdrawn(sandbox, alice, new_publisher):
    neighbour = new_publisher(handle=alice.handle + "-b")
    neighbour.change(neighbour.publish("a.roa", C))
    assert alice.repository == f"{sandbox.rsync_url}publishers/{alice.handle}/"
    assert alice.list() == {}
    alice.change()
    alice.change(alice.publish("a.roa", A), alice.publish("0/b.roa", B))
    assert alice.list() == {"a.roa": digest(A), "0/b.roa": digest(B)}
    assert {name: file[0] for name, file in on_disk(sandbox, alice).items()} == {
        "a.roa": A, "0/b.roa": B}

    alice.change(alice.publish("a.roa", C, A).replace(digest(A), digest(A).upper()),
                 alice.withdraw("0/b.roa", B))
    assert {name: file[0] for name, file in on_disk(sandbox, alice).items()} == {"a.roa": C}
    assert used(sandbox, alice) == (1, len(C))


def test_failed_hash_precondition_names_its_pdu_and_undoes_the_query(alice):
    alice.change(alice.publish("a.roa", A))
    for code, pdu in [
        ("object_already_present", alice.publish("a.roa", A, tag="<it>")),
        ("no_object_present", alice.publish("b.roa", B, A, tag="<it>")),
        ("no_object_present", alice.withdraw("b.roa", B, tag="<it>")),
        ("no_object_matching_hash", alice.publish("a.roa", C, B, tag="<it>")),
        ("no_object_matching_hash", alice.withdraw("a.roa", B, tag="<it>")),
        ("no_object_matching_hash",
         alice.withdraw("a.roa", A, tag="<it>").replace(digest(A), digest(A)[:16])),
    ]:
        with reported(code, "<it>"):
            alice.change(alice.publish("z.roa", C, tag="before"), pdu,
                         alice.withdraw("0.roa", C, tag="after"))
    assert alice.list() == {"a.roa": digest(A)}


def test_random_queries_agree_with_a_model(sandbox, alice):
    generator, model = random.Random(8181), {}
    for _ in range(60):
        draft, pdus, failing = dict(model), [], None
        for number in range(generator.randrange(5)):
            name, new = generator.choice(["a.roa", "b.cer", "a/a.mft"]), generator.choice(
                [A, B, C * 2, None])
            old = draft.get(name) if generator.random() < 0.9 else generator.choice([A, None])
            old = old or (None if new else B)
            if old != draft.get(name) and failing is None:
                failing = str(number)
            pdus.append(alice.publish(name, new, old, str(number)) if new
                        else alice.withdraw(name, old, str(number)))
            draft[name] = new
        try:
            alice.change(*pdus)
            assert failing is None
            model = {name: content for name, content in draft.items() if content}
        except Reported as report:
            assert report.tag == failing
        assert alice.list() == {name: digest(content) for name, content in model.items()}
    assert used(sandbox, alice) == (len(model), sum(map(len, model.values())))
    assert {name: file[0] for name, file in on_disk(sandbox, alice).items()} == model


def test_one_of_several_racing_queries_wins(sandbox, alice):
    second = int(time.time())

    def race(number):
        twin = Publisher(alice.handle, alice.tls_ca, alice.repository, alice.identity)
        twin.parent_anchor = alice.parent_anchor
        query = twin.sign(message(twin.publish("a.roa", A + bytes([number]))), second)
        with contextlib.closing(twin), contextlib.suppress(Reported):
            return twin.read(twin.post(query, alice.service_uri))

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        assert sum(map(bool, pool.map(race, range(6)))) == 1
    assert used(sandbox, alice) == (1, len(A) + 1)


def test_uri_outside_the_base_is_a_permission_failure_however_spelled(sandbox, alice):
    base = alice.repository
    for uri in [
        f"{sandbox.rsync_url}ta/ta.cer", base[:-1] + "x/a.roa", base[:-1] + ".roa", base[:-1], base,
        base.replace("rsync", "RSYNC") + "a.roa", base.replace("localhost", "LOCALHOST") + "a.roa",
        base.replace("rsync", "https") + "a.roa", f" {base}a.roa",
        *(base + path for path in [
            "../a.roa", "a/../../a.roa", "./a.roa", "..", ".a.roa", "%2e%2e/a.roa", "a%2Fb.roa",
            "%61.roa", "/a.roa", "a//b.roa", "a.roa/", "..\\a.roa", "a b.roa", "a.roa?x", "a.roa#x",
            "é.roa", "a" * 197 + ".roa", "a/" * 9 + "a.roa", ("a" * 150 + "/") * 4 + "a.roa"]),
    ]:
        for pdu in alice.publish(uri, A, tag="t"), alice.withdraw(uri, A, tag="t"):
            with reported("permission_failure", "t"):
                alice.change(pdu)
    longest = "a/" * 8 + "a" * 196 + ".roa"
    alice.change(alice.publish(longest, A))
    assert on_disk(sandbox, alice).keys() == {longest}


def test_name_that_could_be_both_file_and_folder_is_a_consistency_problem(alice):
    alice.change(alice.publish("a.roa", A), alice.publish("b/b.roa", B))
    for name in "a.roa/c.roa", "b", "c.d.roa":
        with reported("consistency_problem", ""):
            alice.change(alice.publish(name, C))


def test_object_that_validators_would_choke_on_is_an_other_error(alice):
    for size in 0, 99, 4_000_001:
        with reported("other_error", "", f"{size} bytes"):
            alice.change(alice.publish("a.roa", bytes(size)))
    alice.change(alice.publish("a.roa", bytes(100)), alice.publish("b.roa", bytes(4_000_000)))


def test_quota_judges_what_a_query_leaves(sandbox, new_publisher):
    alice = new_publisher("--max-objects", "2", "--max-bytes", "500")
    alice.change(alice.publish("a.roa", A), alice.publish("b.roa", B))
    with reported("other_error", mentions="3 objects would be past the quota of 2"):
        alice.change(alice.publish("c.roa", C[:100]))
    with reported("other_error", mentions="600 bytes would be past the quota of 500"):
        alice.change(alice.publish("a.roa", A * 2, A))
    alice.change(alice.publish("c.roa", C), alice.withdraw("a.roa", A))

    sandbox.hawser("publisher", "set", alice.handle, "--max-objects", "0", "--max-bytes", "0")
    alice.change(alice.publish("b.roa", A, B))
    report = sandbox.json("publisher", "set", alice.handle, "--max-objects", "default")
    assert (report["max_objects"], report["max_bytes"], report["objects"]) == (20000, 0, 2)
    refusal(sandbox.hawser("publisher", "set", alice.handle, "--max-objects", "100001",
                           check=False), "limit")


def test_xml_that_breaks_the_schema_is_an_xml_error(alice):
    good = alice.publish("a.roa", A)
    for xml in [b"<msg", b"<msg/>", message(good, version="3"), message("<success/>", type="reply"),
                message("<list/>", good), message(good, "<list/>"), message("<list/><list/>"),
                message(good.replace('tag=""', "")), message(good.replace("YWFh", "*", 1)),
                message(alice.withdraw("a.roa", A).replace(digest(A), "xyz")),
                b"<!DOCTYPE msg>" + LIST]:
        with reported("xml_error", mentions="RFC 8181"):
            alice.send(xml)
    assert alice.list() == {}


def test_unauthenticated_query_is_a_bad_cms_signature_that_costs_nothing(sandbox, alice):
    query = message(alice.publish("a.roa", A))
    now = int(time.time())
    stranger = cms.Draft(bpki.Identity(), query, now + 60).encode()
    with reported("bad_cms_signature"):
        alice.read(alice.post(stranger))
    alice.list()
    before = sandbox.json("publisher", "show", alice.handle)

    replies = [alice.post(body) for body in [
        stranger, alice.draft(query).change(signature=bytes(256)).encode(),
        alice.sign(query, now - 60)]]
    for reply, check in zip(replies, ["3.1.2(3)", "3.1.2(2)", "3.1.2(5)"]):
        assert check in reply.headers["Hawser-Reason"]
        with reported("bad_cms_signature"):
            alice.read(reply)
    assert len({reply.body for reply in replies}) == 1
    assert sandbox.json("publisher", "show", alice.handle) == before


def test_what_cannot_be_decoded_is_refused_by_http(sandbox, alice):
    assert "RFC 6492" in bad_request(alice.post(LIST))
    for path in "nobody", "", "%FF":
        bad_request(alice.post(alice.sign(LIST), f"{sandbox.url}/publication/{path}"))
    assert alice.post(b"", method="GET").status == 405
    assert alice.post(alice.sign(LIST), headers={"Content-Type": "text/xml"}).status == 415
    too_large = {"Content-Type": protocol.CONTENT_TYPE, "Content-Length": str(64 * 2**20 + 1)}
    assert alice.post(b"", headers=too_large).status == 413


def test_file_time_comes_from_the_content_and_always_moves_on(sandbox, alice):
    then, authority = 1_600_000_000, alice.identity.authority
    files = {"a.cer": authority.certify(alice.identity.key, not_before=then),
             "a.crl": authority.crl(this_update=then + 10),
             "a.mft": cms.Draft(alice.identity, A, then + 20).encode(),
             "far.crl": authority.crl(this_update=2**33), "noise.roa": A}
    start = int(time.time())
    alice.change(*(alice.publish(*file) for file in files.items()))
    times = {name: file[1] for name, file in on_disk(sandbox, alice).items()}
    assert start <= times.pop("far.crl") == times.pop("noise.roa") <= time.time()
    assert times == {"a.cer": then, "a.crl": then + 10, "a.mft": then + 20}

    alice.change(alice.publish("a.cer", files["a.cer"], files["a.cer"]),
                 alice.publish("a.crl", authority.crl(this_update=then), files["a.crl"]),
                 alice.withdraw("a.mft", files["a.mft"]))
    sandbox.hawser("publish")
    alice.change(alice.publish("a.mft", cms.Draft(alice.identity, B, then + 20).encode()))
    after = on_disk(sandbox, alice)
    assert [after[name][1] for name in sorted(times)] == [then, then + 11, then + 21]


def test_no_base_nests_in_another(sandbox, new_publisher, unique):
    stem = unique("nest")
    inner = new_publisher(handle=f"{stem}/a/b")
    inner.change(inner.publish("a.roa", A))
    new_publisher(handle=f"{stem}/a/b-c")
    for handle, reason in [(stem, "overlap"), (f"{stem}/a/b/c", "overlap"),
                           (f"{stem}/A/B", "overlap"), (f"{stem}/a/b", "already"),
                           (f"{stem}//a", "slash"), (f"/{stem}", "slash"), (f"{stem}/", "slash"),
                           ("..", "letters"), ("a" * 201, "limit")]:
        refusal(sandbox.hawser("publisher", "add", "--request", "-", "--handle", handle,
                               input=inner.request_xml(), check=False), reason)
    assert [each["handle"] for each in sandbox.json("publisher", "list", "--search", stem + "/")
            ] == [f"{stem}/a/b", f"{stem}/a/b-c"]


def test_removal_withdraws_objects_only_by_force(sandbox, alice):
    alice.change(alice.publish("a.roa", A))
    assert on_disk(sandbox, alice)
    refusal(sandbox.hawser("publisher", "remove", alice.handle, check=False), "--force")
    assert sandbox.json("publisher", "remove", alice.handle, "--force")["withdrawn"] == 1
    assert not on_disk(sandbox, alice)
    assert "no publisher" in bad_request(alice.post(alice.sign(LIST)))


def test_identity_is_replaced_and_times_are_reset(sandbox, new_publisher):
    alice = new_publisher("--ca", "ta")
    assert sandbox.json("publisher", "show", alice.handle)["ca"] == "ta"
    assert sandbox.json("publisher", "show", new_publisher().handle)["ca"] == "registry"
    alice.read(alice.post(alice.sign(LIST, int(time.time()) + 3600)))
    with reported("bad_cms_signature"):
        alice.list()
    sandbox.hawser("publisher", "reset-times", alice.handle)
    alice.list()

    old, alice.identity = alice.identity, bpki.Identity()
    response = sandbox.hawser("publisher", "replace-identity", alice.handle, "--request", "-",
                              "--overlap", "0s", input=alice.request_xml("new")).stdout
    alice.accept(response, "new")
    assert sandbox.hawser("publisher", "response", alice.handle).stdout == response
    alice.list()
    alice.identity = old
    with reported("bad_cms_signature"):
        alice.list()


def test_parent_response_offers_publication_when_asked(sandbox, unique):
    child = Child(unique("offered"), sandbox.tls_ca, None)
    offered = sandbox.hawser("child", "add", "registry", "--request", "-", "--offer",
                             input=child.request_xml())
    plain = sandbox.hawser("child", "response", "registry", child.handle)
    assert [len(ElementTree.fromstring(each.stdout).findall(f"{{{SETUP_NAMESPACE}}}offer"))
            for each in (offered, plain)] == [1, 0]
