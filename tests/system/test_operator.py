"""The hawser command."""

import base64
import time

import pytest

from support import bpki, resources, x509
from support.child import Child
from support.expect import bad_request, error_code, refusal
from support.keys import new_key
from support.repository import Tree, published
from support.resources import sets
from support.sandbox import run
from support.updown import parse_time

COMMANDS = [
    "database init", "database migrate", "repository init", "ca create", "ca list", "ca show",
    "ca tal", "parent add", "child add", "child list", "child show", "child remove",
    "child reset-times", "child evidence", "evidence show", "allocation set", "allocation list",
    "allocation import", "publish", "status"]


@pytest.fixture
def attempt(sandbox):
    return lambda *arguments, input=None: sandbox.hawser(*arguments, input=input, check=False)


@pytest.fixture
def applicant(sandbox, unique):
    """A child that is not enrolled yet."""
    child = Child(unique("applicant"), sandbox.tls_ca, sandbox.rsync_url + "absent/")
    yield child
    child.close()


def handles(sandbox, *command):
    return [each["handle"] for each in sandbox.json(*command)]


@pytest.mark.parametrize("program", ["hawser", "hawser-worker", "hawser-signer"])
def test_programs_explain_themselves_without_a_configuration(program):
    assert "--config" in run([program, "--help"]).stdout
    assert run([program, "--version"]).stdout.startswith(program)
    refusal(run([program, "--no-such-option"], check=False), "--no-such-option", status=2)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert command in run(["hawser", "--help"]).stdout
    text = run(["hawser", *command.split(), "--help"]).stdout
    assert f"hawser {command}" in text and "--json" in text


@pytest.mark.parametrize(
    "command",
    [
        "",
        "certify",
        "child",
        "child adopt",
        "child show registry",
        "child add registry",
        "child add registry --request",
        "ca list extra",
        "ca list --dry-run",
        "ca create both --trust-anchor --parent ta",
        "allocation set registry holder",
    ],
)
def test_wrong_usage_exits_with_2(attempt, command):
    refusal(attempt(*command.split()), status=2)


@pytest.mark.parametrize("command", [
    "ca show nobody", "ca tal nobody", "ca create orphan --parent nobody",
    "parent add nobody --local ta", "parent add registry --local nobody", "child list nobody",
    "child show registry nobody", "child remove registry nobody", "child evidence registry nobody",
    "child reset-times registry nobody", "allocation list nobody", "allocation set nobody a AS1",
    "allocation import registry nobody", "child add registry --request nobody",
    "status --config nobody"])
def test_unknown_name_or_file_exits_with_1_and_is_named(attempt, command):
    refusal(attempt(*command.split()), "nobody")


@pytest.mark.parametrize("text, cause", [
    ("[worker]\nthreds = 2\n", "threds"), ("[worker]\nthreads = many\n", "many"),
    ("[lifetime]\nmanifest = soon\n", "soon"), ("[worker]\nthreads\n", "")])
def test_bad_configuration_is_named_by_file_and_line(attempt, tmp_path, text, cause):
    path = tmp_path / "hawser.conf"
    path.write_text(text)
    refusal(attempt("ca", "list", "--config", path), f"{path}:2: ", cause)


def test_reports_have_a_text_form_and_a_json_form(sandbox, child, key, evidence):
    child.issue("ta", key)
    number = evidence(child)[0]["id"]
    for command, fact in (
            ("ca list", "registry"), ("ca show registry", "0.0.0.0/0"), ("ca tal ta", "ta/ta.cer"),
            ("child list registry", child.handle), ("allocation list registry", "192.0.2.0/24"),
            (f"child show registry {child.handle}", key.hex), ("status", "signer"),
            (f"child evidence registry {child.handle}", "issue"),
            (f"evidence show {number}", "issue")):
        text = sandbox.hawser(*command.split()).stdout
        assert fact in text and text.endswith("\n") and text[0] not in "[{"
        assert fact in str(sandbox.json(*command.split()))


def test_commands_that_change_things_answer_in_json_too(sandbox, applicant):
    handle = applicant.handle
    assert applicant.handle in str(
        sandbox.json("child", "add", "registry", "--request", "-", input=applicant.request_xml()))
    for command in (f"allocation set registry {handle} AS1", f"child reset-times registry {handle}",
                    f"child remove registry {handle}", "publish", "database migrate"):
        assert isinstance(sandbox.json(*command.split()), dict)


def test_second_initialisation_is_refused_and_migration_is_harmless(sandbox, attempt, child, key):
    issued = child.issue("ta", key)
    sandbox.hawser("publish")
    refusal(attempt("database", "init"), "already")
    refusal(attempt("repository", "init"), "not empty")
    sandbox.hawser("database", "migrate")
    assert child.list()[0].issued == [issued]
    assert Tree(sandbox).path(issued.url).exists()


