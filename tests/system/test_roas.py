"""ROAs follow intent, and hosted CAs follow allocations."""

import ipaddress
import json

import pytest

from interop import afrinic
from support import payloads
from support.bpki import DAY
from support.clock import Clock
from support.expect import refusal
from support.validators import Fort, RpkiClient

HELD = "AS64496-AS64499, 192.0.2.0/24, 2001:db8::/32"
V4 = (64496, "192.0.2.0/24", 24)
V6 = (64497, "2001:db8::/32", 48)
V4_FILE = "AS64496-192_0_2_0-24-24.roa"
V6_FILE = "AS64497-2001_db8__-32-48.roa"


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", -300 * DAY)


@pytest.fixture(scope="module")
def sandbox(new_sandbox, clock):
    """Only `publish` does upkeep, so that a test decides when it happens."""
    with new_sandbox("roas", {"clock.offset_file": clock.path, "worker.roles": "updown"}) as box:
        yield box


@pytest.fixture
def publish(sandbox, clock):
    def run(seconds=2, check=True):
        clock.advance(seconds)
        return sandbox.hawser("publish", check=check)
    return run


@pytest.fixture
def vrps(sandbox, clock, publish, tmp_path):
    """Publishes, and returns what both validators then give."""
    validators = [each(sandbox, tmp_path / each.__name__, clock=clock)
                  for each in (RpkiClient, Fort)]

    def run(seconds=2):
        publish(seconds)
        first, second = (each.run() for each in validators)
        assert first.warnings + second.warnings == []
        assert first.vrps == second.vrps
        return first.vrps
    return run


@pytest.fixture
def host(sandbox, unique):
    """Makes a hosted CA. At the end, every holder and child of `registry` is removed."""
    def make(resources=HELD):
        holder = unique("member")
        sandbox.hawser("allocation", "set", "registry", holder, resources)
        assert sandbox.json("hosted", "add", "registry", holder)["created"]
        return holder

    yield make
    for child in sandbox.json("child", "list", "registry"):
        sandbox.hawser("child", "remove", "registry", child["handle"], "--force")
    sandbox.sql("DELETE FROM allocation USING ca WHERE ca_id = id AND handle = 'registry'")


def add(sandbox, ca, *routes):
    for asn, prefix, length in routes:
        sandbox.hawser("roa", "add", ca, asn, f"{prefix}-{length}")


def files(sandbox, ca):
    return {f"{path.parent.name}/{path.name}": path.read_bytes()
            for path in (sandbox.tree / "ca" / ca).glob("*/*.roa")}


def states(sandbox, ca):
    return [each["state"] for each in sandbox.json("roa", "list", ca)]


def revoked(sandbox, ca):
    return int(sandbox.sql(f"""SELECT count(*) FROM certificate
        WHERE uri LIKE '%/{ca}/%.roa' AND revoked_at IS NOT NULL"""))


def load(sandbox, ca, routes, *options, check=True):
    result = sandbox.hawser("roa", "import", ca, "-", "--json", *options,
                            input=payloads.as_csv(routes), check=check)
    return json.loads(result.stdout) if check else result


def test_roas_follow_intent_and_resources(sandbox, host, vrps, publish):
    ca = host()
    assert sandbox.json("roa", "add", ca, "as64496", "192.0.2.0/24")["changed"]
    assert not sandbox.json("roa", "add", ca, "64496", "192.0.2.0/24-24")["changed"]
    assert sandbox.json("roa", "add", ca, "AS64497", "2001:DB8:0::/32-48")["covered"]
    assert states(sandbox, ca) == ["pending", "pending"]
    assert vrps() == {V4, V6}
    before = files(sandbox, ca)
    assert before.keys() == {f"registry/{V4_FILE}", f"registry/{V6_FILE}"}
    assert {key["purpose"] for key in sandbox.json("ca", "show", ca)["keys"]} == {"resource"}

    sandbox.hawser("allocation", "set", "registry", ca, "192.0.2.0/25, 2001:db8::/32")
    assert vrps() == {V6}
    assert states(sandbox, ca) == ["inactive", "active"]
    sandbox.hawser("allocation", "set", "registry", ca, HELD)
    assert vrps() == {V4, V6}
    assert files(sandbox, ca)[f"registry/{V6_FILE}"] == before[f"registry/{V6_FILE}"]

    sandbox.hawser("roa", "remove", ca, "AS64497", "2001:db8::/32-48")
    refusal(sandbox.hawser("roa", "remove", ca, "64497", "2001:db8::/32-48", check=False),
            "has no ROA")
    assert vrps() == {V4}
    assert (states(sandbox, ca), revoked(sandbox, ca)) == (["active"], 2)


