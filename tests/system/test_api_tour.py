"""Every route of the API succeeds once, and each response is as the description says."""

import contextlib
import re

import jsonschema
import pytest
from test_offline import Machine

from support import routers
from support.api import Api, fetch
from support.child import Child, enrol
from support.keys import new_key
from support.publisher import Publisher

SETTINGS = {"repository.interval": "1h", "brake.holders": 1}
SUMS = f"{'ab' * 32}  letter.txt\n"


@pytest.fixture(scope="module")
def upstream(new_sandbox):
    with new_sandbox("api-upstream") as box:
        yield box


@pytest.fixture(scope="module")
def sandbox(new_sandbox, upstream):
    with new_sandbox("api-tour", SETTINGS | {"client.tls_ca_file": upstream.tls_ca}) as box:
        yield box


def visit_children(api, sandbox):
    api("allocation set", "registry", "alice", resources="AS64496, 192.0.2.0/24")
    with contextlib.closing(Child("alice", sandbox.tls_ca, f"{sandbox.rsync_url}absent/")) as alice:
        alice.accept(api("child add", "registry", request=alice.request_xml())["parent_response"])
        api("child show", "registry", "alice")
        retired = new_key()
        alice.issue("ta", retired)
        alice.revoke("ta", retired)
        alice.issue("ta", new_key(), ipv4="")
    api("child exchanges", "registry", "alice")
    api("child response", "registry", "alice")
    api("evidence show", api("child evidence", "registry", "alice")[0]["id"])
    api("allocation transfer", "registry", **{"from": "alice"}, to="bob", resources="AS64496",
        grace="1d")
    api("grace list", "registry")
    successor = Child("alice", sandbox.tls_ca, alice.repository)
    api("child replace-identity", "registry", "alice", request=successor.request_xml())
    api("child reset-times", "registry", "alice", received=True)
    api("child suspend", "registry", "alice")
    api("child show", "registry", "alice")
    api("child list", "registry")
    api("child resume", "registry", "alice")
    api("grace end", "registry", "alice")
    api("child remove", "registry", "alice")


def visit_brakes(api, sandbox):
    api("allocation set", "registry", "nir", resources="10.0.0.0/16")
    api("ca create", ca="nir", parent="registry")
    table = "holder,resources\n" + "".join(f"m{n},10.0.{n}.0/24\n" for n in range(4))
    faulty = api("allocation import", "nir", file=table + "x,10.0.0.0/25\ny,11.0.0.0/8\n",
                 dry_run=True)
    assert faulty["overlaps"] and faulty["not_held"]
    api("allocation import", "nir", file=table)
    api("allocation export", "nir")
    for number in range(3):
        with contextlib.closing(enrol(sandbox, f"m{number}", ca="nir")) as member:
            member.issue("registry", new_key())
    api("publish")

    def hold():
        held = api.attempt("allocation import", "nir", file="holder,resources\nm3,10.0.3.0/24\n")
        assert held.status == 409 and held.json["result"]["held"]
        return api("import list", "nir")[0]["code"]

    api("import discard", "nir", hold())
    code = hold()
    assert [(each["kind"], each["subject"]) for each in api("attention", ca="nir")] \
        == [("held_import", code)]
    pages = [page["differences"] for page in api.pages("import show", "nir", code, limit=2)]
    assert [[each["handle"] for each in page] for page in pages] == [["m0", "m1"], ["m2"]]
    api("import confirm", "nir", code)
    api("publish")

    api("allocation import", "nir", file=table)
    for number in range(3):
        with contextlib.closing(enrol(sandbox, f"n{number}", f"10.0.1{number}.0/24", "nir")) as one:
            one.issue("registry", new_key())
    api("publish")
    for number in range(3):
        api("allocation set", "nir", f"n{number}", resources="")
    assert "brake" in api.attempt("publish").json["detail"]
    assert "hawser_withdrawals_held 1\n" in fetch(sandbox, "/metrics").text
    assert [each["kind"] for each in api("attention")] == ["held_withdrawal"]
    api("withdrawal confirm", "nir", code=api("withdrawal show", "nir")["code"])
    api("withdrawal show", "nir")


def visit_hosted(api, sandbox):
    api("allocation set", "registry", "carol", resources="AS64500-AS64501, 198.51.100.0/24")
    api("hosted add", "registry", "carol")
    api("hosted add-all", "registry", dry_run=True)
    api("hosted add-all", "registry")
    api("roa add", "carol", asn="AS64500", prefix="198.51.100.0/24")
    api("roa add", "carol", asn="AS64500", prefix="203.0.113.0/24")
    roas = "ASN,IP Prefix,Max Length\nAS64501,198.51.100.0/25,26\n"
    assert api("roa import", "carol", file=roas + "AS1,11.0.0.0/8,8\n", dry_run=True)["uncovered"]
    api("roa import", "registry", file=roas, hosted=True)
    for asn in ("AS64500", "AS64501"):
        api("aspa set", "carol", asn, providers="AS64497")
        api("router add", "carol", asn, csr=routers.request()[1].decode())
        api("checklist sign", "carol", resources=asn, sums=SUMS)
    api("tak set", "ta", comments="The sandbox")
    api("publish")
    api("tak list", "ta")
    api("roa export", "carol")
    api("roa export", "registry", hosted=True)


