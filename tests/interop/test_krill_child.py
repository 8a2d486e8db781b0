"""An unmodified Krill is the child, as one of AFRINIC's holders.

The tests share one enrolment, and each leaves it with one key, its whole allocation and its ROAs.
"""

import base64
import ipaddress
import time

import pytest

from support import resources, x509
from support.sandbox import Sandbox
from support.validators import Fort, RpkiClient

from . import afrinic
from .krill import Krill

CA = "member"
LOCAL_CAS = 2  # the trust anchor and the registry


def certificate_of(key):
    return x509.Certificate(base64.b64decode(key["incoming_cert"]["base64"]))


class Member:
    """A holder that runs Krill, and the validators that watch it."""

    def __init__(self, sandbox, krill, delegations, folder):
        self.sandbox, self.krill, self.delegations = sandbox, krill, delegations
        self.handle, self.resources = afrinic.awkward_holder(delegations)
        self.validators = [kind(sandbox, folder / kind.__name__) for kind in (RpkiClient, Fort)]
        self.cold_validators = [kind(sandbox, folder / f"cold-{kind.__name__}")
                                for kind in (RpkiClient, Fort)]
        asn = resources.parse("as", self.resources["as"])[0][0]
        self.vrps = set()
        for family in "ipv4", "ipv6":
            prefix = next(item for item in self.resources[family].split(",") if "/" in item)
            self.vrps.add((asn, prefix, ipaddress.ip_network(prefix).prefixlen + 1))

    def import_delegations(self):
        self.sandbox.hawser("allocation", "import", "registry", self.delegations)

    def enrol(self):
        self.krill.add_ca(CA)
        response = self.sandbox.hawser("child", "add", "registry", "--request", "-", "--handle",
                                       self.handle, input=self.krill.child_request(CA))
        self.krill.add_parent(CA, "registry", response.stdout)
        self.active_key()
        for vrp in self.vrps:
            self.krill.add_roa(CA, *vrp)

    def active_key(self):
        return self.krill.wait_for_keys(CA, "active")["active_key"]

    def keys_at_parent(self):
        keys = self.sandbox.json("child", "show", "registry", self.handle)["keys"]
        return {key["ski"].upper(): key for key in keys}

    def assert_validated(self, vrps, signer, other=None, local_keys=LOCAL_CAS):
        """Both validators, with warm and empty caches, follow our TAL to just these payloads.

        `signer` is the key that signs the ROAs, and `other` is the second key in a roll.
        """
        key_ids = {key["key_id"] for key in (signer, other) if key}

        def krill_has_published():
            files = self.krill.published(CA)
            roas = [data for name, data in files.items() if name.endswith(".roa")]
            return ({name[:-4] for name in files if name.endswith(".mft")} == key_ids
                    and len(roas) == len(vrps)
                    and all(bytes.fromhex(signer["key_id"]) in roa for roa in roas))

        self.krill.wait("publish", krill_has_published)
        self.sandbox.hawser("publish")
        second = int(time.time())
        results = [validator.run() for validator in self.validators]
        results += [validator.run(cold=True) for validator in self.cold_validators]
        for result in results:
            assert result.warnings == []
            assert result.vrps == vrps
            assert result.certificates == result.manifests == local_keys + len(key_ids)
        # rsync would miss a file that Krill rewrote at the same size in the same second.
        self.krill.wait("reach the next second", lambda: time.time() > second + 1)


@pytest.fixture(scope="module")
def member(tmp_path_factory, vectors):
    folder = tmp_path_factory.mktemp("krill-child")
    with Sandbox(folder / "hawser") as sandbox, Krill(folder / "krill") as krill:
        member = Member(sandbox, krill, vectors / afrinic.FILE, folder)
        member.import_delegations()
        member.enrol()
        assert krill.complaints() == []
        yield member


@pytest.fixture
def complaints(member):
    """Krill's warnings and errors since the test began."""
    earlier = len(member.krill.complaints())
    return lambda: member.krill.complaints()[earlier:]