def test_rollover_and_renewal_keep_the_file_names_in_every_class(sandbox, host, vrps, publish):
    ca = host()
    sandbox.hawser("allocation", "set", "ta", ca, "192.0.2.0/24")
    sandbox.hawser("parent", "add", ca, "--local", "ta")
    add(sandbox, ca, V4, V6)
    publish()
    versions = [files(sandbox, ca)]
    assert versions[0].keys() == {f"registry/{V4_FILE}", f"ta/{V4_FILE}", f"registry/{V6_FILE}"}

    sandbox.hawser("rollover", "start", ca)
    publish()
    sandbox.hawser("rollover", "activate", ca, "--now")
    assert vrps() == {V4, V6}
    versions.append(files(sandbox, ca))
    sandbox.hawser("rollover", "finish", ca, "--now")
    publish(273 * DAY)
    assert files(sandbox, ca) == versions[1]
    assert vrps(DAY) == {V4, V6}
    versions.append(files(sandbox, ca))
    for name in versions[0]:
        assert len({version[name] for version in versions}) == 3
    assert revoked(sandbox, ca) == 6

    sandbox.hawser("child", "remove", "ta", ca, "--force")
    publish()
    assert files(sandbox, ca).keys() == {f"registry/{V4_FILE}", f"registry/{V6_FILE}"}


def test_a_change_larger_than_a_batch_is_published_whole(sandbox, host, publish):
    ca = host()
    add(sandbox, ca, V4)
    publish()
    routes = {(64498, str(each), 29)
              for each in list(ipaddress.ip_network(V4[1]).subnets(new_prefix=29))[:20]}
    # The last ROA cannot be recorded, so the first batch is signed and the second fails.
    sandbox.sql("""ALTER TABLE certificate ADD CONSTRAINT fault
                   CHECK (uri NOT LIKE '%192_0_2_152-29-29.roa') NOT VALID""")
    load(sandbox, ca, routes, "--replace")
    refusal(publish(check=False), "failed jobs")
    assert sandbox.sql(f"SELECT count(*) FROM certificate WHERE uri LIKE '%/{ca}/%.roa'") == "17"
    assert files(sandbox, ca).keys() == {f"registry/{V4_FILE}"}

    sandbox.sql("ALTER TABLE certificate DROP CONSTRAINT fault")
    publish()
    assert len(files(sandbox, ca)) == 20 and f"registry/{V4_FILE}" not in files(sandbox, ca)


