"""Snapshots and trees are streamed."""

import hashlib
import re

from bench.imports import measure
from support.sandbox import Sandbox

COUNT = 500_000


def test_half_a_million_objects_publish_in_under_256_mb(tmp_path):
    with Sandbox(tmp_path / "hawser") as sandbox:
        sandbox.stop("worker")
        # Each is a publisher's file: a real certificate, and a number that makes it differ.
        sandbox.sql(f"""
            INSERT INTO object (uri, hash, modified_at, content)
            SELECT '{sandbox.rsync_url}many/' || n / 1000 || '/' || n || '.cer', sha256(content),
                now(), content
            FROM generate_series(1, {COUNT}) n, LATERAL (
                SELECT der || int4send(n) FROM certificate WHERE kind = 'ca' LIMIT 1) made (content)
            """)
        _, seconds, megabytes = measure(sandbox, "publish")
        print(f"\n{COUNT:,} objects: {seconds:.0f} s, at most {megabytes:.0f} MB")
        assert megabytes < 256
        assert sum(1 for _ in (sandbox.tree / "many").glob("*/*.cer")) == COUNT

        rrdp = sandbox.tree.parent / "rrdp"
        name, stated = re.search(r'<snapshot uri=".*/rrdp/(.*?)" hash="(.*?)"',
                                 (rrdp / "notification.xml").read_text()).groups()
        with (rrdp / name).open("rb") as snapshot:
            assert hashlib.file_digest(snapshot, "sha256").hexdigest() == stated.lower()
            snapshot.seek(0)
            assert sum(line.count(b"/many/") for line in snapshot) == COUNT
