"""An unmodified Krill is the parent. Validators go from its trust anchor, through us, to a ROA.

The tests share one enrolment, and run in order.
"""

import time

import pytest

from support import child as child_module
from support import resources, x509
from support.expect import both_validators_agree, eventually
from support.keys import new_key
from support.products import ChildRepository
from support.sandbox import Sandbox
from support.validators import Fort, RpkiClient

from .krill import TESTBED, Krill

CA = "national"
HELD = {"asn": "AS64496, AS64500-AS64510", "ipv4": "192.0.2.0/24, 198.51.100.7/32",
        "ipv6": "2001:db8::/32"}
ROUTE = (64496, "192.0.2.0/24", 24)
OTHER_CAS = 3  # Krill's trust anchor, its testbed, and our child


class National:
    """Our CA under Krill, with a child that has a ROA."""

    def __init__(self, sandbox, krill, repository, folder):
        self.sandbox, self.krill = sandbox, krill
        self.validators = [kind(krill, folder / kind.__name__) for kind in (RpkiClient, Fort)]
        sandbox.hawser("ca", "create", CA)
        request = sandbox.hawser("parent", "request", CA).stdout
        sandbox.hawser("parent", "add", CA, "--response", "-",
                       input=krill.add_child(TESTBED, CA, request, **HELD))
        (key,) = self.poll()["keys"]

        child = child_module.enrol(sandbox, "member", "AS64496, 192.0.2.0/24, 2001:db8::/48",
                                   ca=CA, repository=repository.url)
        child_key = new_key()
        self.issued = child.issue(key["class"], child_key)
        repository.publish(child_key, self.issued, [ROUTE[:2]])
        child.close()

    def poll(self):
        return self.sandbox.json("parent", "poll", CA, TESTBED)

    def settle(self):
        """Our keys, once nothing is left to ask for."""
        self.sandbox.hawser("publish")
        return eventually(lambda: (shown := self.poll())["state"] == "ok" and shown["keys"])

    def assert_validated(self):
        keys = self.settle()

        def krill_has_published():
            files = self.krill.published(TESTBED)
            return {name[:-4]: resources.of(x509.Certificate(data))["ipv6"]
                    for name, data in files.items() if name.endswith(".cer")} == {
                key["ski"]: HELD["ipv6"] * (HELD["ipv6"] in key["resources"]) for key in keys}

        self.krill.wait("publish", krill_has_published)
        self.sandbox.hawser("publish")
        second = int(time.time())
        both_validators_agree(self.validators, {ROUTE}, OTHER_CAS + len(keys))
        # rsync would miss a file that Krill rewrote at the same size in the same second.
        self.krill.wait("reach the next second", lambda: time.time() > second + 1)
        return keys


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    folder = tmp_path_factory.mktemp("krill-parent")
    with (Krill(folder / "krill", testbed=True) as krill,
          Sandbox(folder / "hawser", {"client.tls_ca_file": krill.tls_ca}) as sandbox,
          ChildRepository(folder / "member") as repository):
        earlier = len(krill.complaints())
        yield National(sandbox, krill, repository, folder)
        assert krill.complaints()[earlier:] == []


def test_krill_certifies_us_once_for_exactly_what_it_offers(national):
    (key,) = national.assert_validated()
    assert key["resources"] == ", ".join(HELD.values())
    certificate = national.krill.published(TESTBED)[f"{key['ski']}.cer"]
    assert national.poll()["keys"] == [key]
    assert national.sandbox.sql("SELECT encode(certificate, 'hex') FROM ca_key"
                                f" WHERE id = '\\x{key['ski']}'") == certificate.hex()


def test_the_roa_is_valid_at_every_step_of_our_rollover_under_krill(national):
    def step(*words):
        national.sandbox.hawser("rollover", *words, CA)
        return {key["state"]: key["ski"] for key in national.assert_validated()}

    staged = step("start")
    old, new = staged["active"], staged["staged"]
    assert step("activate", "--now") == {"retiring": old, "active": new}
    assert step("finish", "--now") == {"active": new}


def test_a_shrink_by_krill_reaches_our_child_and_growth_does_too(national):
    def childs_ipv6():
        path = national.sandbox.tree / national.issued.url.removeprefix(national.sandbox.rsync_url)
        return resources.of(x509.Certificate(path.read_bytes()))["ipv6"]

    national.krill.update_child(TESTBED, CA, asn=HELD["asn"], ipv4=HELD["ipv4"])
    national.poll()
    national.assert_validated()
    assert childs_ipv6() == ""
    national.krill.update_child(TESTBED, CA, **HELD)
    national.assert_validated()
    assert childs_ipv6() == "2001:db8::/48"
