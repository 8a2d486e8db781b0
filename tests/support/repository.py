"""Reads a sandbox's rsync tree, and holds every field to RFC 6487, 6488, 7935 and 9286."""

import hashlib
import re
import time

from asn1crypto import core
from cryptography.hazmat.primitives import serialization

from . import cms, der, oids, resources, x509


class _FileAndHash(core.Sequence):
    _fields = [("file", core.IA5String), ("hash", core.OctetBitString)]


class _FileList(core.SequenceOf):
    _child_spec = _FileAndHash


class _Manifest(core.Sequence):
    _fields = [("number", core.Integer), ("this_update", core.GeneralizedTime),
               ("next_update", core.GeneralizedTime), ("algorithm", core.ObjectIdentifier),
               ("files", _FileList)]


def _check_certificate(certificate, issuer, extensions, now):
    """`extensions` holds those that differ between a trust anchor, a CA and an EE."""
    certificate.check_issued_by(issuer)
    assert 0 < certificate.serial < 2**159
    assert len(der.split(certificate.tbs.contents)) == 8, "it has a unique identifier"
    common_name = certificate.tbs["subject"].native["common_name"]
    assert re.fullmatch(r"[-A-Za-z0-9 '()+,./:=?]{1,64}", common_name)
    assert certificate.subject == x509.name(common_name)
    assert certificate.tbs["validity"].dump() == der.sequence(
        der.time(certificate.not_before), der.time(certificate.not_after))
    assert certificate.not_before <= now < certificate.not_after
    public = serialization.load_der_public_key(certificate.public_key_info)
    assert (public.key_size, public.public_numbers().e) == (2048, 65537)
    assert certificate.extensions == extensions | {
        oids.SKI: (False, der.octets(certificate.key_id)),
        oids.POLICIES: (True, x509.RPKI_POLICY),
    }


def _ca_extensions(certificate):
    return resources.extensions(resources.of(certificate)) | {
        oids.BASIC_CONSTRAINTS: (True, x509.CA_CONSTRAINTS),
        oids.KEY_USAGE: (True, x509.CA_USAGE),
        oids.SIA: (False, x509.access(*certificate.access(oids.SIA))),
    }


class Tree:
    """One version of the tree: a later publication does not change it."""

    def __init__(self, sandbox, clock=time.time):
        self.directory = sandbox.tree.resolve()
        self.base = sandbox.rsync_url
        self.now = clock()

    def path(self, url):
        assert url.startswith(self.base) and "/." not in url
        return self.directory / url.removeprefix(self.base)

    def files(self):
        """Every file's path in the tree, and its contents and modification time."""
        return {str(path.relative_to(self.directory)): (path.read_bytes(), path.stat().st_mtime)
                for path in self.directory.rglob("*") if path.is_file()}

    def trust_anchor(self, name="ta"):
        point = Point(self, f"{self.base}ta/{name}.cer")
        extensions = _ca_extensions(point.certificate)
        if oids.AKI in point.certificate.extensions:
            extensions[oids.AKI] = (False, x509.authority_key(point.certificate.key_id))
        _check_certificate(point.certificate, point.certificate, extensions, self.now)
        return point

    def walk(self):
        """Checks all that hangs from the trust anchor. Returns each local CA's Point by URL."""
        points = [self.trust_anchor()]
        for point in points:
            points += [Point(self, url) for url, certificate in point.issued.items()
                       if certificate.access(oids.SIA)[0][1].startswith(f"{self.base}ca/")]
        return {point.url: point for point in points}


class Point:
    """The publication point of the CA certificate at `url`. Reading it checks all of it."""

    def __init__(self, tree, url):
        self.url = url
        self.now = tree.now
        self.certificate = x509.Certificate(tree.path(url).read_bytes())
        sia = dict(self.certificate.access(oids.SIA))
        self.directory_url, self.manifest_url = sia[oids.CA_REPOSITORY], sia[oids.RPKI_MANIFEST]
        assert self.directory_url == self.manifest_url.rpartition("/")[0] + "/"
        files = {self.directory_url + path.name: path.read_bytes()
                 for path in tree.path(self.directory_url).iterdir()}

        signed = cms.verify(files.pop(self.manifest_url), oids.CT_MANIFEST)
        self._read_manifest(signed, files)
        (self.crl_url,) = (name for name in files if name.endswith(".crl"))
        self.crl = x509.Crl(files.pop(self.crl_url))
        self.crl.check_issued_by(self.certificate)
        assert (self.crl.this_update, self.crl.next_update) == (self.this_update, self.next_update)

        self.manifest_certificate = signed.certificate
        self._check_issued(signed.certificate, resources.inherited(resources.FAMILIES) | {
            oids.KEY_USAGE: (True, x509.EE_USAGE),
            oids.SIA: (False, x509.access((oids.SIGNED_OBJECT, self.manifest_url))),
        })
        self.issued = {name: x509.Certificate(data) for name, data in files.items()}
        for certificate in self.issued.values():
            self._check_issued(certificate, _ca_extensions(certificate))
            self._check_encompasses(certificate)
        assert len({each.subject for each in self.issued.values()}) == len(self.issued)

    def _read_manifest(self, signed, files):
        assert not signed.crls
        der.check(signed.content)
        manifest = _Manifest.load(signed.content, strict=True)
        self.number = manifest["number"].native
        self.this_update = x509.seconds(manifest["this_update"])
        self.next_update = x509.seconds(manifest["next_update"])
        assert 0 <= self.number < 2**159
        assert self.this_update <= self.now < self.next_update
        assert (signed.certificate.not_before, signed.certificate.not_after) == (
            self.this_update, self.next_update)
        assert manifest["algorithm"].dotted == oids.SHA256
        listed = [(each["file"].native, each["hash"].native) for each in manifest["files"]]
        assert all(re.fullmatch(r"[-\w]+\.(cer|crl)", name, re.ASCII) for name, _ in listed)
        assert sorted((self.directory_url + name, digest) for name, digest in listed) == sorted(
            (url, hashlib.sha256(data).digest()) for url, data in files.items())

    def _check_issued(self, certificate, extensions):
        assert certificate.serial not in self.crl.revoked
        _check_certificate(certificate, self.certificate, extensions | {
            oids.AKI: (False, x509.authority_key(self.certificate.key_id)),
            oids.AIA: (False, x509.access((oids.CA_ISSUERS, self.url))),
            oids.CRLDP: (False, x509.crl_point(self.crl_url)),
        }, self.now)

    def _check_encompasses(self, certificate):
        claimed = resources.of(certificate)
        for family, text in resources.of(self.certificate).items():
            held = resources.parse(family, text)
            assert resources.merge(held + resources.parse(family, claimed[family])) == held


def published(sandbox, url, clock=time.time):
    """Publishes what is pending, then reads the point of the CA certificate at `url`."""
    sandbox.hawser("publish")
    return Point(Tree(sandbox, clock), url)