def test_a_loss_that_the_brake_held_and_an_operator_undid_withdraws_nothing(sandbox, host,
                                                                            publish):
    cas = [host(), host()]
    add(sandbox, cas[0], V4)
    publish()
    config = sandbox.dir / "hawser.conf"
    usual = config.read_text()
    config.write_text(usual + "\n[brake]\nholders = 1\n")
    for ca in cas:
        sandbox.hawser("allocation", "set", "registry", ca, "AS64496")
    held = publish(check=False)
    config.write_text(usual)
    refusal(held, "is not published")
    assert states(sandbox, cas[0]) == ["inactive"]

    # Upkeep is made to publish before it has signed the ROA again.
    sandbox.sql("""CREATE FUNCTION later() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN NEW.due_at := NEW.due_at + interval ''1 minute''; RETURN NEW; END';
        CREATE TRIGGER later BEFORE INSERT ON job FOR EACH ROW WHEN (NEW.kind = 'objects')
        EXECUTE FUNCTION later()""")
    for ca in cas:
        sandbox.hawser("allocation", "set", "registry", ca, HELD)
    early = publish(check=False)
    sandbox.sql("DROP FUNCTION later CASCADE")
    refusal(early, "is not published")
    before = files(sandbox, cas[0])
    publish(120)
    assert before.keys() == files(sandbox, cas[0]).keys() == {f"registry/{V4_FILE}"}
    assert before != files(sandbox, cas[0])


@pytest.mark.parametrize("asn, prefix, cause", [
    ("AS4294967296", "192.0.2.0/24", "not an AS number"),
    ("1.10", "192.0.2.0/24", "not an AS number"),
    ("1", "192.0.2.1/24", "192.0.2.1/24"),
    ("1", "192.0.2.0", "not a prefix"),
    ("1", "192.0.2.0-192.0.2.255", "not a prefix"),
    ("1", "192.0.2.0/24-23", "from 24 to 32"),
    ("1", "192.0.2.0/24-33", "from 24 to 32"),
    ("1", "2001:db8::/32-", "from 32 to 128"),
    ("1", "::ffff:c000:200/120", "IPv4-mapped"),
])
def test_a_bad_payload_is_refused(sandbox, asn, prefix, cause):
    refusal(sandbox.hawser("roa", "add", "registry", asn, prefix, check=False), cause)


@pytest.mark.parametrize("text", [
    "ASN,IP Prefix,Max Length,Trust Anchor,Expires\nAS64496,192.0.2.0/24,24,ta,1700000000\n",
    "ASN,Prefix,Max prefix length\nAS64496,192.0.2.0/24,24\nAS64496,192.0.2.0/24,24.0\n",
    '"ASN","IP Prefix","Max Length","Trust Anchor"\r\n"64496","192.0.2.0/24","24","A, B"\r\n',
    "URI,ASN,IP Prefix,Max Length,Not Before,Not After\nrsync://h/a.roa,AS64496,192.0.2.0/24,,,\n",
    '{"metadata": {"vrps": 1}, "roas": [{"asn": 64496, "prefix": "192.0.2.0/24", "maxLength": 24}],'
    ' "bgpsec_keys": [{"asn": 1}]}',
    '{"roas": [{"asn": "AS64496", "prefix": "192.0.2.0/24", "maxLength": 24, "source": [{}]}]}',
    '[{"prefix": "192.0.2.0/24", "maxLength": 24, "asn": "64496"}]',
])
def test_each_validators_format_is_read(sandbox, text):
    result = sandbox.json("roa", "import", "registry", "-", "--dry-run", input=text)
    assert (payloads.of(result["differences"]), result["added"]) == ({V4}, 1)
    assert sandbox.json("roa", "list", "registry") == []


@pytest.mark.parametrize("text, cause", [
    ("ASN,Prefix,Max Length\n1,192.0.2.0/24,24\n1,192.0.2.0/24,8\n", ":3: the maximum length"),
    ("ASN,Prefix,Mx Length\n1,192.0.2.0/24,28\n", "Max Length"),
    ("ASN,Prefix,Max Length\n", "no payloads"),
])
def test_a_bad_file_changes_nothing(sandbox, text, cause):
    refusal(sandbox.hawser("roa", "import", "registry", "-", input=text, check=False), cause)
    assert sandbox.json("roa", "list", "registry") == []


