"""A publication reuses an expired tree, the last listing and the last snapshot.

What it writes is as if written from nothing.
"""

import contextlib
import gzip
import itertools
import os
import random
import shutil

import pytest

from support import publisher
from support.expect import eventually
from support.process import Process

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


@contextlib.contextmanager
def upkeep(sandbox):
    worker = Process("upkeep", ["hawser-worker", "--roles", "upkeep"], sandbox.dir / "log",
                     lambda: True, env=sandbox.env)
    worker.start()
    try:
        yield
    finally:
        worker.stop()


def publish_by_worker(sandbox):
    """Unlike the command, a worker starts from the last listing."""
    notification = sandbox.tree.parent / "rrdp" / "notification.xml"
    before = notification.read_bytes()
    with upkeep(sandbox):
        eventually(lambda: notification.read_bytes() != before)


def publish_by_command(sandbox):
    sandbox.hawser("publish")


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


def publish_at_new_host(sandbox, tmp_path):
    second = tmp_path / "second"
    shutil.rmtree(second, ignore_errors=True)
    second.mkdir()
    config = tmp_path / "hawser.conf"
    config.write_text((sandbox.dir / "hawser.conf").read_text().replace(
        str(sandbox.tree.parent), str(second)))
    sandbox.hawser("--config", config, "repository", "init")
    sandbox.hawser("--config", config, "publish")
    return second


def assert_as_from_nothing(sandbox, tmp_path):
    first, second = sandbox.tree.parent, publish_at_new_host(sandbox, tmp_path)
    assert (first / "listing").read_bytes() == (second / "listing").read_bytes()
    assert listing(first / "current") == listing(second / "current")
    snapshot = snapshot_folder(first)
    assert listing(snapshot) == listing(snapshot_folder(second))
    assert gzip.decompress((snapshot / "snapshot.xml.gz").read_bytes()) == (
        snapshot / "snapshot.xml").read_bytes()


@pytest.fixture(scope="module")
def change_files(alice):
    chance, held = random.Random(2), {}

    def change():
        changes = []
        for name in chance.sample(NAMES, 12):
            if name in held:
                changes.append(alice.withdraw(name, held.pop(name)))
            if chance.random() < 0.4:
                held[name] = chance.randbytes(chance.choice([100, 200, 40_000, 300_000]))
                changes.append(alice.publish(name, held[name]))
        alice.change(*changes)
    return change


@pytest.mark.parametrize("publish", [publish_by_command, publish_by_worker])
def test_seeded_changes_give_the_files_that_a_new_host_writes(
        sandbox, add_file, change_files, tmp_path, publish):
    add_file()
    for _ in range(8):
        change_files()
        inodes = {each.stat().st_ino: os.open(each, os.O_RDONLY) for each in expire_trees(sandbox)}
        publish(sandbox)
        assert sandbox.tree.stat().st_ino in inodes  # held open, so no new folder has that number
        for descriptor in inodes.values():
            os.close(descriptor)
        assert_as_from_nothing(sandbox, tmp_path)


@pytest.mark.parametrize("purged", [False, True])
def test_host_that_missed_revisions_catches_up(sandbox, change_files, tmp_path, purged):
    for _ in range(4):
        change_files()
        publish_at_new_host(sandbox, tmp_path)
    if purged:
        sandbox.hawser("repository", "reset")
        change_files()
        publish_at_new_host(sandbox, tmp_path)
        assert sandbox.sql("SELECT count(DISTINCT removed) FROM object") == "1"
    publish_by_worker(sandbox)
    assert_as_from_nothing(sandbox, tmp_path)


@pytest.mark.parametrize("damage", [
    pytest.param(lambda data: data.replace(b"/m/200.roa", b"/m/200.rob"), id="changed"),
    pytest.param(lambda data: data[:len(data) // 2], id="cut"),
    pytest.param(lambda data: bytes(len(data)), id="zeros")])
def test_damaged_listing_is_made_anew(sandbox, change_files, tmp_path, damage):
    path = sandbox.tree.parent / "listing"
    path.write_bytes(damage(path.read_bytes()))
    change_files()
    publish_by_worker(sandbox)
    assert_as_from_nothing(sandbox, tmp_path)


def test_worker_reads_only_changed_rows_and_the_command_reads_all(sandbox, change_files):
    def modified_at():
        return next(sandbox.tree.rglob("m/7.roa")).stat().st_mtime

    before = modified_at()
    sandbox.sql("UPDATE object SET modified_at = modified_at + '1 min' WHERE uri LIKE '%/m/7.roa'")
    for publish, expected in (publish_by_worker, before), (publish_by_command, before + 60):
        change_files()
        publish(sandbox)
        assert modified_at() == expected


def test_worker_writes_nothing_while_rows_are_missing(sandbox, change_files, tmp_path):
    before = sandbox.tree.resolve()
    sandbox.sql("CREATE TABLE lost AS SELECT * FROM object WHERE uri LIKE '%/m/7.roa';"
                "DELETE FROM object WHERE uri LIKE '%/m/7.roa'")
    change_files()
    with upkeep(sandbox):
        eventually(lambda: "objects for revision" in sandbox.log("upkeep"))
    assert sandbox.tree.resolve() == before
    sandbox.sql("INSERT INTO object OVERRIDING SYSTEM VALUE TABLE lost; DROP TABLE lost")
    publish_by_worker(sandbox)
    assert_as_from_nothing(sandbox, tmp_path)


def test_nothing_foreign_in_an_expired_tree_is_published(sandbox, add_file, tmp_path):
    add_file()
    outside = tmp_path / "outside"
    (outside / "kept").mkdir(parents=True)
    folders = {tree: folder for tree in expire_trees(sandbox) for folder in tree.rglob("m")}
    assert folders
    for tree, folder in folders.items():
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


@contextlib.contextmanager
def damaged_files(sandbox):
    """Sizes and times stay, so that the next tree links them."""
    def overwrite(contents):
        for name, content in contents.items():
            status = (sandbox.tree / name).stat()
            (sandbox.tree / name).write_bytes(content)
            os.utime(sandbox.tree / name, (status.st_mtime, status.st_mtime))

    right = {path.relative_to(sandbox.tree): path.read_bytes()
             for path in sandbox.tree.rglob("m/1*")}
    overwrite(dict.fromkeys(right, bytes(200)))
    try:
        yield
    finally:
        overwrite(right)


def shows_damage(sandbox):
    snapshot = (snapshot_folder(sandbox.tree.parent) / "snapshot.xml").read_bytes()
    return b"A" * 200 in b"".join(snapshot.split())


def test_unchanged_objects_are_copied_and_not_read_again(sandbox, add_file):
    add_file()
    with damaged_rows(sandbox), damaged_files(sandbox):
        add_file()
    assert not shows_damage(sandbox)


@pytest.mark.parametrize("damaged", [damaged_rows, damaged_files])
def test_piece_is_made_from_the_tree_or_else_the_database(sandbox, add_file, damaged):
    add_file()
    with damaged(sandbox):
        sandbox.hawser("repository", "reset")
        add_file()
    assert not shows_damage(sandbox)


def test_new_session_copies_nothing_and_damaged_rows_leave_with_their_repair(sandbox, add_file):
    add_file()
    with damaged_rows(sandbox), damaged_files(sandbox):
        sandbox.hawser("repository", "reset")
        add_file()
        assert shows_damage(sandbox)
    add_file()
    assert not shows_damage(sandbox)
