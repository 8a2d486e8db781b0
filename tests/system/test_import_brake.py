"""The brake on imports, and grace periods for what an operator takes away."""

import json

import pytest

from support.bpki import DAY
from support.census import census
from support.clock import Clock
from support.expect import refusal
from support.keys import new_key

MEMBERS = 7


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clock(tmp_path_factory.mktemp("clock") / "offset", -100 * DAY)


@pytest.fixture(scope="module")
def sandbox(new_sandbox, clock):
    """Only `hawser publish` does upkeep here, so that each test sees every state."""
    with new_sandbox("brake", {"clock.offset_file": clock.path, "worker.roles": "updown"}) as box:
        yield box


def prefixes(shrunk=0, holders=MEMBERS):
    return [f"10.{number // 256}.{number % 256}.0/{25 if number < shrunk else 24}"
            for number in range(holders)]


def sheet(shrunk=0, holders=MEMBERS):
    return "holder,prefix\n" + "".join(
        f"m{number:05},{prefix}\n" for number, prefix in enumerate(prefixes(shrunk, holders)))


class Registry:
    def __init__(self, sandbox, name):
        self.sandbox, self.name = sandbox, name
        sandbox.hawser("ca", "create", name, "--parent", "registry")
        self.load(sheet())

    def load(self, text, *options, check=True):
        return self.sandbox.hawser("allocation", "import", self.name, "-", "--json", *options,
                                   input=text, check=check)

    def hold(self, text, *options):
        """Returns the code."""
        before = self.allocations()
        result = self.load(text, *options, check=False)
        summary = json.loads(result.stdout)
        assert (result.returncode, summary["held"], summary["applied"]) == (1, True, False)
        assert self.allocations() == before
        return summary["code"]

    def held(self, verb, *words):
        return self.sandbox.json("import", verb, self.name, *words)

    def refused(self, verb, code, words):
        refusal(self.sandbox.hawser("import", verb, self.name, code, check=False), words)

    def set(self, *words):
        self.sandbox.hawser("allocation", "set", self.name, *words)

    def allocations(self):
        return [each["ipv4"] for each in self.sandbox.json("allocation", "list", self.name)]


@pytest.fixture
def registry(sandbox, unique):
    return Registry(sandbox, unique("braked"))


@pytest.fixture
def published(sandbox, registry, enrol, clock):
    """Certifies the members. Then gives what they hold after some time and a publication."""
    sandbox.hawser("allocation", "set", "registry", registry.name, "10.0.0.0/16")
    sandbox.hawser("publish")
    keys = [new_key() for _ in range(MEMBERS)]
    for number, key in enumerate(keys):
        enrol(None, handle=f"m{number:05}", ca=registry.name, clock=clock).issue("registry", key)

    def read(after=2, check=True):
        clock.advance(after)
        sandbox.hawser("publish", check=check)
        tree = census(sandbox, clock=clock)
        return [tree[key.hex].resources["ipv4"] if key.hex in tree else None for key in keys]
    assert read() == prefixes()
    yield read
    sandbox.hawser("child", "remove", "registry", registry.name, "--force")


def test_confirmed_import_is_published_without_a_second_question(registry, published):
    file = sheet(shrunk=5, holders=6)
    code = registry.hold(file)
    assert published() == prefixes()
    registry.load(file, "--confirm", code.lower())
    assert published() == prefixes(5, 6) + [None]
    assert registry.held("list") == []


@pytest.mark.parametrize("with_file", [False, True])
def test_held_import_keeps_its_grace_period_and_ends_it_unasked(registry, published, with_file):
    code = registry.hold(sheet(shrunk=7), "--grace", "2d")
    if with_file:
        registry.load(sheet(shrunk=7), "--confirm", code)
    else:
        registry.held("confirm", code)
    assert registry.allocations() == prefixes(7)
    assert published(after=DAY) == prefixes()
    assert published(after=DAY + 5) == prefixes(7)


