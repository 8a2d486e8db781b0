"""The rsync tree, read field by field and by real validators."""

import base64
import concurrent.futures
import stat
import threading

import pytest

from support import resources
from support.expect import both_validators_agree, eventually
from support.keys import new_key
from support.repository import Point, Tree, published
from support.resources import sets

EVERYTHING = sets("0-4294967295", "0.0.0.0/0", "::/0")


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("publication") as box:
        yield box


@pytest.fixture(autouse=True)
def no_children_remain(sandbox):
    """A validator would complain of a child whose repository has gone."""
    yield
    for ca in sandbox.json("ca", "list"):
        for child in sandbox.json("child", "list", ca["handle"]):
            if child["handle"].startswith("child-"):
                sandbox.hawser("child", "remove", ca["handle"], child["handle"])


def test_tal_leads_to_a_trust_anchor_that_certifies_the_registry(sandbox):
    tree = Tree(sandbox)
    anchor = tree.trust_anchor()
    uris, key = sandbox.hawser("ca", "tal", "ta").stdout.split("\n\n")
    assert uris.splitlines() == [f"{sandbox.url}/ta/ta.cer", anchor.url]
    assert base64.b64decode(key) == anchor.certificate.public_key_info
    assert resources.of(anchor.certificate) == EVERYTHING
    assert EVERYTHING in [resources.of(each) for each in anchor.issued.values()]


def test_tree_holds_what_the_manifests_name_and_is_readable_by_all(sandbox, child, key):
    issued = child.issue("ta", key)
    sandbox.hawser("publish")
    tree = Tree(sandbox)
    expected = {url for point in tree.walk().values()
                for url in (point.url, point.manifest_url, point.crl_url, *point.issued)}
    assert {tree.base + name for name in tree.files()} == expected
    assert issued.url == f"{tree.base}ca/registry/ta/{key.hex}.cer"
    assert tree.path(issued.url).read_bytes() == issued.der
    for path in [tree.directory, *tree.directory.rglob("*")]:
        assert stat.S_IMODE(path.lstat().st_mode) & 0o7 == (0o5 if path.is_dir() else 0o4), path


def test_each_manifest_supersedes_and_revokes_the_last(sandbox, child):
    url = child.list()[0].url
    points = [published(sandbox, url)]
    for _ in range(2):
        child.issue("ta", new_key())
        points.append(published(sandbox, url))
    for old, new in zip(points, points[1:]):
        assert new.number == old.number + 1 and new.crl.number > old.crl.number
        assert new.this_update > old.this_update
        assert new.manifest_url == old.manifest_url
        assert new.manifest_certificate.key_id != old.manifest_certificate.key_id
        assert old.manifest_certificate.serial in new.crl.revoked
        assert old.crl.revoked.items() <= new.crl.revoked.items()


def test_publication_leaves_old_trees_and_unchanged_files_alone(sandbox, child, key):
    first = child.issue("ta", key)
    child.issue("ta", new_key())
    point = published(sandbox, child.list()[0].url)
    old = Tree(sandbox)
    before = old.files()

    child.issue("ta", key, asn="")
    sandbox.hawser("publish")
    after = Tree(sandbox).files()
    assert old.files() == before
    changed = {name for name in after if after[name] != before[name]}
    assert {old.base + name for name in changed} == {first.url, point.manifest_url, point.crl_url}
    # rsync skips a file whose size and time, in whole seconds, are as before.
    assert all(int(after[name][1]) > int(before[name][1]) for name in changed)


def test_certificate_replaced_within_a_second_still_gets_a_new_time(sandbox, child, key):
    seen = []
    for asn in ("64496", "64497", "64498"):
        issued = child.issue("ta", key, asn=asn)
        sandbox.hawser("publish")
        seen.append(int(Tree(sandbox).path(issued.url).stat().st_mtime))
    assert seen == sorted(set(seen))


def test_no_change_makes_no_new_tree(sandbox, child, key):
    child.issue("ta", key)
    sandbox.hawser("publish")
    directory = sandbox.tree.resolve()
    child.issue("ta", key)
    child.list()
    sandbox.hawser("publish")
    assert sandbox.tree.resolve() == directory