def test_status_names_each_part_and_what_expires_next(sandbox):
    sandbox.hawser("publish")
    report = sandbox.json("status")
    assert report["healthy"]
    assert {each["part"]: each["healthy"] for each in report["parts"]} == dict.fromkeys(
        ["database", "signer", "worker", "repository", "upkeep", "safeguards", "https", "rsync"],
        True)
    times = [parse_time(each["time"]) for each in report["expiries"]]
    assert times == sorted(times)
    assert time.time() < times[0] <= Tree(sandbox).trust_anchor().next_update
    assert "manifest" in report["expiries"][0]["what"]


# CAs

def test_trust_anchor_certifies_no_more_than_it_holds(sandbox, unique, enrol):
    ca = unique("anchor")
    sandbox.hawser("ca", "create", ca, "--trust-anchor", "--resources", "AS64496, 192.0.2.0/25")
    sandbox.hawser("publish")
    held = sets("64496", "192.0.2.0/25")
    assert resources.of(Tree(sandbox).trust_anchor(ca).certificate) == held
    assert [(offer.name, offer.resources) for offer in enrol(ca=ca).list()] == [(ca, held)]


def test_local_ca_gets_a_class_for_each_class_of_its_parent(sandbox, unique, enrol, two_class_ca):
    ca, holder = unique("local"), unique("holder")
    sandbox.hawser("allocation", "set", two_class_ca, holder, "AS64496, 2001:db8::/48")
    sandbox.hawser("ca", "create", ca, "--parent", two_class_ca, "--holder", holder)
    offers = enrol(ca=ca).list()
    assert {offer.name for offer in offers} == {two_class_ca, f"{two_class_ca}-2"}
    assert sorted((offer.resources for offer in offers), key=str) == [
        sets(ipv6="2001:db8::/48"), sets("64496")]
    sandbox.hawser("publish")
    assert {offer.url for offer in offers} <= Tree(sandbox).walk().keys()


def test_local_ca_is_certified_once_it_has_an_allocation(sandbox, unique, enrol):
    ca = unique("early")
    sandbox.hawser("ca", "create", ca, "--parent", "ta")
    child = enrol(ca=ca)
    assert child.list() == []
    sandbox.hawser("allocation", "set", "ta", ca, "AS64496")
    sandbox.hawser("publish")
    (offer,) = child.list()
    assert offer.resources == sets("64496") and offer.url in Tree(sandbox).walk()


@pytest.mark.parametrize("arguments, cause", [
    (["ca", "create", "registry", "--trust-anchor"], "registry"),
    (["ca", "create", "a/b", "--trust-anchor"], "a/b"),
    (["ca", "create", "..", "--trust-anchor"], ".."),
    (["ca", "create", "c" * 65, "--trust-anchor"], "64"),
    (["ca", "create", "bad", "--trust-anchor", "--resources", "192.0.2.1/24"], "192.0.2.1/24"),
    (["ca", "create", "empty", "--trust-anchor", "--resources", ""], "resource"),
    (["ca", "tal", "registry"], "trust anchor"),
    (["parent", "add", "registry", "--local", "ta"], "already"),
    (["parent", "add", "registry", "--local", "registry"], "registry"),
], ids=lambda value: " ".join(value)[:60] if isinstance(value, list) else "")
def test_impossible_ca_is_refused_and_leaves_nothing(sandbox, attempt, arguments, cause):
    before = sandbox.json("ca", "list")
    refusal(attempt(*arguments), cause)
    assert sandbox.json("ca", "list") == before


def test_ca_cannot_become_its_own_ancestor(sandbox, attempt, two_class_ca):
    sandbox.hawser("allocation", "set", two_class_ca, "registry", "AS64496")
    refusal(attempt("parent", "add", "registry", "--local", two_class_ca), two_class_ca)


# Children

def test_child_is_added_from_a_file_with_its_tag_and_another_handle(
        sandbox, applicant, unique, tmp_path):
    tag, handle = "<a> & \"b\" \xe6", unique("renamed")
    (tmp_path / "request.xml").write_text(applicant.request_xml(tag))
    added = sandbox.hawser("child", "add", "registry", "--request", tmp_path / "request.xml",
                           "--handle", handle)
    applicant.accept(added.stdout, tag)
    assert (applicant.handle, applicant.parent_handle) == (handle, "registry")
    assert applicant.service_uri == f"{sandbox.url}/updown/registry/{handle}"
    assert applicant.list() == []
    assert handle in handles(sandbox, "child", "list", "registry")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_request_as_an_editor_saves_it_is_read(sandbox, applicant, encoding):
    saved = applicant.request_xml().replace("><", ">\r\n<").encode(encoding)
    applicant.accept(sandbox.hawser("child", "add", "registry", "--request=-", input=saved).stdout)
    assert applicant.list() == []


def with_anchor(applicant, anchor):
    own = base64.b64encode(applicant.identity.authority.certificate).decode()
    return applicant.request_xml().replace(own, base64.b64encode(anchor).decode())


