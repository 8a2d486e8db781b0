"""Sandboxes take seconds to make, so tests share them.

`sandbox` lasts the session (one for each pytest-xdist process). Tests keep apart in it by
enrolling children of their own. A module that stops parts, moves the clock or needs a repository
without strangers overrides `sandbox` with its own, and the other fixtures follow.
"""

import configparser
import itertools
import os

import pytest

from support import child as child_module, templates
from support.keys import new_key
from support.products import ChildRepository
from support.sandbox import Sandbox, run
from support.validators import Fort, RpkiClient

_numbers = itertools.count(1)

# A file's tests run one after another, so a long file that started late would end alone.
LONGEST = ("test_simulation.py", "test_sandbox.py", "test_rollover.py", "test_roas.py")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.fixture(scope="session")
def new_sandbox(tmp_path_factory, disk):
    """Makes a Sandbox, for a `with`. A test of durability asks for one `on_disk`."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "templates"
    folder.mkdir(exist_ok=True)

    def make(name, settings=(), on_disk=False, **options):
        home = (disk if on_disk else tmp_path_factory.mktemp)(name)
        if templates.can_copy(settings):
            return templates.Copy(folder, home, settings, **options)
        return Sandbox(home, settings, **options)

    return make


@pytest.fixture(scope="session")
def sandbox(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("shared"), workers=2) as box:
        yield box


@pytest.fixture(scope="session")
def unique():
    """Makes a handle that no other test has."""
    return lambda stem: f"{stem}-{next(_numbers)}"


@pytest.fixture
def enrol(sandbox, unique):
    """Makes a child. Takes the arguments of support.child.enrol() after the handle."""
    children = []

    def make(resources="AS64496-AS64499, 192.0.2.0/24, 2001:db8::/32", handle=None, **options):
        children.append(
            child_module.enrol(sandbox, handle or unique("child"), resources, **options))
        return children[-1]

    yield make
    for each in children:
        each.close()


@pytest.fixture
def child(enrol):
    """A child of `registry`, whose one class is named `ta`."""
    return enrol()


@pytest.fixture
def key():
    return new_key()


@pytest.fixture
def show(sandbox):
    return lambda child: sandbox.json("child", "show", child.parent_handle, child.handle)


@pytest.fixture
def evidence(sandbox):
    return lambda child: sandbox.json("child", "evidence", child.parent_handle, child.handle)


@pytest.fixture(scope="module")
def two_class_ca(sandbox, unique):
    """A CA with a class named after each of its parents, `ta` and `registry`."""
    ca = unique("national")
    sandbox.hawser("allocation", "set", "ta", ca, "AS64496-AS64499, 192.0.2.0/24")
    sandbox.hawser("allocation", "set", "registry", ca, "198.51.100.0/24, 2001:db8::/32")
    sandbox.hawser("ca", "create", ca, "--parent", "ta")
    sandbox.hawser("parent", "add", ca, "--local", "registry")
    return ca


@pytest.fixture
def validators(sandbox, tmp_path):
    return RpkiClient(sandbox, tmp_path / "rpki-client"), Fort(sandbox, tmp_path / "fort")


@pytest.fixture
def child_repository(tmp_path):
    with ChildRepository(tmp_path / "child-repository") as repository:
        yield repository


@pytest.fixture
def pkcs11_tool(sandbox):
    """Runs OpenSC's tool, logged in to the sandbox's token. Returns what it prints."""
    config = configparser.ConfigParser(interpolation=None)
    config.read(sandbox.env["HAWSER_CONFIG"])
    login = [f"--module={config['signer']['module']}", f"--token-label={config['signer']['token']}",
             "--login", "--pin=env:PIN"]
    env = sandbox.env | {"PIN": (sandbox.dir / "pin").read_text().strip()}
    return lambda *arguments: run(["pkcs11-tool", *login, *arguments], env=env).stdout
