"""A publication reuses an expired tree and the last snapshot, and is as if written from nothing."""

import contextlib
import gzip
import itertools
import os
import random
import shutil

import pytest

from support import publisher

FOLDERS = ["", "a/", "a-b/", "a/b/", "a_/", "ab/c/d/"]  # "-" sorts before "/", and "_" after
NAMES = [f"{folder}{name}.roa" for folder in FOLDERS for name in ("a", "a-b", "b", "z")]


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    settings = {"worker.roles": "publication", "repository.keep_trees": "1h"}
    with new_sandbox("reuse", settings) as box:
        yield box


@pytest.fixture(scope="module")
def alice(sandbox):
    """Her files fill a dozen pieces."""
    client, chance = publisher.enrol(sandbox, "alice"), random.Random(1)
    client.change(*(client.publish(f"m/{n}.roa", chance.randbytes(200)) for n in range(400)))
    sandbox.hawser("publish")
    yield client
    client.close()


@pytest.fixture(scope="module")
def add_file(sandbox, alice):
    numbers = itertools.count()

    def add():
        alice.change(alice.publish(f"n/{next(numbers)}.roa", os.urandom(200)))
        sandbox.hawser("publish")
    return add


def waiting_trees(sandbox):
    return list((sandbox.tree.parent / "trees").glob("waiting-*"))


def expire_trees(sandbox):
    """Returns the expired folders."""
    notes = list((sandbox.tree.parent / "trees").glob("*.replaced"))
    for note in notes:
        os.utime(note, (1, 1))
    return [note.with_suffix("") for note in notes] + waiting_trees(sandbox)


def snapshot_folder(repository):
    (folder,) = (each for each in repository.glob("rrdp/snapshot-*")
                 if not (each / "left").exists())
    return folder


def listing(folder):
    return {path.relative_to(folder): (path.lstat().st_mode, path.is_file() and (
        path.read_bytes(), path.stat().st_mtime)) for path in folder.rglob("*")}


def assert_as_from_nothing(sandbox, tmp_path):
    first, second = sandbox.tree.parent, tmp_path / "second"
    shutil.rmtree(second, ignore_errors=True)
    second.mkdir()
    config = tmp_path / "hawser.conf"
    config.write_text((sandbox.dir / "hawser.conf").read_text().replace(str(first), str(second)))
    sandbox.hawser("--config", config, "repository", "init")
    sandbox.hawser("--config", config, "publish")
    assert listing(first / "current") == listing(second / "current")
    snapshot = snapshot_folder(first)
    assert listing(snapshot) == listing(snapshot_folder(second))
    assert gzip.decompress((snapshot / "snapshot.xml.gz").read_bytes()) == (
        snapshot / "snapshot.xml").read_bytes()


def test_seeded_changes_give_the_files_that_a_new_host_writes(sandbox, alice, add_file, tmp_path):
    chance, held = random.Random(2), {}
    add_file()
    for _ in range(10):
        changes = []
        for name in chance.sample(NAMES, 12):
            if name in held:
                changes.append(alice.withdraw(name, held.pop(name)))
            if chance.random() < 0.4:
                held[name] = chance.randbytes(chance.choice([100, 200, 40_000, 300_000]))
                changes.append(alice.publish(name, held[name]))
        alice.change(*changes)
        inodes = {each.stat().st_ino: os.open(each, os.O_RDONLY) for each in expire_trees(sandbox)}
        sandbox.hawser("publish")
        assert sandbox.tree.stat().st_ino in inodes  # held open, so no new folder has that number
        for descriptor in inodes.values():
            os.close(descriptor)
        assert_as_from_nothing(sandbox, tmp_path)


def test_nothing_foreign_in_an_expired_tree_is_published(sandbox, add_file, tmp_path):
    add_file()
    outside = tmp_path / "outside"
    (outside / "kept").mkdir(parents=True)
    for tree in expire_trees(sandbox):
        folder = next(tree.rglob("m"))
        (folder / "stray.roa").write_bytes(b"stray")
        (tree / "zz" / "empty").mkdir(parents=True)
        (folder / "1.roa").unlink()
        status = (folder / "2.roa").stat()
        (folder / "2.roa").unlink()
        (folder / "2.roa").write_bytes(bytes(status.st_size))
        os.utime(folder / "2.roa", (status.st_mtime, status.st_mtime))
        folder.chmod(0o700)
        shutil.rmtree(tree / "ta")
        (tree / "ta").symlink_to(outside)
    add_file()
    assert_as_from_nothing(sandbox, tmp_path)
    assert os.listdir(outside) == ["kept"]


def test_tree_is_reused_only_once_it_has_expired_and_few_wait(sandbox, add_file):
    trees = {}
    for _ in range(10):
        add_file()
        trees[sandbox.tree.resolve()] = listing(sandbox.tree)
    assert {tree: listing(tree) for tree in trees} == trees
    expired = expire_trees(sandbox)
    add_file()
    assert len(waiting_trees(sandbox)) == 3
    assert not any(tree.exists() for tree in set(expired) - set(waiting_trees(sandbox)))


@pytest.mark.parametrize("name", ["snapshot.xml", "snapshot.xml.gz", "pieces"])
def test_damage_to_a_snapshot_does_not_reach_the_next(sandbox, add_file, tmp_path, name):
    path = snapshot_folder(sandbox.tree.parent) / name
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data[:-len(data) // 3])
    add_file()
    assert_as_from_nothing(sandbox, tmp_path)


@contextlib.contextmanager
def damaged_rows(sandbox):
    some = "uri LIKE '%/m/1%'"
    sandbox.sql(f"CREATE TABLE right_content AS SELECT id, content FROM object WHERE {some};"
                f"UPDATE object SET content = decode(repeat('00', 200), 'hex') WHERE {some}")
    try:
        yield
    finally:
        sandbox.sql("UPDATE object SET content = kept.content FROM right_content kept"
                    " WHERE kept.id = object.id; DROP TABLE right_content")


def shows_damage(sandbox):
    snapshot = (snapshot_folder(sandbox.tree.parent) / "snapshot.xml").read_bytes()
    return b"A" * 200 in b"".join(snapshot.split())


def test_unchanged_objects_are_copied_and_not_read_again(sandbox, add_file):
    add_file()
    with damaged_rows(sandbox):
        add_file()
    assert not shows_damage(sandbox)


def test_new_session_copies_nothing_and_damaged_rows_leave_with_their_repair(sandbox, add_file):
    add_file()
    with damaged_rows(sandbox):
        sandbox.hawser("repository", "reset")
        add_file()
        assert shows_damage(sandbox)
    add_file()
    assert not shows_damage(sandbox)
