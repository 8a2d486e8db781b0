"""What staff do in the console. The flows that change something are run by keyboard alone."""

import contextlib
import re

import pytest
from browser import NARROW
from selenium.webdriver.common.keys import Keys

from support.api import fetch
from support.child import Child, enrol
from support.expect import eventually
from support.keys import new_key


def test_overview_leads_with_what_needs_attention(console, hold_import):
    code = hold_import()
    console.press("Refresh")
    assert console.text("h2").splitlines()[0] == "Needs attention"
    attention = console.card("Needs attention")
    for words in ("1 import is held", "110 of 120 holders", "1 child is being refused", "BRAVO",
                  "1202: RFC 6492 3.4.1", "1 child is silent", "CHARLIE", "3 days ago"):
        assert words in attention
    assert "ALPHA" not in attention
    assert re.search(r"Signer and HSM\s+healthy", console.card("Health"))
    console.photograph("overview")
    console.press(f"Review import {code}")
    assert console.text("h1") == f"Import {code}"


def test_overview_shows_a_signer_that_is_away(console, sandbox):
    sandbox.stop("signer")
    try:
        console.press("Refresh")
    finally:
        sandbox.start("signer")
    assert console.text(".concern h3").startswith("Signer and HSM: not healthy")


def test_overview_warns_of_expiries_and_counts_what_it_leaves_out(console, sandbox):
    handles = "('ALPHA', 'BRAVO', 'CHARLIE', 'extra')"
    enrol(sandbox, "extra").close()
    anchors = ("UPDATE peer_anchor SET not_after = now() + interval '{}' FROM child"
               f" WHERE child.peer_id = peer_anchor.peer_id AND handle IN {handles};")
    sandbox.sql(anchors.format("9 days"))
    console.press("Refresh")
    assert "4 child identities are expiring" in console.card("Needs attention")
    console.press("See 1 more")
    assert console.text(".concern time").splitlines() == ["in 9 days"] * 4
    sandbox.sql(anchors.format("20 years"))
    sandbox.hawser("child", "remove", "registry", "extra")


def test_tree_and_timeline_follow_the_cas(console):
    assert console.text(".tree > ul > li > .node strong") == "ta"
    assert console.text(".tree li li li > .node strong").splitlines() \
        == ["hosted", "nir", "3 remote children"]
    assert "rolling its key" in console.text(".tree .node.info")
    console.visit("cas/hosted")
    assert sorted(console.text(".timeline .badge").split()) == ["active", "staged"]
    assert "Rollover: activate" in console.text(".timeline")
    now, start, end = console.script(
        "const edges = (s) => document.querySelector(s).getBoundingClientRect();"
        "return [edges('.now').x, edges('.span.good').left, edges('.span.good').right]")
    assert start <= now + 1 < end - 100


def test_search_by_handle_prefix_and_as_number(console):
    for query, holders in {"bra": ["BRAVO"], "64498": ["registry", "BRAVO"],
                           "as64500": ["registry", "CHARLIE"],
                           "192.0.2.77": ["registry", "ALPHA"],
                           "2001:db8::/32": ["registry", "ALPHA", "CHARLIE"]}.items():
        console.search(query)
        assert console.text("td:first-child").split() == holders, query
    console.search("192.0.2.1/24")
    assert "192.0.2.1/24" in console.text(".callout.warn")
    console.search("nobody")
    assert "Nothing was found" in console.text()


def test_child_page_shows_sets_certificates_and_refusals(console, sandbox):
    console.press("BRAVO")
    refused, issued = console.rows("Recent exchanges")
    assert refused[1:] == ["issue", "refused 1202", "RFC 6492 3.4.1: nothing in the requested set "
                           "is allocated in class ta"]
    assert issued[1:3] == ["issue", "done"]
    assert "AS64497-AS64499" in console.card("Allocation")
    console.visit("cas/registry/children/ALPHA")
    (key,) = sandbox.json("child", "show", "registry", "ALPHA")["keys"]
    shown = " ".join(console.card("Certificates and requested sets").split())
    assert ("Requested AS nothing Requested IPv4 192.0.2.0/25 Requested IPv6 all that is allocated "
            "Certified 192.0.2.0/25 2001:db8::/48") in shown
    assert key["serial"] in shown and key["uri"] in shown


