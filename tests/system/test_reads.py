"""Reads and dry runs change neither the database nor the token, and a refusal leaves no key."""

import contextlib
import json
import pathlib
import re
import shutil

import jsonschema
import pytest

from support import publisher, routers
from support.api import Api
from support.child import enrol
from support.expect import refusal
from support.keys import new_key
from support.sandbox import run

SETTINGS = {"repository.interval": "1h", "brake.holders": 1}
TABLE = "holder,resources\n" + "".join(f"m{n},10.0.{n}.0/24\n" for n in range(4))
ROAS = "ASN,IP Prefix,Max Length\nAS64500,198.51.100.0/25,26\nAS64501,203.0.113.0/24,24\n"
CAS = ["ta", "registry", "nir", "root", "carol", "dave"]
EVERY_ROW = """SELECT format('SELECT %L, md5(string_agg(t::text, '''' ORDER BY t::text)) FROM %I t',
    tablename, tablename) FROM pg_tables WHERE schemaname = 'public' ORDER BY 1 \\gexec
    SELECT sequencename, last_value FROM pg_sequences ORDER BY 1"""


def fill(box):
    """`dave` is a hosted CA with no identity, and `erin` a holder with no CA."""
    for holder, resources in {"carol": "AS64500, 198.51.100.0/24", "dave": "AS64502",
                              "erin": "203.0.113.0/24", "nir": "10.0.0.0/16"}.items():
        box.hawser("allocation", "set", "registry", holder, resources)
    box.hawser("hosted", "add", "registry", "carol")
    box.hawser("hosted", "add", "registry", "dave")
    box.hawser("ca", "create", "nir", "--parent", "registry")
    box.hawser("ca", "create", "root", "--trust-anchor", "--offline")
    box.hawser("roa", "add", "carol", "AS64500", "198.51.100.0/24")
    box.hawser("aspa", "set", "carol", "AS64500", "AS64497")
    box.hawser("router", "add", "carol", "AS64500", "-", input=routers.request()[1])
    box.hawser("checklist", "sign", "carol", "AS64500", "-", input=f"{'ab' * 32}  letter.txt\n")
    box.hawser("tak", "set", "ta")
    box.hawser("allocation", "import", "nir", "-", input=TABLE)
    box.hawser("allocation", "import", "nir", "-", input="holder,resources\nm0,10.0.0.0/24\n",
               check=False)
    with contextlib.closing(enrol(box, "alice", "AS64496-AS64497")) as alice:
        alice.issue("ta", new_key())
    box.hawser("allocation", "set", "registry", "alice", "AS64496", "--grace", "1d")
    publisher.enrol(box, "press").close()
    response = box.hawser("child", "add", "nir", "--request", "-",
                          input=box.hawser("parent", "request", "carol").stdout).stdout
    box.hawser("parent", "add", "carol", "--response", "-", "--name", "up", input=response)
    box.hawser("rollover", "start", "nir")
    box.hawser("publish", check=False)


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    """Its worker does no upkeep, so nothing changes by itself."""
    with new_sandbox("reads", SETTINGS) as box:
        fill(box)
        box.stop("worker")
        yield box.up({"worker.roles": "api"})


@pytest.fixture
def keys(pkcs11_tool):
    return lambda: sorted(re.findall(r"ID: +(\w+)", pkcs11_tool("--list-objects")))


@pytest.fixture
def unchanged(sandbox, keys):
    def state():
        journal = sandbox.dir / "journal"
        return keys(), sandbox.sql(EVERY_ROW).splitlines(), journal.read_text()

    @contextlib.contextmanager
    def block():
        before = state()
        assert all(before)
        yield
        assert state() == before

    return block


@pytest.fixture
def values(sandbox):
    return {"child": "alice", "parent": "up", "publisher": "press",
            "code": sandbox.json("import", "list", "nir")[0]["code"],
            "id": sandbox.json("child", "evidence", "registry", "alice")[0]["id"]}


