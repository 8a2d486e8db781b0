"""Every page, with markup wherever another party can put text, on a wide and a narrow screen."""

import contextlib
import urllib.parse

import pytest
from browser import NARROW, WIDE

from support.child import Child, enrol
from support.expect import error_code
from support.keys import new_key

# It has no slash, so that it can name a file. Handles and tokens' names cannot hold markup.
MARKUP = """"'><img src=x onerror=alert(1)><u>&amp;""" + "W" * 60
QUOTED = urllib.parse.quote(MARKUP, safe="")
LONG_HANDLE = "L" * 200

FAULTS = """
    const controls = [...document.querySelectorAll("a, button, input, textarea")];
    const named = (e) => e.getAttribute("aria-label") || (e.labels && e.labels[0] || e).textContent;
    const root = document.documentElement;
    return [
        document.querySelector("#page img, u") && "markup became an element",
        root.scrollWidth > root.clientWidth && "the page scrolls sideways",
        controls.some((e) => !named(e)) && "a control has no name",
        document.querySelectorAll("h1").length !== 1 && "there is not one heading",
        document.activeElement.tagName !== "H1" && "the focus is not on the heading",
        /undefined|NaN|\\[object|\\bnull\\b/.test(document.body.innerText) && "a value is missing",
    ].filter(Boolean);"""


@pytest.fixture(scope="module")
def marked(sandbox):
    """The child's reason is its own doing. What a far server or a fault says is put in by SQL."""
    with contextlib.closing(enrol(sandbox, LONG_HANDLE, "AS64511")) as child:
        with error_code(1201):
            child.issue(MARKUP, new_key())
    sandbox.hawser("ca", "create", "far")
    request = sandbox.hawser("parent", "request", "far").stdout
    response = sandbox.hawser("child", "add", "ta", "--request", "-", input=request).stdout
    sandbox.hawser("parent", "add", "far", "--response", "-", input=response)
    sandbox.stop("worker")
    text = f"$text${MARKUP}$text$"
    sandbox.sql(f"""
        DELETE FROM job WHERE kind = 'parent';
        UPDATE remote_parent SET error = {text}, service_uri = service_uri || {text};
        UPDATE peer_anchor SET not_after = now() + interval '9 days'
            WHERE peer_id = (SELECT peer_id FROM remote_parent);
        INSERT INTO job (kind, subject, due_at, attempts, error)
            VALUES ('align', 1, now() + interval '1 day', 1, {text})""")
    sandbox.start("worker")
    yield
    sandbox.sql("DELETE FROM job WHERE attempts > 0; UPDATE remote_parent SET error = NULL")


@pytest.mark.parametrize("size", [WIDE, NARROW], ids=["wide", "narrow"])
def test_every_page_fits_and_keeps_markup_as_text(console, marked, hold_import, size):
    code = hold_import(MARKUP)
    console.resize(size)
    # Each address, with its heading and how often it shows the markup.
    pages = {
        "cas": ("Certificate authorities", 0),
        "": ("Overview", 4),
        "attention/failing_child": ("Attention", 1),
        "cas/far": ("far", 2),
        "cas/hosted": ("hosted", 0),
        "cas/registry/children": ("registry", 0),
        "cas/registry/allocations": ("registry", 0),
        f"cas/registry/children/{LONG_HANDLE}": (LONG_HANDLE, 1),
        "cas/registry/children/BRAVO": ("BRAVO", 0),
        "cas/registry/children/hosted": ("hosted", 0),
        "cas/nir/children/m001": ("m001", 0),
        "cas/nir/roas": ("nir", 0),
        "cas/nir/imports": ("nir", 1),
        f"cas/nir/imports/{code}?search=m11": (f"Import {code}", 1),
        "audit": ("Audit log", 1),
        f"cas/nir/audit?search={QUOTED}": ("nir", 0),
        "search?q=192.0.2.0/24": ("Search", 0),
        f"search?q={QUOTED}": ("Search", 1),
        f"enrol?ca={QUOTED}&handle={QUOTED}": ("Enrol a child", 0),
        f"cas/{QUOTED}": ("Not found", 1),
        "cas/../roas": ("Not found", 0),
        "constructor": ("Not found", 0),
    }
    for number, (address, (heading, marks)) in enumerate(pages.items()):
        console.visit(address)
        console.photograph(f"{size[0]}-{number:02}")
        assert console.text("h1") == heading, console.text()
        assert console.text().count(MARKUP) >= marks, address
        assert console.script(FAULTS) == [], address


def test_overview_puts_what_is_urgent_first(console, marked):
    console.press("Refresh")
    assert console.text(".concern h3").splitlines()[:4] == [
        "Jobs and renewals: not healthy", "1 job is stuck", "1 parent is failing",
        "Parent identity expires soon"]


def test_markup_in_a_request_stays_text(console, sandbox, tmp_path):
    child = Child("tagged", sandbox.tls_ca, None)
    (tmp_path / "request.xml").write_text(child.request_xml(tag=MARKUP), encoding="utf-8-sig")
    console.press("Enrol a child")
    console.find("Or choose its file").send_keys(str(tmp_path / "request.xml"))
    console.fill("Handle", MARKUP)
    console.press("Enrol")
    assert MARKUP in console.text("[role=alert]")
    console.find("Handle").clear()
    console.press("Enrol")
    child.accept(console.find("Parent response").get_property("value"), tag=MARKUP)
    assert not console.script("return document.querySelector('#page img, u')")