def test_worker_publishes_unasked(sandbox, child, key):
    issued = child.issue("ta", key)
    url = child.list()[0].url
    eventually(lambda: issued.url in Point(Tree(sandbox), url).issued)
    child.revoke("ta", key)
    eventually(lambda: issued.certificate.serial in Point(Tree(sandbox), url).crl.revoked)


def test_tree_is_consistent_at_every_instant(sandbox, child):
    done = threading.Event()
    walked = set()

    def read():
        while not done.wait(0.01):
            tree = Tree(sandbox)
            tree.walk()
            walked.add(tree.directory)

    def publish():
        while not done.wait(0.1):
            sandbox.hawser("publish")

    def churn():
        key = new_key()
        child.issue("ta", key)
        child.revoke("ta", key)
        return len(walked) >= 3 or any(each.done() for each in beside)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        beside = list(map(pool.submit, (read, publish, publish)))
        try:
            eventually(churn)
        finally:
            done.set()
    assert [each.exception() for each in beside] == [None] * 3


def test_certificate_follows_the_allocation_within_the_requested_set(sandbox, child, key):
    def certified_after(allocation):
        sandbox.hawser("allocation", "set", "registry", child.handle, allocation)
        point = published(sandbox, url)
        assert issued.certificate.serial in point.crl.revoked
        return issued.url in point.issued and resources.of(point.issued[issued.url])

    issued = child.issue("ta", key, ipv6="")
    url = child.list()[0].url
    assert certified_after("192.0.2.0/25, 2001:db8::/32") == sets(ipv4="192.0.2.0/25")
    assert certified_after("2001:db8::/32") is False
    assert certified_after("AS1, 2001:db8::/32") == sets("1")
    assert child.list()[0].issued[0].requested == {"ipv6": ""}


def test_validators_follow_a_child_through_its_life(
        sandbox, enrol, validators, child_repository, key):
    def validate(vrps, keys):
        sandbox.hawser("publish")
        both_validators_agree(validators, vrps, len(Tree(sandbox).walk()) + keys)

    child = enrol(repository=child_repository.url)
    child_repository.publish(key, child.issue("ta", key),
                             [(64496, "192.0.2.0/25"), (64497, "2001:db8::/32")])
    vrps = {(64496, "192.0.2.0/25", 25), (64497, "2001:db8::/32", 32)}
    validate(vrps, keys=1)

    successor = new_key()
    child_repository.publish(successor, child.issue("ta", successor, ipv6=""),
                             [(64499, "192.0.2.128/25")])
    child.issue("ta", key, asn="64496,64498")
    validate(vrps | {(64499, "192.0.2.128/25", 25)}, keys=2)

    child.revoke("ta", key)
    validate({(64499, "192.0.2.128/25", 25)}, keys=1)
    both_validators_agree(validators, {(64499, "192.0.2.128/25", 25)},
                          len(Tree(sandbox).walk()) + 1, cold=True)


def test_validators_accept_two_classes_and_a_parent_that_shrinks(
        sandbox, enrol, two_class_ca, validators, child_repository):
    child = enrol(ca=two_class_ca, repository=child_repository.url)
    for class_name, prefix in (("ta", "192.0.2.0/25"), ("registry", "2001:db8::/48")):
        key = new_key()
        child_repository.publish(key, child.issue(class_name, key), [(64496, prefix)])
    vrps = {(64496, "192.0.2.0/25", 25), (64496, "2001:db8::/48", 48)}
    sandbox.hawser("publish")
    both_validators_agree(validators, vrps, 6)

    before = set(Tree(sandbox).directory.parent.iterdir())
    sandbox.hawser("allocation", "set", "ta", two_class_ca, "AS64496, 192.0.2.0/25")
    sandbox.hawser("publish")
    both_validators_agree(validators, vrps, 6)
    offer = next(each for each in child.list() if each.name == "ta")
    assert resources.of(offer.issued[0].certificate) == sets("64496", "192.0.2.0/25")

    tree = Tree(sandbox)
    on_the_way = {path for path in tree.directory.parent.iterdir() if path.is_dir()} - before
    assert on_the_way
    for tree.directory in on_the_way:
        tree.walk()  # finds any certificate that claims more than its issuer holds
