"""Watches what is published, as a validator that never sleeps would."""

import concurrent.futures
import contextlib
import threading
from xml.etree import ElementTree

from support import cms, oids, x509
from support.repository import _Manifest


def _manifest_counters(data):
    manifest = _Manifest.load(cms.verify(data, oids.CT_MANIFEST).content)
    return manifest["number"].native, x509.seconds(manifest["this_update"])


def _crl_counters(data):
    crl = x509.Crl(data)
    return crl.number, crl.this_update


def _notification_counters(data):
    return (int(ElementTree.fromstring(data).get("serial")),)


class Counters:
    """In a `with`, it fails if a file changes and its number or time does not rise."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.seen = {}
        self.changes = 0
        self._stopping = threading.Event()

    def _compare(self, path, read_counters):
        data = path.read_bytes()
        former, before = self.seen.get(path.name, (None, ()))
        if data != former:
            counters = read_counters(data)
            assert all(old < new for old, new in zip(before, counters)), (path, before, counters)
            self.seen[path.name] = data, counters
            self.changes += 1

    def _watch(self):
        while not self._stopping.wait(0.2):
            self._compare(self.cluster.repository / "rrdp" / "notification.xml",
                          _notification_counters)
            tree = self.cluster.tree.resolve()
            with contextlib.suppress(FileNotFoundError):  # a step of the clock has pruned it
                for pattern, read in ("*.mft", _manifest_counters), ("*.crl", _crl_counters):
                    for path in tree.rglob(pattern):
                        self._compare(path, read)

    def serial(self):
        """The latest RRDP serial."""
        assert not self._loop.done(), self._loop.result()
        return self.seen.get("notification.xml", (None, (0,)))[1][0]

    def __enter__(self):
        self._loop = concurrent.futures.ThreadPoolExecutor(1).submit(self._watch)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._loop.result()