def test_small_import_is_published_at_once_or_after_its_grace(registry, published):
    registry.load(sheet(shrunk=5))
    assert published() == prefixes(5)
    registry.load(sheet(shrunk=6), "--grace", "1h")
    registry.set("m00006", "10.0.9.0/24", "--grace", "2h")
    assert published() == prefixes(5, 6) + ["10.0.6.0/24,10.0.9.0/24"]
    assert published(after=3600) == prefixes(6, 6) + ["10.0.6.0/24,10.0.9.0/24"]
    assert published(after=3600) == prefixes(6, 6) + ["10.0.9.0/24"]


def test_small_imports_add_up_at_publication(sandbox, registry, published):
    registry.load(sheet(shrunk=3))
    registry.load(sheet(shrunk=6))
    assert published(check=False) == prefixes()
    assert sandbox.json("withdrawal", "show", registry.name)["held"]
    registry.load(sheet())
    assert published() == prefixes()


def test_brake_needs_more_than_one_percent_too(registry):
    registry.load(sheet(holders=600))
    for shrunk, held in (6, False), (7, True):
        result = json.loads(registry.load(sheet(shrunk, 600), "--dry-run").stdout)
        assert (result["losing"], result["held"]) == (shrunk, held)
    assert registry.held("list") == []
    registry.load(sheet(7, 600), "--confirm", result["code"])
    assert registry.allocations() == prefixes(7, 600)


def test_code_fits_one_difference_at_one_ca(sandbox, registry, unique):
    code = registry.hold(sheet(shrunk=6))
    other = Registry(sandbox, unique("braked"))
    for each, file in [(registry, sheet(shrunk=7)), (registry, sheet(shrunk=6) + "new,AS1\n"),
                       (other, sheet(shrunk=6))]:
        refusal(each.load(file, "--confirm", code, check=False), "not the code")
        assert each.allocations() == prefixes()
    other.refused("confirm", code, "no held import")


def test_held_import_is_reviewed_and_discarded(registry):
    code = registry.hold(sheet(shrunk=6) + "new,AS1\n")
    assert registry.hold(sheet(shrunk=6) + "new,AS1\n") == code
    assert [(each["code"], each["losing"]) for each in registry.held("list")] == [(code, 6)]
    shown = registry.held("show", code, "--after", "m00004")
    assert (shown["added"], shown["changed"], shown["differences"]) == (1, 6, [
        {"handle": "m00005", "gains": "", "loses": "10.0.5.128/25"},
        {"handle": "new", "gains": "AS1", "loses": ""}])
    registry.held("discard", code)
    registry.refused("confirm", code, "no held import")
    assert registry.allocations() == prefixes()


def test_only_the_latest_held_imports_are_kept(registry):
    codes = [registry.hold(sheet(shrunk=6) + f"new,AS{number}\n") for number in range(1, 12)]
    assert [each["code"] for each in registry.held("list")] == codes[1:]


def test_confirmation_fails_once_the_difference_has_changed(registry):
    code = registry.hold(sheet(shrunk=6))
    for holder, original in [("m00000", "10.0.0.0/24"), ("m00006", "10.0.6.0/24"), ("late", "")]:
        registry.set(holder, "AS1")
        registry.refused("confirm", code, "no longer the same")
        registry.set(holder, original)
    registry.held("confirm", code)
    assert registry.allocations() == prefixes(6)


def test_held_merge_ignores_changes_to_holders_that_it_does_not_name(registry):
    code = registry.hold(sheet(shrunk=6, holders=6), "--merge")
    registry.set("m00006", "10.9.0.0/24")
    registry.held("confirm", code)
    assert registry.allocations() == prefixes(6, 6) + ["10.9.0.0/24"]


def test_held_import_longer_than_a_batch_is_applied_whole(registry):
    registry.load(sheet(holders=12000))
    result = registry.held("confirm", registry.hold(sheet(shrunk=9000, holders=10000)))
    assert (result["changed"], result["removed"]) == (9000, 2000)
    assert registry.allocations() == prefixes(9000, 10000)
