"""Krill as the benchmark's peer, with its lasting keys in a SoftHSM2 token of its own."""

import base64
import hashlib
import secrets
import time
from xml.etree import ElementTree

from asn1crypto import cms

from interop import krill
from support import keys, updown, x509
from support.sandbox import run

from . import members, processor

CA = "registry"


class Peer(krill.Krill):
    def __init__(self, folder, module):
        (folder / "tokens").mkdir(parents=True)
        (folder / "softhsm2.conf").write_text(f"directories.tokendir = {folder}/tokens\n")
        token = krill.Token(module, "krill", secrets.token_hex(8),
                            {"SOFTHSM2_CONF": str(folder / "softhsm2.conf")})
        run(["/usr/bin/softhsm2-util", "--init-token", "--free", "--label", token.label,
             "--pin", token.pin, "--so-pin", token.pin], env=token.env)
        super().__init__(folder, testbed=True, token=token)

    def create_ca(self):
        self.add_ca(CA)
        asn, ipv4, ipv6 = members.EVERYTHING.split(", ")
        self.add_parent(CA, krill.TESTBED, self.add_child(
            krill.TESTBED, CA, self.child_request(CA), asn, ipv4, ipv6))
        self.wait_for_keys(CA, "active")

    def enrol(self, population):
        (class_name,) = self.show(CA)["resource_classes"]
        for member in population:
            held = member.allocation
            root = ElementTree.fromstring(self.add_child(
                CA, member.handle, member.child.request_xml(), held["as"], held["ipv4"],
                held["ipv6"]))
            member.child.parent_handle = root.get("parent_handle")
            member.child.service_uri = root.get("service_uri")
            member.child.parent_anchor = base64.b64decode(root[0].text)
            member.class_name = class_name

    def processor_seconds(self):
        return processor.seconds_used({"krill": self.process.pid})

    def check(self, request, body):
        """The signatures and the certificate. The test child's other rules are Hawser's own."""
        signed = cms.ContentInfo.load(body)["content"]
        content = bytes(signed["encap_content_info"]["content"])
        (signer,) = signed["signer_infos"]
        attributes = b"\x31" + signer["signed_attrs"].dump()[1:]
        sender = x509.Certificate(signed["certificates"][0].dump())
        sender.check_issued_by(x509.Certificate(request.member.child.parent_anchor))
        keys.verify(sender.public_key_info, signer["signature"].native, attributes)
        assert hashlib.sha256(content).digest() in attributes
        issued, issuer = (
            x509.Certificate(base64.b64decode(ElementTree.fromstring(content).findtext(
                f".//{{{updown.NAMESPACE}}}{name}"))) for name in ("certificate", "issuer"))
        issued.check_issued_by(issuer)
        request.check_certificate(issued)

    def check_mark(self, request):
        """Krill shows no such mark."""

    def roa_rate(self, payloads):
        start = time.monotonic()
        self.krillc("roas", "update", "--ca", CA, "--delta", "/dev/stdin",
                    input="".join(f"A: {prefix} => {asn}\n" for asn, prefix in payloads))
        self.wait("publish its ROAs", lambda: len(payloads) == sum(
            name.endswith(".roa") for name in self.published(CA)))
        return len(payloads) / (time.monotonic() - start)
