"""One sandbox with a small registry in it, and one browser, for all the console's tests."""

import contextlib
import functools

import pytest
from browser import WIDE, Browser

from support.child import enrol
from support.expect import error_code
from support.keys import new_key
from support.sandbox import Sandbox

HOLDERS = {
    "ALPHA": "AS64496, 192.0.2.0/24, 2001:db8::/48",
    "BRAVO": "AS64497-AS64499, 198.51.100.0/24",
    "CHARLIE": "AS64500, 2001:db8:c::/48",
    "hosted": "AS64501, 203.0.113.0/24",
    "nir": "AS65000-AS65200, 10.0.0.0/8",
}


def table(holders):
    return "holder,resources\n" + "".join(f'{name},"{held}"\n' for name, held in holders.items())


def populate(sandbox):
    """ALPHA is well, BRAVO is being refused, CHARLIE is silent, and `hosted` is rolling its key."""
    sandbox.hawser("allocation", "import", "registry", "-", input=table(HOLDERS))
    sandbox.hawser("hosted", "add", "registry", "hosted")
    sandbox.hawser("ca", "create", "nir", "--parent", "registry")
    with contextlib.ExitStack() as stack:
        alpha, bravo, charlie = (stack.enter_context(contextlib.closing(enrol(sandbox, handle)))
                                 for handle in ("ALPHA", "BRAVO", "CHARLIE"))
        alpha.issue("ta", new_key(), asn="", ipv4="192.0.2.0/25")
        bravo.issue("ta", new_key())
        with error_code(1202):
            bravo.issue("ta", new_key(), asn="", ipv4="192.0.2.0/24", ipv6="")
        charlie.list()
    sandbox.sql("UPDATE peer SET last_sent = last_sent - interval '3 days'"
                " FROM child WHERE peer.id = peer_id AND handle = 'CHARLIE'")
    sandbox.hawser("rollover", "start", "hosted")


@pytest.fixture(scope="session")
def sandbox(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("console"), {"signer.pool_size": 2}) as box:
        populate(box)
        yield box


@pytest.fixture(scope="session")
def token(sandbox):
    @functools.cache
    def make(name, role, *options):
        return sandbox.json("token", "create", name, "--role", role, *options)["token"]

    return make


@pytest.fixture(scope="session")
def browser(sandbox, tmp_path_factory):
    with contextlib.closing(Browser(sandbox, tmp_path_factory.mktemp("browser"))) as opened:
        yield opened


@pytest.fixture
def console(browser, token):
    """The overview, on a wide screen, for an operator. No test may leave a script error."""
    browser.keyboard = False
    browser.resize(WIDE)
    browser.start(token("noc", "operator"))
    yield browser
    assert browser.errors() == []


@pytest.fixture
def hold_import(sandbox, tmp_path):
    """Gives `nir` 120 holders, and returns the code of a held import that keeps ten."""
    def hold(file_name="delegated.csv"):
        members = {f"m{n:03}": f"10.{n}.0.0/16" for n in range(120)}
        sandbox.hawser("allocation", "import", "nir", "-", input=table(members))
        path = tmp_path / file_name
        path.write_text(table(dict(list(members.items())[:10]) | {"new": "AS65000, 11.0.0.0/8"}))
        return sandbox.json("allocation", "import", "nir", path, check=False)["code"]

    yield hold
    for held in sandbox.json("import", "list", "nir"):
        sandbox.hawser("import", "discard", "nir", held["code"])
