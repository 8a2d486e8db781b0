"""RIPE NCC's rpki-commons is the child, and its validators judge all that it is sent."""

import pytest

from support.sandbox import Sandbox

from .ripe_client import RipeClient

# As the library prints a set.
HELD = "AS64496, AS64500-AS64502, 192.0.2.0/24, 198.51.100.0-198.51.100.9, 2001:db8::/32"


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("ripe-parent") / "hawser") as sandbox:
        yield sandbox


@pytest.fixture(scope="module")
def client(tmp_path_factory, parent):
    with RipeClient(tmp_path_factory.mktemp("ripe-child"), parent.tls_ca, parent.tree) as client:
        parent.hawser("allocation", "set", "registry", "ripe", HELD)
        client.enrol("ripe", lambda request: parent.hawser(
            "child", "add", "registry", "--request", "-", input=request).stdout)
        yield client


def listed(client):
    response = client("list")
    assert response["type"] == "list_response"
    (offer,) = response["classes"]
    return offer


def issue(client, *arguments):
    response = client("issue", listed(client)["name"], *arguments)
    assert response["type"] == "issue_response", response
    (certificate,) = response["class"]["certificates"]
    return certificate


def reached_from_tal(client, parent):
    parent.hawser("publish")
    return client("validate-tree", parent.tal)["reached"]


def test_list_offers_the_allocation(client):
    assert listed(client)["resources"] == HELD


def test_certificate_is_valid_until_it_is_revoked(client, parent):
    certificate = issue(client, "whole")
    assert certificate["resources"] == HELD
    offer = listed(client)
    assert certificate in offer["certificates"]
    assert certificate in reached_from_tal(client, parent)
    client("validate-certificate", "whole")

    assert client("revoke", offer["name"], "whole") == {
        "type": "revoke_response", "class_name": offer["name"], "ski": certificate["ski"]}
    assert certificate not in listed(client)["certificates"]
    assert certificate not in reached_from_tal(client, parent)
    assert client.ask("validate-certificate", "whole")["findings"] == ["cert.not.revoked"]


def test_requested_set_narrows_the_certificate(client, parent):
    certificate = issue(client, "part", "192.0.2.128/25, 203.0.113.0/24")
    assert certificate["resources"] == "AS64496, AS64500-AS64502, 192.0.2.128/25, 2001:db8::/32"
    assert certificate in listed(client)["certificates"]
    assert certificate in reached_from_tal(client, parent)


def test_error_responses_are_understood(client):
    name = listed(client)["name"]
    for request, status in [(("issue", "absent", "stray"), "1201"),
                            (("revoke", "absent", "stray"), "1301"),
                            (("revoke", name, "stray"), "1302")]:
        response = client(*request)
        assert (response["type"], response["status"]) == ("error_response", status)
        assert response["description"] not in ("", "null")