def test_enrolled_child_is_certified_and_can_be_suspended(console, sandbox):
    console.keyboard = True
    console.resize(NARROW)
    with contextlib.closing(Child("x", sandbox.tls_ca, f"{sandbox.rsync_url}absent/")) as child:
        console.press("Enrol a child")
        console.fill("Paste the request", "not XML")
        console.press("Enrol")
        assert "is not XML" in console.text("[role=alert]")
        console.fill("Paste the request", child.request_xml())
        console.fill("Handle", "lir/delta")
        console.press("Enrol")
        assert "no allocation" in console.card("lir/delta is enrolled")
        console.photograph("enrolled-narrow")
        console.press("Download parent response")
        child.accept(console.downloaded("lir_delta-parent-response.xml"))

        console.press("lir/delta")
        console.press("Edit allocation")
        console.fill("Resources", "AS64510")
        console.press("Save")
        assert "AS64510" in console.card("Allocation")
        child.issue("ta", new_key())
    console.press("Suspend")
    assert console.focused() == "Cancel"
    console.press("Suspend")
    assert sandbox.json("child", "show", "registry", "lir/delta")["suspended_at"]
    sandbox.hawser("child", "remove", "registry", "lir/delta")


def test_held_import_is_reviewed_and_confirmed(console, sandbox, hold_import):
    code = hold_import()
    console.visit("cas/nir/imports")
    console.press(code)
    assert console.rows("Differences")[0] == ["m010", "10.10.0.0/16", "nothing"]
    assert console.rows("Rows that the CA does not hold (1)") == [["12", "new", "11.0.0.0/8"]]
    console.press("Show more")
    assert len(console.rows("Differences")) == 111 and not console.find("Show more")

    console.keyboard = True
    console.visit(f"cas/nir/imports/{code}?search=m11")
    console.press("Confirm import")
    console.photograph("import")
    console.keys(Keys.ESCAPE)
    assert console.focused() == "Confirm import"
    assert len(sandbox.json("allocation", "list", "nir")) == 120
    console.press("Confirm import")
    console.press("Apply")
    assert "holds no import" in console.card("Held imports")
    assert len(sandbox.json("allocation", "list", "nir")) == 11


def test_uploaded_import_is_held_and_discarded(console, sandbox, hold_import, tmp_path):
    hold_import()
    (tmp_path / "one.csv").write_text("holder,resources\nm000,10.0.0.0/16\n", encoding="utf-16")
    console.visit("cas/nir/imports")
    console.find("File").send_keys(str(tmp_path / "one.csv"))
    console.press("Check the file")
    assert "119 removed" in console.text("dialog")
    console.press("Import")
    assert "119 of 120 holders" in console.text()
    console.press("Discard")
    console.press("Discard")
    assert [each["losing"] for each in sandbox.json("import", "list", "nir")] == [110]


def test_roa_is_added_edited_and_removed(console, sandbox):
    def roas():
        return [(each["asn"], each["prefix"], each["max_length"])
                for each in sandbox.json("roa", "list", "hosted")]

    console.visit("cas/hosted/roas")
    console.keyboard = True
    console.fill("Origin AS", "64501")
    console.fill("Prefix", "203.0.113.0/24")
    console.fill("Maximum length", "20")
    console.press("Add")
    assert "from 24 to 32" in console.text("[role=alert]")
    console.fill("Maximum length", "25")
    console.press("Add")
    assert console.rows("ROAs")[0][:3] == ["AS64501", "203.0.113.0/24", "25"]
    console.photograph("roas")

    console.press("Edit AS64501 203.0.113.0/24-25")
    console.press("Save")
    assert roas() == [(64501, "203.0.113.0/24", 25)]
    console.press("Edit AS64501 203.0.113.0/24-25")
    console.fill("Maximum length", "26")
    console.press("Save")
    assert roas() == [(64501, "203.0.113.0/24", 26)]
    console.press("Remove AS64501 203.0.113.0/24-26")
    console.press("Remove")
    assert roas() == []

    console.press("Audit log")
    assert [row[1:3] for row in console.rows("Changes")[:3]] \
        == [["token noc", f"roa {verb}"] for verb in ("remove", "remove", "add")]
    console.fill("Actor, operation or argument", "rollover")
    console.press("Filter")
    assert [row[2] for row in console.rows("Changes")] == ["rollover start"]


