"""Transfers, grace periods, suspension, identities, and the brake at publication."""

import pytest

from support import bpki, resources
from support.bpki import DAY
from support.census import census
from support.child import Child
from support.clock import Clock
from support.expect import bad_request, error_code, refusal
from support.keys import new_key
from support.sandbox import Sandbox

HOUR = 3600


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", -300 * DAY)


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory, clock):
    """Only `hawser publish` does upkeep here, so that each test sees every state."""
    settings = {"clock.offset_file": clock.path, "worker.roles": "updown"}
    with Sandbox(tmp_path_factory.mktemp("alignment"), settings) as box:
        yield box


@pytest.fixture
def certified(enrol, clock):
    def make(held, **options):
        child, key = enrol(held, clock=clock, **options), new_key()
        child.issue(child.list()[0].name, key)
        return child, key
    return make


@pytest.fixture
def holding(sandbox, clock):
    """After some time and a publication, the IPv4 text of each key's certificate, or None."""
    def read(*keys, after=2, check=True):
        clock.advance(after)
        sandbox.hawser("publish", check=check)
        tree = census(sandbox, clock=clock)
        return [tree[key.hex].resources["ipv4"] if key.hex in tree else None for key in keys]
    return read


def test_transfer_makes_before_it_breaks(sandbox, certified, holding):
    (giver, given), (receiver, received) = certified("10.1.0.0/23"), certified("10.2.0.0/24")
    holding()
    sandbox.hawser("allocation", "transfer", "registry", giver.handle, receiver.handle,
                   "10.1.1.0/24", "--grace", "0")
    assert sandbox.json("allocation", "list", "registry", "--search", giver.handle)[0] == {
        "handle": giver.handle, **resources.sets(ipv4="10.1.0.0/24")}
    assert holding(given, received) == ["10.1.0.0/23", "10.1.1.0/24,10.2.0.0/24"]
    assert holding(given, received, after=10) == ["10.1.0.0/24", "10.1.1.0/24,10.2.0.0/24"]


def test_transfer_overlaps_for_a_day_from_the_receivers_publication(sandbox, certified, holding,
                                                                    clock):
    (giver, given), (receiver, _) = certified("10.3.0.0/24"), certified("10.4.0.0/24")
    sandbox.hawser("allocation", "transfer", "registry", giver.handle, receiver.handle,
                   "10.3.0.0/24")
    assert holding(given, after=3 * DAY) == holding(given, after=10) == ["10.3.0.0/24"]
    assert giver.list()[0].resources["ipv4"] == "10.3.0.0/24"
    (grace,) = sandbox.json("grace", "list", "registry")
    assert (grace["handle"], grace["receiver"]) == (giver.handle, receiver.handle)
    assert holding(given, after=DAY - HOUR) == ["10.3.0.0/24"]
    assert holding(given, after=HOUR) == [None] and giver.list() == []


def test_grace_can_be_ended_early(sandbox, certified, holding):
    giver, given = certified("10.5.0.0/23")
    sandbox.hawser("allocation", "transfer", "registry", giver.handle, "absent", "10.5.1.0/24")
    assert holding(given) == ["10.5.0.0/23"]
    sandbox.hawser("grace", "end", "registry", giver.handle)
    assert holding(given) == ["10.5.0.0/24"]
    refusal(sandbox.hawser("grace", "end", "registry", giver.handle, check=False), "no grace")


def test_only_what_the_giver_holds_is_transferred(sandbox):
    sandbox.hawser("allocation", "set", "registry", "poor", "10.6.0.0/24")
    before = sandbox.json("allocation", "list", "registry")
    refusal(sandbox.hawser("allocation", "transfer", "registry", "poor", "rich", "10.6.0.0/23",
                           check=False), "poor does not hold 10.6.1.0/24")
    assert sandbox.json("allocation", "list", "registry") == before


def test_suspension_revokes_and_resumption_reissues_unasked(sandbox, certified, holding):
    child, key = certified("10.7.0.0/24")
    assert sandbox.json("child", "suspend", "registry", child.handle)["suspended_at"]
    assert holding(key) == [None]
    for request in (child.list, lambda: child.issue("ta", key)):
        with error_code(2001, "suspended"):
            request()
    sandbox.hawser("child", "resume", "registry", child.handle)
    assert holding(key) == ["10.7.0.0/24"]
    sandbox.hawser("child", "suspend", "registry", child.handle)
    child.revoke("ta", key)
    sandbox.hawser("child", "resume", "registry", child.handle)
    assert holding(key) == [None]


