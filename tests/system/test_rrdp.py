"""RFC 8182, with RFC 9674 and RFC 9697."""

import base64
import gzip
import hashlib
import http.client
import os
import ssl
import uuid
from xml.etree import ElementTree

import pytest

from support import publisher, x509
from support.expect import refusal
from support.repository import Tree
from support.sandbox import run

NOTIFY = "1.3.6.1.5.5.7.48.13"


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    """Only `hawser publish` seals revisions here."""
    with new_sandbox("rrdp", {"worker.roles": "updown, publication"}) as box:
        yield box


@pytest.fixture(scope="module")
def alice(sandbox):
    """Her large files make room for deltas beside the snapshot."""
    client = publisher.enrol(sandbox, "alice")
    client.change(*(client.publish(f"large{n}.roa", os.urandom(40000)) for n in range(3)))
    sandbox.hawser("publish")
    yield client
    client.close()


def get(sandbox, url, **headers):
    assert url.startswith(sandbox.url + "/"), "RFC 9674: one origin"
    connection = http.client.HTTPSConnection(
        sandbox.url.removeprefix("https://"),
        context=ssl.create_default_context(cafile=sandbox.tls_ca),
    )
    connection.request(
        "GET",
        url.removeprefix(sandbox.url),
        headers={name.replace("_", "-"): text for name, text in headers.items()},
    )
    reply = connection.getresponse()
    reply.body = reply.read()
    connection.close()
    return reply


class Mirror:
    """A relying party's copy, kept by the rules of RFC 8182 3.4."""

    def __init__(self, sandbox):
        self.sandbox, self.session, self.serial, self.hashes = sandbox, None, 0, {}
        self.update()

    def _read(self, entry, serial):
        body = get(self.sandbox, entry.get("uri")).body
        assert hashlib.sha256(body).hexdigest() == entry.get("hash")
        root = ElementTree.fromstring(body)
        assert (root.get("session_id"), int(root.get("serial"))) == (self.session, serial)
        assert len(root) > 0
        for element in root:
            former = self.objects.pop(element.get("uri"), None)
            assert element.get("hash") == (former and hashlib.sha256(former).hexdigest())
            if element.tag.endswith("publish"):
                self.objects[element.get("uri")] = base64.b64decode(element.text)

    def update(self):
        """Returns how it caught up."""
        self.sandbox.hawser("publish")
        root = ElementTree.fromstring(get(self.sandbox, self.url).body)
        serial, (self.snapshot, *deltas) = int(root.get("serial")), root
        self.deltas = {int(each.get("serial")): each for each in deltas}
        assert uuid.UUID(root.get("session_id")).version == 4
        assert sorted(self.deltas) == list(range(serial + 1 - len(deltas), serial + 1))
        missing = range(self.serial + 1, serial + 1)
        by_deltas = root.get("session_id") == self.session and set(missing) <= self.deltas.keys()
        self.session, self.serial = root.get("session_id"), serial
        if by_deltas:
            for number in missing:
                self._read(self.deltas[number], number)
        else:
            self.objects = {}
            self._read(self.snapshot, serial)
        for number, each in self.deltas.items():  # RFC 9697
            assert self.hashes.setdefault((self.session, number), each.get("hash")) == each.get(
                "hash"
            )
        assert self.objects == {
            self.sandbox.rsync_url + path: data
            for path, (data, _) in Tree(self.sandbox).files().items()
        }
        return "deltas" if by_deltas and missing else "nothing" if by_deltas else "snapshot"

    @property
    def url(self):
        return f"{self.sandbox.url}/rrdp/notification.xml"


def test_deltas_lead_to_what_the_snapshot_and_the_tree_hold(sandbox, alice, child, key):
    mirror = Mirror(sandbox)
    small, large = os.urandom(200), os.urandom(33000)
    for step in (
        lambda: child.issue("ta", key),
        lambda: alice.change(alice.publish("a.roa", small)),
        lambda: alice.change(alice.withdraw("a.roa", small), alice.publish("a.roa", large)),
        lambda: alice.change(alice.withdraw("a.roa", large)),
        lambda: child.revoke("ta", key),
    ):
        step()
        assert mirror.update() == "deltas"
    assert Mirror(sandbox).objects == mirror.objects


def test_change_that_nets_to_nothing_makes_no_serial(sandbox, alice):
    content = os.urandom(200)
    alice.change(alice.publish("same.roa", content))
    mirror = Mirror(sandbox)
    alice.change(alice.withdraw("same.roa", content), alice.publish("brief.roa", content))
    alice.change(alice.withdraw("brief.roa", content), alice.publish("same.roa", content))
    assert mirror.update() == "nothing" and "same.roa" in alice.list()


def test_certificates_and_tal_lead_to_it(sandbox):
    mirror = Mirror(sandbox)
    for url, data in mirror.objects.items():
        if url.endswith(".cer"):
            assert dict(x509.Certificate(data).access("1.3.6.1.5.5.7.1.11"))[NOTIFY] == mirror.url
    https, rsync = sandbox.tal.read_text().split()[:2]
    assert get(sandbox, https).body == mirror.objects[rsync]


