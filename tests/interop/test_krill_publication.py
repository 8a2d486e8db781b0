"""RFC 8181 with an unmodified Krill, in both directions."""

import time

import pytest

from support.child import enrol
from support.keys import new_key
from support.products import ChildRepository
from support.sandbox import Sandbox
from support.validators import Fort, RpkiClient

from .krill import Krill

RESOURCES = "AS64496, 192.0.2.0/24"
FIRST, SECOND = (64496, "192.0.2.0/24", 24), (64496, "192.0.2.0/25", 26)


class PublishingKrill(Krill):
    def remove_roa(self, ca, asn, prefix, max_length):
        self.krillc("roas", "update", "--ca", ca, "--remove", f"{prefix}-{max_length} => {asn}")

    def repository_status(self, ca):
        return self.json("repo", "status", "--ca", ca)

    def holdings(self, publisher):
        """The names of the files that its server has accepted from a publisher."""
        report = self.json("pubserver", "publishers", "show", "--publisher", publisher)
        return {file["uri"].rpartition("/")[2] for file in report["current_files"]}


@pytest.fixture(scope="module")
def krill(tmp_path_factory):
    with PublishingKrill(tmp_path_factory.mktemp("krill-publication")) as running:
        yield running


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory, krill):
    with Sandbox(tmp_path_factory.mktemp("publication"),
                 {"client.tls_ca_file": krill.tls_ca, "signer.pool_size": 4}) as box:
        yield box


@pytest.fixture
def validate(sandbox, tmp_path):
    """Both validators, with the caches of their last run, find these payloads and no fault."""
    validators = [kind(sandbox, tmp_path / kind.__name__) for kind in (RpkiClient, Fort)]

    def check(vrps, doubled=None):
        """`doubled` names a certificate that is in both places, of which rpki-client takes one."""
        for validator in validators:
            result = validator.run()
            assert [line for line in result.warnings if not doubled or doubled not in line] == []
            assert result.vrps == vrps

    return check


def test_krill_publishes_in_hawser(sandbox, krill, validate):
    def wait_for(roas, manifests):
        def published():
            sandbox.hawser("publish")
            files = [path.suffix for path in sandbox.tree.glob("publishers/member/*/*")]
            return (files.count(".roa"), files.count(".mft")) == (roas, manifests)

        krill.wait("publish in Hawser", published)

    krill.add_ca("member", lambda request: sandbox.hawser(
        "publisher", "add", "--request", "-", input=request).stdout)
    sandbox.hawser("allocation", "set", "registry", "member", RESOURCES)
    response = sandbox.hawser("child", "add", "registry", "--request", "-", "--offer",
                              input=krill.child_request("member"))
    krill.add_parent("member", "registry", response.stdout)
    krill.wait_for_keys("member", "active")
    for route in FIRST, SECOND:
        krill.add_roa("member", *route)
    wait_for(roas=2, manifests=1)
    validate({FIRST, SECOND})
    krill.remove_roa("member", *FIRST)
    wait_for(roas=1, manifests=1)
    validate({SECOND})
    assert krill.complaints() == []

    sandbox.hawser("publisher", "set", "member", "--max-objects", "3")
    krill.add_roa("member", *FIRST)
    krill.wait("read our error", lambda: "past the quota of 3" in str(
        krill.repository_status("member")))
    sandbox.hawser("child", "remove", "registry", "member")
    sandbox.hawser("publish")


@pytest.fixture
def child_repository(tmp_path):
    with ChildRepository(tmp_path / "child") as repository:
        yield repository


def test_hawser_moves_to_krill_and_back(sandbox, krill, validate, child_repository):
    """The moving CA has a child, whose ROA must stay valid at every step."""
    def settle(files, overlap=False):
        sandbox.hawser("publish")
        names = krill.holdings("mover")
        assert len(names) == files
        krill.wait("write its tree", lambda: krill.published("mover").keys() == names)
        validate({FIRST}, f"{key.hex}.cer" if overlap else None)
        child_repository.publish(key, child.list()[0].issued[0], [FIRST[:2]])
        # rsync would miss a file that was rewritten at the same size in the same second.
        second = int(time.time())
        krill.wait("reach the next second", lambda: time.time() > second + 1)

    def step(verb):
        sandbox.hawser("rollover", verb, "mover", "--now")

    sandbox.hawser("allocation", "set", "registry", "mover", RESOURCES)
    sandbox.hawser("ca", "create", "mover", "--parent", "registry")
    child = enrol(sandbox, "child", RESOURCES, ca="mover", repository=child_repository.url)
    key = new_key()
    child_repository.publish(key, child.issue("registry", key), [FIRST[:2]])

    response = krill.add_publisher(sandbox.hawser("repository", "request", "mover").stdout)
    sandbox.hawser("repository", "add", "mover", "--response", "-", input=response)
    settle(files=2)
    step("activate")
    settle(files=3, overlap=True)
    step("finish")
    settle(files=3)
    assert not list(sandbox.tree.glob("ca/mover/*/*"))

    sandbox.hawser("repository", "move", "mover", "--local")
    settle(files=3)
    step("activate")
    settle(files=3, overlap=True)
    step("finish")
    settle(files=0)
    assert sandbox.json("repository", "show", "mover")["servers"] == []
    child.close()