def test_identity_is_replaced_with_an_overlap(sandbox, certified, holding, clock):
    old, key = certified("10.8.0.0/24")
    new = Child(old.handle, sandbox.tls_ca, old.repository, bpki.Identity(), clock)
    new.accept(sandbox.hawser("child", "replace-identity", "registry", old.handle, "--request", "-",
                              "--overlap", "2d", input=new.request_xml()).stdout)
    holding(after=DAY)
    assert new.list()[0].issued == old.list()[0].issued != []
    holding(after=DAY + 5)
    assert "3.1.2(3)" in bad_request(old.post(old.sign(old.list_xml())))
    new.revoke("ta", key)


def test_our_identity_is_renewed_under_the_anchor_that_children_have(sandbox, certified):
    child, _ = certified("10.9.0.0/24")
    before = child.parent_certificate
    sandbox.hawser("ca", "renew-identity", "registry")
    child.list()
    assert child.parent_certificate.key_id != before.key_id
    assert before.serial in child.parent_crl.revoked


@pytest.fixture
def crowd(sandbox, unique, certified, holding):
    """A CA with seven certified children."""
    ca = unique("crowded")
    sandbox.hawser("allocation", "set", "registry", ca, "10.100.0.0/16")
    sandbox.hawser("ca", "create", ca, "--parent", "registry")
    members = [certified(f"10.100.{number}.0/24", ca=ca) for number in range(7)]
    holding()
    yield ca, members
    sandbox.hawser("child", "remove", "registry", ca, "--force")


def test_children_of_several_cas_are_reissued_in_one_batch(sandbox, crowd, certified, holding):
    """A batch that fails is done again child by child, so only the transaction tells."""
    ca, members = crowd
    outsider, large = certified("10.101.0.0/24"), certified("10.100.200.0/24", ca=ca)
    large[0].issue("registry", large[1], ipv4="10.100.0.0/16",
                   asn=",".join(str(2 * number + 1) for number in range(2000)))
    second = new_key()
    members[1][0].issue("registry", second)
    order = [*members[:3], outsider, large, *members[3:]]
    before = holding(*(key for _, key in order))
    wanted = [f"{held},10.100.{210 + n}.0/24" if each is not outsider else "10.101.0.0/23"
              for n, (each, held) in enumerate(zip(order, before))]
    for (child, _), prefixes in zip(order, wanted):
        sandbox.hawser("allocation", "set", child.parent_handle, child.handle, prefixes)
    assert holding(*(key for _, key in order), second) == wanted + [wanted[1]]

    def transactions(keys):
        return sandbox.sql("SELECT count(DISTINCT xmin::text) FROM certificate WHERE current AND"
                           f" upper(encode(subject_key, 'hex')) IN {tuple(k.hex for k in keys)}")
    assert transactions([second, outsider[1], *(key for _, key in members[1:])]) == "1"
    assert transactions([second, large[1]]) == "2"


def test_batch_revokes_what_it_replaces_and_keeps_each_childs_next_renewal(sandbox, crowd, holding):
    def renewals():
        return sandbox.sql("SELECT handle, due_at FROM job JOIN child ON child.id = subject"
                           f" WHERE kind = 'align' AND handle IN {handles} ORDER BY 1").splitlines()

    ca, members = crowd
    handles = tuple(child.handle for child, _ in members)
    holding()
    before = renewals()
    offers = [child.list()[0] for child, _ in members]
    for n, handle in enumerate(handles):
        sandbox.hawser("allocation", "set", ca, handle, f"10.100.{n}.0/24,10.100.{200 + n}.0/24")
    holding()
    assert renewals() == before and len(before) == len(members)
    serials = tuple(f"{offer.issued[0].certificate.serial:040x}" for offer in offers)
    assert sandbox.sql("SELECT count(*), count(DISTINCT xmin::text) <= 2 FROM certificate WHERE"
                       " revocation_reason = 4 AND revoked_at IS NOT NULL AND NOT current"
                       f" AND encode(serial, 'hex') IN {serials}") == f"{len(members)}|t"