def test_nginx_serves_cache_headers_gzip_and_nothing_else(sandbox, alice):
    mirror = Mirror(sandbox)
    snapshot = mirror.snapshot.get("uri")
    for url, control in (
        (mirror.url, "max-age=60"),
        (snapshot, "public, max-age=86400, immutable"),
    ):
        plain, packed = get(sandbox, url), get(sandbox, url, Accept_Encoding="gzip")
        assert plain.headers["Cache-Control"] == control
        assert packed.headers["Content-Encoding"] == "gzip"
        assert gzip.decompress(packed.body) == plain.body
    since = get(sandbox, mirror.url).headers["Last-Modified"]
    assert get(sandbox, mirror.url, If_Modified_Since=since).status == 304
    alice.change(alice.publish("at-once.roa", os.urandom(200)))
    mirror.update()
    assert get(sandbox, mirror.url, If_Modified_Since=since).status == 200
    for path in ("/rrdp/", "/installation", "/rrdp/../installation", "/ta/../../journal"):
        assert get(sandbox, sandbox.url + path).status in (400, 404)
    assert get(sandbox, snapshot.replace("snapshot.xml", "hash")).status == 404


def test_deltas_never_outweigh_the_snapshot(sandbox, alice):
    mirror, former = Mirror(sandbox), None
    for _ in range(6):
        content = os.urandom(60000)
        alice.change(
            *[alice.withdraw("churn.roa", former)] if former else [],
            alice.publish("churn.roa", content),
        )
        former = content
        assert mirror.update() == "deltas"
    sizes = [len(get(sandbox, each.get("uri")).body) for each in mirror.deltas.values()]
    assert 1 < len(sizes) < 6 and sum(sizes) <= len(get(sandbox, mirror.snapshot.get("uri")).body)


def test_a_late_host_writes_the_same_bytes(sandbox, alice, tmp_path):
    alice.change(alice.publish("shared.roa", os.urandom(200)))
    mirror = Mirror(sandbox)
    first, second = sandbox.dir / "repository", tmp_path / "second"
    second.mkdir()
    config = tmp_path / "hawser.conf"
    config.write_text(
        "\n".join(
            f"directory = {second}" if line.startswith("directory") else line
            for line in (sandbox.dir / "hawser.conf").read_text().splitlines()
        )
    )
    sandbox.hawser("--config", config, "repository", "init")
    sandbox.hawser("--config", config, "publish")
    files = [
        path
        for folder in ("rrdp", "current")
        for path in (second / folder).rglob("*")
        if path.is_file()
    ]
    assert sum(path.name == "delta.xml.gz" for path in files) == len(mirror.deltas) > 0
    for path in files:
        twin = first / path.relative_to(second)
        assert (path.read_bytes(), path.stat().st_mtime) == (
            twin.read_bytes(),
            twin.stat().st_mtime,
        )


def test_reset_starts_a_new_session(sandbox):
    mirror = Mirror(sandbox)
    session = sandbox.json("repository", "reset")["session"]
    assert mirror.update() == "snapshot"
    assert (mirror.session, mirror.serial, mirror.deltas) == (session, 1, {})


def test_rows_that_vanish_are_never_published(sandbox, alice):
    mirror = Mirror(sandbox)
    sandbox.sql(
        "CREATE TABLE lost AS SELECT * FROM object WHERE uri LIKE '%/large%';"
        "DELETE FROM object WHERE uri LIKE '%/large%'"
    )
    before = get(sandbox, mirror.url).body, sandbox.tree.resolve()
    alice.change(alice.publish("next.roa", os.urandom(200)))
    refusal(sandbox.hawser("publish", check=False), "objects for revision")
    assert (get(sandbox, mirror.url).body, sandbox.tree.resolve()) == before
    sandbox.sql("INSERT INTO object OVERRIDING SYSTEM VALUE TABLE lost; DROP TABLE lost")
    assert mirror.update() == "deltas"


def test_old_deltas_leave_and_their_files_stay_a_while(sandbox, alice):
    alice.change(alice.publish("old.roa", os.urandom(200)))
    mirror = Mirror(sandbox)
    old = mirror.deltas[mirror.serial].get("uri")
    for hours, status in ((9, 200), (18, 404)):  # each time, the manifests are due
        sandbox.set_clock(hours * 3600)
        assert mirror.update() == "deltas"
        assert list(mirror.deltas) == [mirror.serial] and get(sandbox, old).status == status


@pytest.fixture
def old(sandbox):
    """A folder that left the notification long ago."""
    folder = sandbox.tree.parent / "rrdp" / "snapshot-0-old"
    folder.mkdir()
    (folder / "left").touch()
    os.utime(folder / "left", (1, 1))
    return folder


def test_an_old_file_goes_and_whoever_has_it_keeps_all_of_it(sandbox, old, tmp_path):
    content = os.urandom(2**20)
    for name in "unused", "downloaded", "linked":
        (old / name).write_bytes(content)
    (tmp_path / "elsewhere").write_bytes(content)
    (old / "symlink").symlink_to(tmp_path / "elsewhere")
    os.link(old / "linked", tmp_path / "backup")
    with open(old / "downloaded", "rb") as download:
        sandbox.hawser("publish")
        assert download.read() == content
    assert not old.exists()
    assert (tmp_path / "backup").read_bytes() == (tmp_path / "elsewhere").read_bytes() == content


def test_old_files_go_even_when_nothing_can_be_written(sandbox, old):
    sandbox.sql("ALTER TABLE revision RENAME secret TO mislaid")
    try:
        assert sandbox.hawser("publish", check=False).returncode == 1
    finally:
        sandbox.sql("ALTER TABLE revision RENAME mislaid TO secret")
    assert not old.exists()


def test_upkeep_refuses_to_move_to_another_origin(sandbox, tmp_path):
    moved = tmp_path / "moved.conf"
    moved.write_text((sandbox.dir / "hawser.conf").read_text()
                     + "[rrdp]\nurl = https://elsewhere.example.net\n")
    refusal(run(["hawser-worker", "--config", moved, "--roles", "upkeep"], check=False),
            "RFC 9674", sandbox.url)
