"""RFC 8181 as the client: a CA moves to another installation's repository, and back."""

import concurrent.futures

import pytest

from support.expect import refusal
from support.keys import new_key

ROUTE, DEEP_ROUTE = (64496, "192.0.2.0/24", 24), (64496, "192.0.3.0/24", 24)
QUIET = {"repository.interval": "1h"}  # the tests decide when a round is published


@pytest.fixture(scope="module")
def server(new_sandbox):
    with new_sandbox("server", QUIET) as box:
        yield box


@pytest.fixture(scope="module")
def sandbox(new_sandbox, server):
    with new_sandbox("client", QUIET | {"client.tls_ca_file": server.tls_ca}) as box:
        yield box


class Mover:
    """A CA under `registry`, enrolled as a publisher at the server."""

    def __init__(self, sandbox, server, handle):
        self.sandbox, self.server, self.handle = sandbox, server, handle
        sandbox.hawser("allocation", "set", "registry", handle, "AS64496, 192.0.2.0/23")
        sandbox.hawser("ca", "create", handle, "--parent", "registry")
        request = sandbox.hawser("repository", "request", handle).stdout
        self.response = server.hawser("publisher", "add", "--request", "-", input=request).stdout

    def add(self, *options, response=None, check=True):
        return self.sandbox.hawser("repository", "add", self.handle, "--response", "-", *options,
                                   input=response or self.response, check=check)

    def step(self, verb, check=True):
        return self.sandbox.hawser("rollover", verb, self.handle, "--now", check=check)

    def show(self):
        return self.sandbox.json("repository", "show", self.handle)

    def key(self, state):
        return self.sandbox.json("rollover", "status", self.handle)[0][state]

    def publish(self):
        self.sandbox.hawser("publish")
        self.server.hawser("publish")

    def set_quota(self, objects):
        self.server.hawser("publisher", "set", self.handle, "--max-objects", objects)

    def move(self):
        self.add()
        self.step("activate")
        self.step("finish")
        self.publish()

    def sync(self, check=True):
        self.sandbox.hawser("repository", "sync", self.handle)
        return self.sandbox.hawser("publish", check=check)

    def there(self):
        self.server.hawser("publish")
        return {path.name: path.read_bytes()
                for path in self.server.tree.glob(f"publishers/{self.handle}/*/*")}

    def here(self):
        return {path.name for path in self.sandbox.tree.glob(f"ca/{self.handle}/*/*")}

    def is_certified(self, key):
        return (self.sandbox.tree / f"ca/registry/ta/{key}.cer").exists()


@pytest.fixture
def ca(sandbox, server, unique):
    mover = Mover(sandbox, server, unique("mover"))
    yield mover
    sandbox.hawser("child", "remove", "registry", mover.handle, "--force")
    sandbox.hawser("publish")