def test_child_with_large_resources_is_kept_out_of_a_batch(sandbox, crowd, holding):
    """A batch is in memory at once. First its allocation is large, then its certificate."""
    ca, members = crowd
    many = ",".join(f"10.100.{128 + n // 128}.{2 * (n % 128)}/32" for n in range(3000))
    for large in many, "10.100.250.0/24":
        for n, (child, _) in enumerate(members[:4]):
            extra = large if n == 2 else f"10.100.{220 + 4 * n}.0/{24 if large == many else 23}"
            sandbox.hawser("allocation", "set", ca, child.handle, f"10.100.{n}.0/24,{extra}")
        holding()
        made_in = [sandbox.sql("SELECT xmin FROM certificate WHERE current AND"
                               f" subject_key = '\\x{key.hex}'") for _, key in members[1:4]]
        assert made_in[0] == made_in[2] != made_in[1]


def test_brake_holds_a_mass_withdrawal_until_that_one_is_confirmed(sandbox, crowd, holding,
                                                                   certified):
    ca, members = crowd
    keys = [key for _, key in members]
    before = holding(*keys)
    for child, _ in members[:6]:
        sandbox.hawser("allocation", "set", ca, child.handle, "")
    refusal(sandbox.hawser("publish", check=False), "brake", "6 of 7")
    first = sandbox.json("withdrawal", "show", ca)
    assert [each["loses"] for each in first["losses"]] == before[:6]

    # Manifests stay fresh, and what takes nothing away is still published.
    _, newcomer = certified("10.100.99.0/24", ca=ca)
    assert holding(*keys, newcomer, after=3 * DAY, check=False) == before + ["10.100.99.0/24"]
    sandbox.hawser("allocation", "set", ca, members[6][0].handle, "10.100.6.0/25")
    assert holding(*keys, check=False) == before
    refusal(sandbox.hawser("withdrawal", "confirm", ca, first["code"], check=False), "not the code")
    sandbox.hawser("withdrawal", "confirm", ca, sandbox.json("withdrawal", "show", ca)["code"])
    assert holding(*keys) == [None] * 6 + ["10.100.6.0/25"]


def test_putting_the_allocations_back_releases_the_brake(sandbox, crowd, holding):
    ca, members = crowd
    keys = [key for _, key in members]
    before = holding(*keys)
    for child, _ in members:
        sandbox.hawser("allocation", "set", ca, child.handle, "")
    assert holding(*keys, check=False) == before
    for (child, _), held in zip(members, before):
        sandbox.hawser("allocation", "set", ca, child.handle, held)
    assert holding(*keys) == before


def test_brake_counts_neither_childrens_revokes_nor_the_parents_shrink(sandbox, crowd, holding):
    ca, members = crowd
    keys = [key for _, key in members]
    sandbox.hawser("allocation", "set", "registry", ca, "10.100.0.0/24")
    assert holding(*keys) == ["10.100.0.0/24"] + [None] * 6
    sandbox.hawser("allocation", "set", "registry", ca, "10.100.0.0/16")
    assert None not in holding(*keys)
    for child, key in members:
        child.revoke("registry", key)
    assert holding(*keys) == [None] * 7


def test_rows_that_vanish_never_shorten_a_manifest(sandbox, crowd, holding):
    ca, members = crowd
    holding()
    before = sandbox.tree.resolve()
    lost = f"WHERE uri LIKE '%/{ca}/%.cer' AND NOT withdrawn"
    sandbox.sql(f"CREATE TABLE lost AS SELECT * FROM object {lost}; DELETE FROM object {lost}")
    members[0][0].issue("registry", new_key())
    assert "where its last manifest had 9" in sandbox.hawser("publish", check=False).stderr
    assert sandbox.tree.resolve() == before and len(list(before.glob(f"ca/{ca}/*/*.cer"))) == 7
    sandbox.sql("INSERT INTO object OVERRIDING SYSTEM VALUE SELECT * FROM lost; DROP TABLE lost")
    assert None not in holding(*[key for _, key in members])


def test_local_ca_with_children_is_not_suspended(sandbox, enrol):
    enrol()
    result = sandbox.hawser("child", "suspend", "ta", "registry", check=False)
    assert result.returncode == 1 and "destroy their keys" in result.stderr
    assert sandbox.json("child", "show", "ta", "registry")["suspended_at"] is None