@pytest.mark.parametrize("spoil, cause", [
    pytest.param(lambda child: child.request_xml()[:-10], ":3: ", id="truncated"),
    pytest.param(lambda child: child.request_xml().replace('"1"', '"2"'), "version", id="version"),
    pytest.param(lambda child: child.request_xml().replace("applicant", "a b"), "child_handle",
                 id="handle"),
    pytest.param(lambda child: child.request_xml().replace("child_", "publisher_"),
                 "publisher_request", id="another kind of file"),
    pytest.param(lambda child: with_anchor(child, b"junk"), "certificate", id="not a certificate"),
    pytest.param(lambda child: with_anchor(child, child.identity.certificate), "CA", id="an EE"),
    pytest.param(lambda child: with_anchor(child, bpki.Authority(not_after=1600000000).certificate),
                 "expired", id="expired"),
])
def test_bad_request_file_is_named_and_adds_nobody(
        sandbox, attempt, applicant, tmp_path, spoil, cause):
    path = tmp_path / "request.xml"
    path.write_text("<!-- sent by mail -->\n\n" + spoil(applicant))
    before = handles(sandbox, "child", "list", "registry")
    refusal(attempt("child", "add", "registry", "--request", path), f"{path}:", cause)
    assert handles(sandbox, "child", "list", "registry") == before


def test_taken_handle_keeps_its_identity(attempt, child, applicant):
    refusal(attempt("child", "add", "registry", "--request", "-", "--handle", child.handle,
                    input=applicant.request_xml()), child.handle)
    assert len(child.list()) == 1


def test_show_gives_the_allocation_and_every_key(child, key, show):
    retired = new_key()
    child.issue("ta", retired)
    child.revoke("ta", retired)
    issued = child.issue("ta", key, ipv4="")
    shown = show(child)
    assert shown["allocation"] == child.list()[0].resources
    keys = {each["ski"].upper(): each for each in shown["keys"]}
    assert keys.keys() == {key.hex, retired.hex}
    assert keys[retired.hex]["retired_at"] and not keys[retired.hex]["serial"]
    current = keys[key.hex]
    assert (current["class"], current["uri"], current["retired_at"]) == ("ta", issued.url, None)
    assert int(current["serial"], 16) == issued.certificate.serial
    assert parse_time(current["not_after"]) == issued.certificate.not_after


def test_removal_revokes_and_the_keys_stay_retired(sandbox, enrol, child, key):
    issued = child.issue("ta", key)
    url = child.list()[0].url
    sandbox.hawser("child", "remove", "registry", child.handle)
    bad_request(child.post(child.sign(child.list_xml())))
    assert child.handle not in handles(sandbox, "child", "list", "registry")
    point = published(sandbox, url)
    assert issued.url not in point.issued and issued.certificate.serial in point.crl.revoked

    successor = enrol(None, handle=child.handle)
    bad_request(child.post(child.sign(child.list_xml())))
    assert successor.list()[0].issued == []  # the allocation outlived the child
    with error_code(1204):
        successor.issue("ta", key)


def test_each_ca_has_its_own_identity_and_its_own_children(enrol, child, two_class_ca):
    namesake = enrol("AS64497", handle=child.handle, ca=two_class_ca)
    assert namesake.list()[0].resources == sets("64497") != child.list()[0].resources
    assert x509.Certificate(namesake.parent_anchor).key_id != x509.Certificate(
        child.parent_anchor).key_id


# Allocations

def allocation(sandbox, holder):
    listed = sandbox.json("allocation", "list", "registry")
    return [each for each in listed if each.pop("handle") == holder]


def test_allocation_is_set_replaced_and_cleared_without_a_child(sandbox, unique):
    holder = unique("holder")
    for text, expected in (
            ("AS64496, 192.0.2.0/24, 2001:db8::/32",
             [sets("64496", "192.0.2.0/24", "2001:db8::/32")]),
            ("as64497-as64499,AS64500", [sets("64497-64500")]), ("", [])):
        sandbox.hawser("allocation", "set", "registry", holder, text)
        assert allocation(sandbox, holder) == expected


@pytest.mark.parametrize("item", [
    "192.0.2.1/24", "192.0.2.0/33", "192.0.2.9-192.0.2.1", "AS4294967296", "2001:db8:::/48",
    "192.0.2.0-2001:db8::", "everything"])
def test_bad_resource_is_named_and_nothing_is_applied(sandbox, attempt, unique, item):
    holder = unique("holder")
    sandbox.hawser("allocation", "set", "registry", holder, "AS64496")
    refusal(attempt("allocation", "set", "registry", holder, f"AS64497, {item}"), item)
    assert allocation(sandbox, holder) == [sets("64496")]


@pytest.mark.parametrize("holder", ["", "a b", "a'; --", "h" * 256], ids=lambda text: text[:8])
def test_holder_must_be_a_handle(attempt, holder):
    refusal(attempt("allocation", "set", "registry", holder, "AS64496"), "handle")


def test_configuration_is_checked_without_database_or_signer(sandbox, tmp_path):
    file = tmp_path / "draft.conf"
    file.write_text("[database]\nconnection = host=/nonexistent\n")
    assert sandbox.json("--config", file, "config", "check") == {"accepted": str(file)}
    for line, cause in ("manifst = 1d", "draft.conf:2"), ("manifest = 24", "at least 5m"):
        file.write_text(f"[lifetime]\n{line}\n")
        refusal(sandbox.hawser("--config", file, "config", "check", check=False), cause)
