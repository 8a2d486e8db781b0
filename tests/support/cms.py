"""CMS SignedData in the profiles of RFC 6492 3.1 and RFC 6488."""

import dataclasses
import functools
import hashlib

from asn1crypto import cms

from . import der, keys, oids, x509

DIGEST_OIDS = {"sha1": oids.SHA1, "sha256": oids.SHA256, "sha384": oids.SHA384}
SHA256 = x509.algorithm(oids.SHA256, b"")
RSA = x509.algorithm(oids.RSA)


def attribute(dotted, *values):
    return der.sequence(der.oid(dotted), der.set_of(*values))


class Draft:
    """A conforming message, field by field. Change any field, then call encode().

    A list or the attributes set to None is left out. What is None at first is computed.
    """

    def __init__(self, identity, content, signing_time, digest="sha256"):
        self.outer_type = oids.SIGNED_DATA
        self.version = 3
        self.digest_algorithm = x509.algorithm(DIGEST_OIDS[digest], b"")
        self.digest_algorithms = [self.digest_algorithm]
        self.content_type = oids.CT_XML
        self.content = content
        self.certificates = [identity.certificate]
        self.crls = [identity.crl]
        self.signer_count = 1
        self.signer_version = 3
        self.sid = der.tlv(0x80, identity.key.id)
        self.attributes = {}
        self.set_attribute(oids.CONTENT_TYPE, der.oid(oids.CT_XML))
        self.set_attribute(oids.MESSAGE_DIGEST, der.octets(hashlib.new(digest, content).digest()))
        self.set_attribute(oids.SIGNING_TIME, der.time(signing_time))
        self.signature_algorithm = RSA
        self.signature = None
        self.unsigned_attributes = None
        self.signing_time = signing_time
        self.key = identity.key
        self.digest = digest
        self.order = sorted

    def set_attribute(self, dotted, *values):
        self.attributes[dotted] = attribute(dotted, *values)

    def change(self, **fields):
        assert fields.keys() <= vars(self).keys()
        vars(self).update(fields)
        return self

    def _optional_set(self, number, members):
        return b"" if members is None else der.tagged(number, *self.order(members))

    def encode(self):
        attributes = self._optional_set(0, self.attributes and self.attributes.values())
        to_sign = b"\x31" + attributes[1:] if attributes else self.content
        signer = der.sequence(
            der.integer(self.signer_version), self.sid, self.digest_algorithm, attributes,
            self.signature_algorithm,
            der.octets(self.signature or self.key.sign(to_sign, self.digest)),
            self._optional_set(1, self.unsigned_attributes))
        content = b"" if self.content is None else der.tagged(0, der.octets(self.content))
        signed_data = der.sequence(
            der.integer(self.version), der.set_of(*self.digest_algorithms),
            der.sequence(der.oid(self.content_type), content),
            self._optional_set(0, self.certificates), self._optional_set(1, self.crls),
            der.set_of(*[signer] * self.signer_count))
        return der.sequence(der.oid(self.outer_type), der.tagged(0, signed_data))


@dataclasses.dataclass
class Signed:
    content: bytes
    signing_time: int
    certificate: x509.Certificate
    crls: list  # DER


_certificate = functools.lru_cache(maxsize=64)(x509.Certificate)


def verify(data, content_type):
    """RFC 6492 3.1.2 (1) and (2), narrowed to what every known peer can read."""
    der.check(data)
    outer = cms.ContentInfo.load(data, strict=True)
    assert outer["content_type"].dotted == oids.SIGNED_DATA
    body = outer["content"]
    assert body["version"].native == "v3"
    (digest_algorithm,) = body["digest_algorithms"]
    assert digest_algorithm.dump() in (SHA256, x509.algorithm(oids.SHA256))
    assert body["encap_content_info"]["content_type"].dotted == content_type
    content = bytes(body["encap_content_info"]["content"])
    (choice,) = body["certificates"]
    certificate = _certificate(choice.dump())

    (signer,) = body["signer_infos"]
    assert signer["version"].native == "v3"
    assert signer["sid"].dump() == der.tlv(0x80, certificate.key_id)
    assert signer["digest_algorithm"].dump() == digest_algorithm.dump()
    assert signer["signature_algorithm"].dump() in (RSA, x509.SHA256_RSA)
    assert not signer["unsigned_attrs"].dump()

    attributes = b"\x31" + signer["signed_attrs"].dump()[1:]
    (signing_time,) = (x509.seconds(each["values"][0]) for each in signer["signed_attrs"]
                       if each["type"].dotted == oids.SIGNING_TIME)
    assert attributes == der.set_of(
        attribute(oids.CONTENT_TYPE, der.oid(content_type)),
        attribute(oids.MESSAGE_DIGEST, der.octets(hashlib.sha256(content).digest())),
        attribute(oids.SIGNING_TIME, der.time(signing_time)))
    keys.verify(certificate.public_key_info, signer["signature"].native, attributes)
    return Signed(content, signing_time, certificate, [each.dump() for each in body["crls"]])