def test_ca_moves_away_and_back_with_no_gap(sandbox, server, ca, enrol, key, child_repository,
                                            validators):
    def validate(overlap=False):
        """In the overlap each child has two certificates, of which rpki-client takes one."""
        with concurrent.futures.ThreadPoolExecutor() as pool:
            for result in pool.map(lambda each: each.run(cold=True), validators):
                assert result.vrps == {ROUTE, DEEP_ROUTE}, result.output
                assert not [line for line in result.warnings
                            if not (overlap and any(f"{each}.cer" in line for each in children))]

    child = enrol("192.0.2.0/24", ca=ca.handle, repository=child_repository.url)
    child_repository.publish(key, child.issue("registry", key), [ROUTE[:2]])
    sandbox.hawser("allocation", "set", ca.handle, "below", "192.0.3.0/24")
    sandbox.hawser("ca", "create", "below", "--parent", ca.handle)
    grandchild, deep = enrol("192.0.3.0/24", ca="below", repository=child_repository.url), new_key()
    child_repository.publish(deep, grandchild.issue(ca.handle, deep), [DEEP_ROUTE[:2]])
    children = key.hex, sandbox.json("rollover", "status", "below")[0]["active"]
    ca.publish()
    old, at_home = ca.key("active"), ca.here()
    validate()

    # Until the server takes the new key's manifest, the parent keeps its certificate back.
    ca.set_quota(0)
    ca.add()
    new = ca.key("staged")
    refusal(sandbox.hawser("publish", check=False), "other_error", "quota")
    assert not ca.is_certified(new) and "quota" in ca.show()["servers"][0]["error"]
    refusal(ca.step("activate", check=False), "not yet published")
    validate()
    ca.set_quota("default")
    ca.publish()
    assert ca.is_certified(new) and ca.there().keys() == {f"{new}.crl", f"{new}.mft"}
    validate()

    # The old place keeps everything, for as long as the new one lacks it.
    ca.step("activate")
    server.stop("worker")
    refusal(ca.step("finish", check=False), "not yet all re-issued and published")
    assert ca.here() == at_home
    assert child.list()[0].issued[0].url.startswith(sandbox.rsync_url)
    validate()
    server.start("worker")
    ca.publish()
    assert ca.here() == at_home and f"{key.hex}.cer" in ca.there()
    validate(overlap=True)

    (issued,) = child.list()[0].issued
    assert issued.url == f"{server.rsync_url}publishers/{ca.handle}/registry/{key.hex}.cer"
    child_repository.publish(key, issued, [ROUTE[:2]])
    ca.step("finish")
    ca.publish()
    assert not ca.here() and not ca.is_certified(old)
    validate()

    sandbox.hawser("repository", "move", ca.handle, "--local")
    for verb in "activate", "finish":
        ca.publish()
        validate(overlap=verb == "finish")
        assert f"{key.hex}.cer" in ca.there()
        child_repository.publish(key, child.list()[0].issued[0], [ROUTE[:2]])
        ca.step(verb)
    ca.publish()
    validate()
    assert not ca.there() and len(ca.here()) == 4
    assert (ca.show()["repository"], ca.show()["servers"]) == ("local", [])


def test_server_is_brought_back_in_line_but_never_emptied_by_a_fault_here(sandbox, server, ca):
    ca.move()
    files, key = ca.there(), ca.key("active")
    folder = f"{server.rsync_url}publishers/{ca.handle}/registry/"
    server.sql(f"UPDATE object SET uri = '{folder}stray.roa' WHERE uri = '{folder}{key}.crl'"
               " AND NOT withdrawn;"
               f"UPDATE object SET hash = sha256('') WHERE uri = '{folder}{key}.mft'")
    ca.sync()
    assert ca.there() == files

    mine = f"key_id = '\\x{key}'"
    sandbox.sql(f"CREATE TABLE lost AS SELECT * FROM object WHERE {mine};"
                f"DELETE FROM object WHERE {mine}")
    refusal(ca.sync(check=False), "lacks objects")
    assert ca.there() == files
    sandbox.sql("INSERT INTO object OVERRIDING SYSTEM VALUE TABLE lost; DROP TABLE lost")


def test_move_can_be_called_off_and_a_dead_server_forgotten(sandbox, server, ca):
    ca.add()
    ca.publish()
    staged = ca.key("staged")
    server.hawser("publisher", "remove", ca.handle, "--force")
    sandbox.hawser("repository", "move", ca.handle, "--local")
    refusal(sandbox.hawser("publish", check=False), "no publisher")
    assert ca.key("staged") is None and not ca.is_certified(staged) and len(ca.here()) == 2
    assert sandbox.json("repository", "forget", ca.handle)["servers"] == []
    sandbox.hawser("publish")


def test_response_that_cannot_work_changes_nothing(sandbox, server, ca):
    before = ca.show(), sandbox.sql("SELECT count(*) FROM peer")
    request = sandbox.hawser("repository", "request", "ta").stdout
    for_ta, own = (box.hawser("publisher", "add", "--request", "-", input=request).stdout
                   for box in (server, sandbox))
    sandbox.hawser("publisher", "remove", "ta")
    for response, reason in [(for_ta, "bad_cms_signature"), (own, "own repository"),
                             (request, "a repository_response is needed"),
                             (ca.response.replace("/publishers/", "/../"), "/.")]:
        refusal(ca.add(response=response, check=False), reason)
    refusal(sandbox.hawser("repository", "add", "ta", "--response", "-", input=for_ta, check=False),
            "trust anchor")
    assert (ca.show(), sandbox.sql("SELECT count(*) FROM peer")) == before