def test_edit_to_a_prefix_that_is_not_held_keeps_the_old_roa(console, sandbox):
    sandbox.hawser("roa", "add", "nir", "AS65000", "10.0.0.0/16")
    console.visit("cas/nir/roas?search=65000")
    console.press("Edit AS65000 10.0.0.0/16-16")
    console.fill("Prefix", "11.0.0.0/16")
    console.press("Save")
    assert [row[1] for row in console.rows("ROAs")] == ["10.0.0.0/16", "11.0.0.0/16"]
    assert "inactive until" in console.text("#notice")


def test_signing_in_and_out(console, sandbox, token):
    console.keyboard = True
    console.start(None, "audit")
    console.photograph("sign-in")
    assert console.focused() == "API token"
    console.fill("API token", "hawser_wrong")
    console.press("Sign in")
    assert "unknown, expired or revoked" in console.text("[role=alert]")
    console.fill("API token", token("leaver", "admin"))
    console.press("Sign in")
    assert console.text("h1") == "Audit log"
    sandbox.hawser("token", "revoke", "leaver")
    console.visit("cas")
    assert console.text("h1") == "Sign in" and "revoked" in console.text()

    console.start(token("noc", "operator"))
    console.keyboard = False
    console.press("Sign out")
    assert console.text("h1") == "Sign in" and console.script("return sessionStorage.length") == 0


# Once `release` is called, the page has the answer before the next script runs.
HOLD_NEXT_ANSWER = """const real = fetch;
    window.fetch = async (...request) => {
        window.fetch = real;
        const response = await real(...request);
        const body = await response.json();
        response.json = async () => body;
        await new Promise((resolve) => Object.assign(window, {release: resolve, held: response}));
        return response;
    };"""


@pytest.mark.parametrize("asker", ["page", "form"])
def test_late_refusal_of_a_former_token_signs_nobody_out(console, sandbox, token, asker):
    former = token(f"former-{asker}", "viewer")
    console.start(former if asker == "page" else None, "cas")
    sandbox.hawser("token", "revoke", f"former-{asker}")
    console.script(HOLD_NEXT_ANSWER)
    if asker == "page":
        console.script("location.hash = '#/'")
    else:
        console.fill("API token", former)
        console.find("Sign in").click()
    assert eventually(lambda: console.script("return window.held?.status")) == 401
    console.visit("audit")
    console.fill("API token", token("noc", "operator"))
    console.press("Sign in")
    console.script("release()")
    console.visit("cas/registry")
    assert console.text("h1") == "registry"


def test_confined_viewer_sees_its_ca_and_no_controls(console, token):
    console.start(token("guest", "viewer", "--ca", "registry"))
    assert "BRAVO" in console.card("Needs attention") and not console.find("Enrol a child")
    console.search("AS64496")
    assert console.text("td:first-child").split() == ["ALPHA"]
    console.press("ALPHA")
    assert console.text("#page button") == "Download parent response"
    console.visit("cas/hosted")
    assert console.text("h1") == "Not allowed"


@pytest.mark.parametrize("path, kind", [("", "text/html"), ("lib/api.js", "text/javascript")])
def test_files_come_with_a_strict_policy(sandbox, path, kind):
    reply = fetch(sandbox, f"/console/{path}")
    assert (reply.status, reply.headers.get_content_type()) == (200, kind)
    policy = dict(each.split(maxsplit=1)
                  for each in reply.headers["Content-Security-Policy"].split(";"))
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'", "'script'"}
    assert fetch(sandbox, "/console").headers["Location"] == "/console/"


def test_held_withdrawal_is_confirmed(console, sandbox):
    handles = [f"w{n}" for n in range(6)]
    for number, handle in enumerate(handles):
        with contextlib.closing(enrol(sandbox, handle, f"AS{65100 + number}", "nir")) as child:
            child.issue("registry", new_key())
    sandbox.hawser("publish")
    # Upkeep could publish the losses a few at a time, and then the brake would hold none.
    sandbox.stop("worker")
    try:
        for handle in handles:
            sandbox.hawser("allocation", "set", "nir", handle, "")
        assert "brake" in sandbox.hawser("publish", check=False).stderr
    finally:
        sandbox.start("worker")
    console.press("Refresh")
    console.press("Review the withdrawal")
    assert console.rows("Held withdrawal") == [[f"w{n}", f"AS{65100 + n}"] for n in range(6)]
    console.press("Confirm withdrawal")
    console.press("Publish")
    assert not sandbox.json("withdrawal", "show", "nir")["held"]