def test_replacing_many_payloads_needs_the_code_of_that_removal(sandbox, host):
    ca = host("AS64496")
    routes = [(asn, "198.51.100.0/24", 25) for asn in range(10)]
    assert payloads.of(load(sandbox, ca, routes)["uncovered"]) == set(routes)
    assert load(sandbox, ca, routes[:1])["removed"] == 0
    for flags in [], ["--json"]:
        exported = sandbox.hawser("roa", "export", ca, *flags).stdout
        again = sandbox.json("roa", "import", ca, "-", "--replace", input=exported)
        assert (again["added"], again["removed"], again["unchanged"]) == (0, 0, 10)

    refusal(load(sandbox, ca, routes[:2], "--replace", check=False), "remove 8 of 10")
    code = load(sandbox, ca, routes[:2], "--replace", "--dry-run")["code"]
    refusal(load(sandbox, ca, routes[2:4], "--replace", "--confirm", code, check=False),
            "not the code")
    assert len(states(sandbox, ca)) == 10
    load(sandbox, ca, routes[:2], "--replace", "--confirm", code)
    assert payloads.of(sandbox.json("roa", "list", ca)) == set(routes[:2])


def test_holders_are_hosted_once_and_never_in_place_of_their_own_ca(sandbox, host, enrol):
    existing = host("AS64496")
    remote = enrol("192.0.2.0/24").handle
    for holder, resources in ("ta", "198.51.100.0/24"), ("org/1", "203.0.113.0/24"):
        sandbox.hawser("allocation", "set", "registry", holder, resources)
    for holder, cause in (remote, "its own CA"), ("nobody", "no allocation"), ("ta", "--name"):
        refusal(sandbox.hawser("hosted", "add", "registry", holder, check=False), cause)
    assert not sandbox.json("hosted", "add", "registry", existing)["created"]
    result = load(sandbox, "registry", [V4, (1, "198.51.100.0/24", 24), V6], "--hosted")
    assert [(each["holder"], each["reason"]) for each in result["uncovered"]] == [
        (remote, "delegated"), ("ta", "not hosted"), (None, "no holder")]

    assert [sandbox.json("hosted", "add-all", "registry", *flags)["created"]
            for flags in (["--dry-run"], [], [])] == [2, 2, 0]
    assert {each["holder"]: each["ca"] for each in sandbox.json("hosted", "list", "registry")} == {
        existing: existing, "ta": "ta-2", "org/1": "org_1"}


def test_afrinics_payloads_go_to_their_holders(sandbox, host, vectors, vrps):
    """All are placed in a dry run, and those of three holders are published."""
    listed = payloads.read(vectors / payloads.FILE)
    placed = payloads.holders_of(listed, vectors / afrinic.FILE)
    sandbox.hawser("allocation", "import", "registry", vectors / afrinic.FILE)
    plan = sandbox.json("roa", "import", "registry", vectors / payloads.FILE, "--hosted",
                        "--create", "--dry-run")
    assert {payloads.of([each]).pop(): each["holder"] for each in plan["differences"]} == placed
    assert payloads.of(plan["uncovered"]) == listed - placed.keys() != set()
    assert plan["created"] == len(set(placed.values()))

    owners = list(placed.values())
    chosen = sorted(holder for holder in set(owners) if owners.count(holder) == 3)[:3]
    some = {payload for payload, holder in placed.items() if holder in chosen}
    result = load(sandbox, "registry", some | listed - placed.keys(), "--hosted", "--create")
    assert (result["added"], result["created"]) == (9, 3)
    assert vrps() == some
    exported = sandbox.hawser("roa", "export", "registry", "--hosted").stdout.splitlines()
    assert sorted(exported[1:]) == sorted("AS%d,%s,%d," % each + placed[each] for each in some)


def test_an_offline_ca_says_that_it_makes_no_objects(sandbox):
    sandbox.hawser("ca", "create", "vault", "--trust-anchor", "--offline")
    refusal(sandbox.hawser("roa", "add", "vault", "1", "192.0.2.0/24", check=False), "is offline")
    refusal(load(sandbox, "vault", [V4], check=False), "is offline")
    refusal(sandbox.hawser("tak", "set", "vault", check=False), "is offline")