def paths(route, values):
    """The values for a route's braces, at each CA if it names one."""
    names = re.findall(r"\{(\w+)\}", route)
    return [[(values | {"ca": ca})[name] for name in names]
            for ca in (CAS if "ca" in names else CAS[:1])]


def test_no_read_of_the_api_changes_anything(sandbox, unchanged, values):
    viewer, admin = Api(sandbox, "viewer", "viewer"), Api(sandbox, "admin", "admin")
    reads = {name: each for name, each in viewer.operations.items() if each["method"] == "GET"}
    with unchanged():
        for name, each in reads.items():
            for path in paths(each["path"], values):
                reply = (viewer if each["x-role"] == "viewer" else admin).attempt(name, *path)
                assert reply.status in (200, 404, 422), reply.text
        assert viewer("roa export", "registry", hosted=True)["roas"]
    assert reads.keys() - viewer.succeeded - admin.succeeded == set(), "fill() lacks what they read"


def test_no_other_read_and_no_dry_run_changes_anything(sandbox, unchanged):
    described = json.loads(sandbox.hawser("--describe").stdout)
    commands = {each["x-command"]: each for each in described["commands"]}
    state = sandbox.dir / "offline"
    state.mkdir()
    sandbox.up({"offline.directory": state})
    calls = [
        ("status", [], None),
        ("audit verify", [], None),
        ("config check", [], None),
        ("inspect", [sandbox.tal], None),
        ("offline show", ["-"], sandbox.hawser("offline", "export", "root").stdout),
        ("allocation import", ["nir", "-", "--dry-run", "--grace=1d"], TABLE + "m9,10.0.9.0/24\n"),
        ("allocation import", ["nir", "-", "--dry-run"], "holder,resources\nm1,10.0.1.0/24\n"),
        ("hosted add-all", ["registry", "--dry-run"], None),
        ("roa import", ["carol", "-", "--replace", "--dry-run"], ROAS),
        ("roa import", ["registry", "-", "--hosted", "--create", "--dry-run"], ROAS),
    ]
    assert {name for name, *_ in calls} == {"status"} | {
        name for name, each in commands.items() if "dry-run" in each["parameters"]
        or (each["x-effect"] in ("reads", "probes", "none") and not each["route"])}
    with unchanged():
        for name, words, file in calls:
            result = sandbox.json(*name.split(), *words, input=file, check=name != "status")
            jsonschema.validate(result, commands[name]["result"] | described)
    assert list(state.iterdir()) == []


def test_dry_run_of_the_api_changes_nothing_and_spends_no_idempotency_key(sandbox, unchanged):
    api = Api(sandbox, "rehearsal", "operator")
    once = {"dry_run": True, "headers": {"Idempotency-Key": "one"}}
    with unchanged():
        assert api("hosted add-all", "registry", **once)["created"] == 1
        assert api("roa import", "registry", file=ROAS, hosted=True, create=True, **once)["created"]
        assert not api("allocation import", "nir", file=TABLE, **once)["applied"]


def test_refusal_after_a_key_was_made_leaves_no_key(sandbox, keys):
    """Of two classes, the first can start its rollover and the second is already in one."""
    sandbox.hawser("allocation", "set", "ta", "dave", "AS64503")
    sandbox.hawser("parent", "add", "dave", "--local", "ta")
    second = sandbox.json("rollover", "status", "dave")[1]["class"]
    sandbox.hawser("rollover", "start", "dave", "--class", second)
    api, before = Api(sandbox, "roller", "admin"), keys()
    refusal(sandbox.hawser("rollover", "start", "dave", check=False), "already in a rollover")
    assert keys() == before
    assert api.attempt("rollover start", "dave").status == 422
    assert keys() == before


def test_operation_cannot_overstep_what_it_declares(sandbox):
    program = pathlib.Path(shutil.which("hawser")).parent / "tests/operations/bounds"
    result = run([program], env=sandbox.env)
    assert "[  PASSED  ] 4" in result.stderr + result.stdout
