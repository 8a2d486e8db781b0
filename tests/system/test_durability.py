"""What validators are pointed to has reached the disk, as the order of system calls shows."""

import collections
import os
import re
from pathlib import Path

import pytest

from support import publisher
from support.sandbox import run

CALL = re.compile(r"(?:\d+ +)?(\w+)\((.*)\) += 0")
PATH = re.compile(r'\d+<([^>]*)>(?:, "([^"]*)")?')
Call = collections.namedtuple("Call", "name paths")
CONTENT = bytes(100)


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    """Only `hawser publish` writes files here."""
    with new_sandbox("durability", {"worker.roles": "updown, publication"}, on_disk=True) as box:
        yield box


@pytest.fixture(scope="module")
def alice(sandbox):
    client = publisher.enrol(sandbox, "alice")
    client.change(*(client.publish(name, os.urandom(40000))
                    for name in ("a/b/old.roa", "a/old.roa", "ab/old.roa")))
    sandbox.hawser("publish")
    yield client
    client.close()


def publish_under_strace(sandbox, *options):
    """LeakSanitizer cannot run under ptrace."""
    env = sandbox.env | {"ASAN_OPTIONS": sandbox.env.get("ASAN_OPTIONS", "") + ":detect_leaks=0"}
    return run(["strace", "--follow-forks", "--decode-fds=path", "--string-limit=999", "--output",
                sandbox.dir / "calls", "--trace=fsync,syncfs,renameat,renameat2", *options,
                "hawser", "publish"], env=env, check=False)


def traced_publication(sandbox):
    result = publish_under_strace(sandbox)
    assert result.returncode == 0, result.stderr
    found = map(CALL.match, (sandbox.dir / "calls").read_text().splitlines())
    return [Call(call[1], [Path(*parts) for parts in PATH.findall(call[2])])
            for call in found if call]


def flushed_before(calls, switch):
    """By their last names, what was flushed until `switch` was renamed into place.

    A folder has to be flushed again after a rename into it.
    """
    flushed = set()
    for name, paths in calls:
        if name == "fsync":
            flushed.add(paths[0])
        elif name.startswith("rename"):
            old, new = paths
            if new == switch:
                return flushed
            flushed = {new / path.relative_to(old) if path.is_relative_to(old) else path
                       for path in flushed} - {new.parent}
    raise AssertionError(f"{switch} was not replaced")


def test_new_files_and_all_folders_are_flushed_before_each_switch(sandbox, alice):
    root = sandbox.tree.parent
    former, served = sandbox.tree.resolve(), set((root / "rrdp").iterdir())
    alice.change(*(alice.publish(f"a/{number}/new.roa", CONTENT) for number in range(70)))
    calls = traced_publication(sandbox)

    tree = sandbox.tree.resolve()
    new = set(tree.rglob("new.roa"))
    folders = {path for path in tree.rglob("*") if path.is_dir()}
    assert len(new) == 70
    assert flushed_before(calls, sandbox.tree) == new | folders | {
        tree, tree.parent, root, Path(f"{former}.replaced")}

    documents = set((root / "rrdp").iterdir()) - served
    assert sorted(path.name.split("-")[0] for path in documents) == ["delta", "snapshot"]
    assert flushed_before(calls, root / "rrdp/notification.xml.gz") >= {
        root, root / "rrdp", root / "rrdp/unfinished/notification.xml",
        root / "rrdp/unfinished/notification.xml.gz", *documents,
        *(path for folder in documents for path in folder.iterdir())}
    assert calls[-1] == Call("fsync", [root / "rrdp"])
    assert "syncfs" not in {call.name for call in calls}


def test_a_flush_that_fails_leaves_the_tree_as_it_was(sandbox, alice):
    former = sandbox.tree.resolve()
    alice.change(alice.publish("late.roa", CONTENT))
    result = publish_under_strace(sandbox, "--inject=fsync:error=EIO")
    assert result.returncode != 0 and "Input/output error" in result.stderr
    assert sandbox.tree.resolve() == former
    sandbox.hawser("publish")
    assert [path.read_bytes() for path in sandbox.tree.rglob("late.roa")] == [CONTENT]


def test_a_great_change_flushes_the_file_system_once(sandbox, alice):
    for first in range(0, 2100, 100):
        alice.change(*(alice.publish(f"many/{number}/a/b/new.roa", CONTENT)
                       for number in range(first, first + 100)))
    calls = traced_publication(sandbox)
    names = [call.name for call in calls]
    switch = calls.index(next(call for call in calls if call.paths[-1] == sandbox.tree))
    assert names[:switch].count("syncfs") == 1
    assert names.count("fsync") < 50