def test_krill_is_certified_over_https_for_exactly_its_holders_resources(member):
    key = member.active_key()
    certificate = certificate_of(key)
    assert resources.of(certificate) == member.resources

    exchange = member.krill.json("parents", "statuses", "--ca", CA)["registry"]["last_exchange"]
    assert exchange["uri"] == f"{member.sandbox.url}/updown/registry/{member.handle}"
    assert exchange["uri"].startswith("https://") and exchange["result"] == "Success"

    member.sandbox.hawser("publish")
    path = key["incoming_cert"]["uri"].removeprefix(member.sandbox.rsync_url)
    assert (member.sandbox.tree / path).read_bytes() == certificate.der


def test_polling_gives_krill_no_reason_to_ask_for_another_certificate(member, complaints):
    def issue_requests():
        return member.krill.log().count("Received certificate")

    key, before = member.active_key(), issue_requests()
    assert before > 0
    for _ in range(2):
        member.krill.refresh(CA)
    assert member.active_key() == key
    assert issue_requests() == before
    assert complaints() == []


def test_roas_stay_valid_before_during_and_after_a_key_roll(member, complaints):
    krill = member.krill
    old = member.active_key()
    member.assert_validated(member.vrps, old)

    krill.start_roll(CA)
    new = krill.wait_for_keys(CA, "roll_new")["new_key"]
    assert resources.of(certificate_of(new)) == member.resources
    member.assert_validated(member.vrps, old, new)
    assert complaints() == []

    # Krill asks for the revocation as soon as it has switched keys. With the parent out of reach,
    # the step between lasts long enough to validate.
    member.sandbox.stop("nginx")
    try:
        krill.activate_roll(CA)
        krill.wait_for_keys(CA, "roll_old")
        member.assert_validated(member.vrps, new, old)
    finally:
        member.sandbox.start("nginx")

    assert member.active_key()["key_id"] == new["key_id"]
    member.assert_validated(member.vrps, new)
    keys = member.keys_at_parent()
    assert keys[old["key_id"]]["retired_at"] and not keys[new["key_id"]]["retired_at"]
    (crl,) = member.sandbox.tree.glob("ca/registry/*/*.crl")
    assert certificate_of(old).serial in x509.Crl(crl.read_bytes()).revoked
    assert [line for line in complaints() if "error sending request" not in line] == []


def test_krill_follows_an_allocation_that_shrinks_and_grows_back(member, complaints):
    def wait_until_certified_for(held):
        member.sandbox.hawser("publish")
        member.krill.refresh(CA)
        member.krill.wait("take the new certificate",
                          lambda: resources.of(certificate_of(member.active_key())) == held)

    numbers = (f"AS{item}".replace("-", "-AS") for item in member.resources["as"].split(","))
    member.sandbox.hawser("allocation", "set", "registry", member.handle,
                          ",".join([*numbers, member.resources["ipv4"]]))
    try:
        wait_until_certified_for(member.resources | {"ipv6": ""})
        member.assert_validated({vrp for vrp in member.vrps if ":" not in vrp[1]},
                                member.active_key())
    finally:
        member.import_delegations()
    wait_until_certified_for(member.resources)
    member.assert_validated(member.vrps, member.active_key())
    assert complaints() == []


def test_roas_stay_valid_at_every_step_of_our_own_rollover(member, complaints):
    def rollover(*words):
        return member.sandbox.json("rollover", *words, "registry")[0]

    key = member.active_key()
    new = rollover("start")["staged"]
    member.assert_validated(member.vrps, key, local_keys=LOCAL_CAS + 1)
    member.krill.refresh(CA)
    assert member.active_key() == key

    # Krill has not yet heard that its certificate was re-issued.
    assert rollover("activate", "--now")["active"] == new
    member.assert_validated(member.vrps, key, local_keys=LOCAL_CAS + 1)
    assert rollover("finish", "--now")["state"] == "idle"
    member.assert_validated(member.vrps, key)

    member.krill.refresh(CA)
    assert member.active_key()["key_id"] == key["key_id"]
    member.assert_validated(member.vrps, key)
    assert complaints() == []
