"""What a certified child publishes, so that a validator can follow its certificate to a ROA."""

import hashlib
import os
import pathlib
import socket
import subprocess
import time
import types

from . import bpki, cms, der, keys, oids, resources, x509
from .waiting import eventually

BIND_ATTEMPTS = 5


class _Point:
    """The publication point of one certified key."""

    def __init__(self, key, issued, now):
        certificate = issued.certificate
        self.issuer = bpki.Issuer(key, certificate.subject)
        self.issuer_url = issued.url
        self.url = dict(certificate.access(oids.SIA))[oids.CA_REPOSITORY]
        self.start = int(now) - 60
        self.end = self.start + bpki.DAY
        self.crl_name = f"{key.hex}.crl"
        self.files = {self.crl_name: self.issuer.crl(this_update=self.start, next_update=self.end)}

    def add(self, name, content_type, content, resource_extensions):
        key = keys.new_key()
        extensions = resource_extensions | {
            oids.POLICIES: (True, x509.RPKI_POLICY),
            oids.CRLDP: (False, x509.crl_point(self.url + self.crl_name)),
            oids.AIA: (False, x509.access((oids.CA_ISSUERS, self.issuer_url))),
            oids.SIA: (False, x509.access((oids.SIGNED_OBJECT, self.url + name))),
        }
        certificate = self.issuer.certify(
            key, not_before=self.start, not_after=self.end,
            extensions={o: x509.extension(o, value, critical)
                        for o, (critical, value) in extensions.items()})
        signer = types.SimpleNamespace(key=key, certificate=certificate, crl=None)
        draft = cms.Draft(signer, content, self.start).change(content_type=content_type, crls=None)
        draft.set_attribute(oids.CONTENT_TYPE, der.oid(content_type))
        self.files[name] = draft.encode()

    def add_roa(self, asn, prefix):
        family = "ipv6" if ":" in prefix else "ipv4"
        address = resources.encode_item(family, *resources.parse(family, prefix)[0])
        block = der.sequence(der.octets(resources.AFI[family]), der.sequence(der.sequence(address)))
        self.add(f"{len(self.files)}.roa", oids.CT_ROA,
                 der.sequence(der.integer(asn), der.sequence(block)),
                 resources.extensions({family: prefix}))

    def add_manifest(self):
        listing = (der.sequence(der.tlv(0x16, name.encode()), der.bits(hashlib.sha256(d).digest()))
                   for name, d in self.files.items())
        content = der.sequence(
            der.integer(self.start), der.time(self.start, generalized=True),
            der.time(self.end, generalized=True), der.oid(oids.SHA256), der.sequence(*listing))
        self.add(f"{self.issuer.key.hex}.mft", oids.CT_MANIFEST, content,
                 resources.inherited(resources.FAMILIES))


class ChildRepository:
    """An rsync daemon on loopback. Use it in a `with`, and give `url` to a Child."""

    def __init__(self, directory):
        self.directory = pathlib.Path(directory).resolve()
        self.root = self.directory / "module"
        self.url = self._daemon = None

    def __enter__(self):
        self.root.mkdir(parents=True, exist_ok=True)
        config = self.directory / "rsyncd.conf"
        owner = "uid = 0\ngid = 0\n" if os.getuid() == 0 else ""
        config.write_text(f"use chroot = no\nreverse lookup = no\n{owner}"
                          f"[child]\npath = {self.root}\n")
        for _ in range(BIND_ATTEMPTS):
            if self._start(config):
                return self
        raise RuntimeError(f"rsync did not start: see {self.directory}/rsyncd.log")

    def _start(self, config):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.url = f"rsync://localhost:{port}/child/"
        with (self.directory / "rsyncd.log").open("ab") as log:
            self._daemon = subprocess.Popen(
                ["rsync", "--daemon", "--no-detach", "--address=127.0.0.1", f"--port={port}",
                 f"--config={config}", f"--log-file={log.name}"],
                stdin=subprocess.DEVNULL, stdout=log)

        def listens():
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        eventually(lambda: self._daemon.poll() is not None or listens())
        return self._daemon.poll() is None

    def __exit__(self, *_):
        self._daemon.terminate()
        self._daemon.wait()

    def publish(self, key, issued, roas=(), now=None):
        """Writes a key's CRL, its manifest and a ROA for each (ASN, prefix)."""
        point = _Point(key, issued, now or time.time())
        for asn, prefix in roas:
            point.add_roa(asn, prefix)
        point.add_manifest()
        directory = self.root / point.url.removeprefix(self.url)
        directory.mkdir(exist_ok=True)
        for name, data in point.files.items():
            (directory / name).write_bytes(data)
            os.utime(directory / name, (point.start, point.start))