def visit_lists(api):
    for holder in ("m0", "m1"):
        api("allocation set", "nir", holder, resources="", grace="1d")
    arguments = {"ca list": [], "token list": [], "publisher list": [], "audit list": [],
                 "search": [], "grace list": ["nir"],
                 "allocation list": ["nir"], "child list": ["nir"], "hosted list": ["registry"],
                 "child evidence": ["registry", "alice"], "roa list": ["carol"],
                 "aspa list": ["carol"], "router list": ["carol"], "checklist list": ["carol"]}
    paged = {name for name, each in api.operations.items() if "headers" in each["responses"]["200"]}
    assert paged == arguments.keys() | {"import show"}
    for command, path in arguments.items():
        whole = api(command, *path, limit=1000)
        assert len(whole) > 1, command
        size = len(whole) // 3 or 1
        pages = list(api.pages(command, *path, limit=size))
        assert sum(pages, []) == whole and max(map(len, pages)) == size, command


def visit_removals(api):
    api("roa remove", "carol", "AS64500", "198.51.100.0/24")
    api("aspa remove", "carol", "AS64500")
    router = api("router list", "carol")[0]
    api("router remove", "carol", router["asn"], router["ski"])
    api("checklist revoke", "carol", api("checklist list", "carol")[0]["serial"])
    api("tak remove", "ta")
    api("publisher remove", "p1")
    api("token revoke", "spare")


def visit_publishers(api, sandbox):
    def request(handle):
        return Publisher(handle, sandbox.tls_ca, None).request_xml()

    for handle in ("p1", "p2"):
        api("publisher add", request=request(handle), ca="registry")
    api("publisher response", "p1")
    api("publisher set", "p1", max_objects=5)
    api("publisher replace-identity", "p1", request=request("p1"))
    api("publisher reset-times", "p1", received=True)
    api("publisher show", "p1")


def visit_keys(api):
    api("ca tal", "ta")
    api("child show", "registry", "carol")
    api("ca renew-identity", "carol")
    api("rollover schedule", "carol", interval="365d")
    api("rollover start", "carol")
    api("rollover status", "carol")
    api("rollover activate", "carol", now=True)
    api("ca show", "carol")
    api("rollover finish", "carol", now=True)
    api("ocsp signer", "carol", signer="delegated")
    api("ocsp certificate", "carol")
    api("ocsp compromise", "carol", api("rollover status", "carol")[0]["active"])


def visit_remote(api, upstream):
    api("ca create", ca="far")
    api("ca show", "far")
    upstream.hawser("allocation", "set", "registry", "far", "AS64510")
    response = upstream.hawser("child", "add", "registry", "--request", "-",
                               input=api("parent request", "far")["child_request"]).stdout
    api("parent add", "far", response=response, name="up")
    api("parent poll", "far", "up")
    api("parent set", "far", "up", tolerate="stale-crl")
    api("parent replace-identity", "far", "up", response=response)
    api("parent reset-times", "far", "up", received=True)
    api("allocation set", "registry", "far", resources="AS64511")
    api("parent add", "far", local="registry")
    api("parent list", "far")
    api("parent show", "far", "up")

    request = api("repository request", "far")["publisher_request"]
    api("repository add", "far", now=True,
        response=upstream.hawser("publisher", "add", "--request", "-", input=request).stdout)
    api("publish")
    api("repository sync", "far")
    api("repository show", "far")
    api("status")
    for step in ("activate", "finish"):
        api(f"rollover {step}", "far", now=True)
        api("publish")
    api("repository move", "far", local=True, now=True)
    api("publish")
    for step in ("activate", "finish"):
        api(f"rollover {step}", "far", now=True)
        api("publish")
    api("repository forget", "far")
    api("parent revoke", "far", "up", **{"class": "up"}, ski="00" * 20)
    api("parent remove", "far", "up", force=True)


def visit_offline(api, machine):
    api("ca create", ca="root", trust_anchor=True, offline=True)
    identity = re.search("Online identity (.*)", api("offline queue", "root")["description"])[1]
    bundle = api("offline export", "root")["bundle"]
    answer = machine.hawser("sign", "-", "--pair", identity, input=bundle).stdout
    api("offline import", "root", file=answer)
    api("ca show", "root")
    assert [each["handle"] for each in api("ca tree") if each["offline"]] == ["root"]


@pytest.fixture
def machine(sandbox, tmp_path_factory):
    machine = Machine(tmp_path_factory.mktemp("api-offline"), sandbox)
    with machine.signer:
        yield machine
        machine.signer.terminate()


def test_every_route_answers_as_it_is_described(sandbox, upstream, machine):
    api = Api(sandbox, "tour", "admin")
    Api(sandbox, "spare", "viewer", "--ca", "registry", "--expires", "30d")("session")
    api("session")
    for schema in api("openapi")["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)

    visit_children(api, sandbox)
    visit_brakes(api, sandbox)
    visit_hosted(api, sandbox)
    visit_publishers(api, sandbox)
    visit_lists(api)
    visit_removals(api)
    visit_keys(api)
    visit_remote(api, upstream)
    visit_offline(api, machine)
    assert api.operations.keys() - api.succeeded == set(), "add these to the tour"
    assert [name for name, each in api.operations.items()
            if not each["responses"]["200"]["content"]["application/json"]["schema"]] == [], \
        "these declare no result"
