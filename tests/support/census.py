"""Reads a published tree as a validator would, through rollovers, and says who holds what."""

import dataclasses
import hashlib
import time

from . import cms, oids, resources, x509
from .repository import Tree, _Manifest


@dataclasses.dataclass
class Entry:
    url: str
    certificate: x509.Certificate
    issuer: str  # the issuing key, in hexadecimal
    resources: dict


def _within(inner, outer):
    held = {family: resources.parse(family, text) for family, text in outer.items()}
    return all(resources.merge(held[family] + resources.parse(family, text)) == held[family]
               for family, text in inner.items())


def _covers(start, end, now):
    return now is None or start <= now < end


def _read_point(tree, parent, listed):
    """The certificates on one key's manifest, after checking all that the manifest covers."""
    sia = dict(parent.certificate.access(oids.SIA))
    signed = cms.verify(tree.path(sia[oids.RPKI_MANIFEST]).read_bytes(), oids.CT_MANIFEST)
    signed.certificate.check_issued_by(parent.certificate)
    manifest = _Manifest.load(signed.content, strict=True)
    assert _covers(x509.seconds(manifest["this_update"]), x509.seconds(manifest["next_update"]),
                   tree.now)
    files = {}
    for each in manifest["files"]:
        url = sia[oids.CA_REPOSITORY] + each["file"].native
        files[url] = tree.path(url).read_bytes()
        assert hashlib.sha256(files[url]).digest() == each["hash"].native, url
    listed |= {sia[oids.RPKI_MANIFEST], *files}

    (crl,) = (x509.Crl(data) for url, data in files.items() if url.endswith(".crl"))
    crl.check_issued_by(parent.certificate)
    assert signed.certificate.serial not in crl.revoked
    for url, data in files.items():
        if url.endswith(".cer"):
            certificate = x509.Certificate(data)
            certificate.check_issued_by(parent.certificate)
            assert certificate.serial not in crl.revoked
            assert _covers(certificate.not_before, certificate.not_after, tree.now)
            entry = Entry(url, certificate, parent.certificate.key_id.hex().upper(),
                          resources.of(certificate))
            assert _within(entry.resources, parent.resources), url
            yield entry


def census(sandbox, anchor="ta", clock=time.time):
    """Every valid certificate below a trust anchor, by its key in hexadecimal.

    Fails on any inconsistency, and on a file in the anchor's folders that no manifest lists.
    With no clock, times are not judged.
    """
    tree = Tree(sandbox, clock or (lambda: None))
    url = f"{tree.base}ta/{anchor}.cer"
    root = x509.Certificate(tree.path(url).read_bytes())
    entries, listed = [Entry(url, root, "", resources.of(root))], set()
    for entry in entries:
        if entry.certificate.access(oids.SIA)[0][1].startswith(f"{tree.base}ca/"):
            entries += _read_point(tree, entry, listed)
    for folder in {url.rpartition("/")[0] + "/" for url in listed}:
        assert {folder + path.name for path in tree.path(folder).iterdir()} <= listed
    return {entry.certificate.key_id.hex().upper(): entry for entry in entries[1:]}
