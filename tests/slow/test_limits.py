"""The limits whose edges take minutes and gigabytes, under a memory cap."""

import contextlib
import os
import random
import subprocess
import time

import pytest

from support import publisher
from support.child import enrol
from support.expect import refusal
from support.keys import new_key
from support.memory import MIB, cap, capped_hawser, of_size, peak
from support.sandbox import Sandbox

GIB = 1024 * MIB
WARNING = "nears the size at which validators stop"


@pytest.fixture
def sandbox(tmp_path):
    with Sandbox(tmp_path / "sandbox", {"signer.pool_size": 2}) as box:
        cap(box, "worker", GIB)
        cap(box, "signer", GIB)
        yield box
        print(f"\npeak of the worker {peak(box, 'worker')} MiB, signer {peak(box, 'signer')} MiB")


def write_delegations(path, size):
    """Returns the number of holders. Each has 1,000 rows, and a comment fills the file up."""
    def row(number):
        return (f"x|ZZ|ipv6|2a00:{number >> 15:04x}:{number << 1 & 0xFFFF:04x}::|48|20260101|"
                f"allocated|{number // 1000:032x}\n")

    holders = (size - 100) // len(row(0)) // 1000
    with path.open("w") as file:
        file.write(f"2|x|20260101|{holders * 1000}|19700101|20260101|+0000\n")
        file.writelines(map(row, range(holders * 1000)))
        file.write("#" * (size - file.tell() - 1) + "\n")
    assert path.stat().st_size == size
    return holders


def test_import_reads_a_gibibyte(sandbox, tmp_path):
    path = tmp_path / "delegated"
    holders = write_delegations(path, GIB)
    command = ["allocation", "import", "registry", "--dry-run", "--limit", "1", "--json"]
    try:
        start = time.monotonic()
        assert f'"added": {holders},' in capped_hawser(sandbox, 2 * GIB, *command, path).stdout
        print(f"\n{holders * 1000} rows in {time.monotonic() - start:.0f} s")
    finally:
        os.unlink(path)


def test_endless_import_from_a_pipe_ends_at_the_limit(sandbox):
    endless = ["sh", "-c", 'echo holder,as; exec yes "$0"', "# " + "x" * 1000]
    with subprocess.Popen(endless, stdout=subprocess.PIPE) as source:
        pipe = source.stdout.fileno()
        refusal(capped_hawser(sandbox, 256 * MIB, "allocation", "import", "registry",
                              f"/dev/fd/{pipe}", check=False, pass_fds=[pipe]),
                f"limit of {GIB} bytes")


def test_child_that_asks_for_160_keys_holds_16(sandbox):
    with contextlib.closing(enrol(sandbox, "child", "AS64496")) as child:
        statuses = [child.send(child.issue_xml("ta", new_key())).status for _ in range(160)]
        assert statuses == [None] * 16 + [2001] * 144
        assert len(child.list()[0].issued) == 16


def test_publication_request_of_64_mebibytes_is_applied(sandbox):
    with contextlib.closing(publisher.enrol(sandbox, "large")) as client:
        objects = {f"{n}.roa": random.Random(n).randbytes(4_000_000) for n in range(12)}
        xml = publisher.message(*(client.publish(*each) for each in objects.items()))
        client.read(client.post(of_size(64 * MIB, lambda n: client.sign(xml + b" " * n))))
        assert client.list() == {name: publisher.digest(data) for name, data in objects.items()}
        nodes = publisher.message("<a/>" * 5_000_000)
        with pytest.raises(publisher.Reported, match="limit of 500000"):
            client.read(client.post(of_size(64 * MIB, lambda n: client.sign(nodes + b" " * n))))


def test_manifest_warns_before_100000_entries_and_is_still_signed_at_ten_times(sandbox):
    """Rows stand in for objects. With `added` at 0 they are in no revision, so on no disk."""
    with contextlib.closing(enrol(sandbox, "child", "AS64496")) as child:
        current = new_key()
        folder = child.issue("ta", current).url.rpartition("/")[0]
        sandbox.hawser("publish")
        listed = "FROM object WHERE NOT withdrawn AND uri LIKE '" + folder + "/%.cer'"
        key = sandbox.sql(f"SELECT key_id {listed}")
        made = 0
        for entries, warns in (50_000, False), (100_000, True), (1_000_000, True):
            # The child's certificate and the CRL are entries too.
            sandbox.sql("BEGIN; INSERT INTO object (uri, key_id, hash, modified_at, added, content)"
                        f" SELECT '{folder}/' || n || '.roa', '{key}', sha256(int4send(n)),"
                        " now(), 0, ''"
                        f" FROM generate_series({made + 1}, {entries - 2}) n;"
                        f" UPDATE point SET entries = {entries} WHERE key_id = '{key}'; COMMIT")
            made = entries - 2
            child.revoke("ta", current)
            child.issue("ta", current := new_key())
            published = capped_hawser(sandbox, GIB, "publish")
            count, size = sandbox.sql(
                f"SELECT entries, size FROM point WHERE key_id = '{key}'").split("|")
            print(f"\n{count} entries in {size} bytes")
            assert int(count) == entries
            assert (WARNING in published.stderr + sandbox.log("worker")) == warns
            assert (WARNING in sandbox.hawser("status", check=False).stdout) == warns
