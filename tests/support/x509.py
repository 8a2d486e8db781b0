"""What BPKI and resource certificates have in common: writing them, and reading them back."""

import secrets

from asn1crypto import crl, x509

from . import der, keys, oids

SIGNATURE_OIDS = {"sha1": oids.SHA1_RSA, "sha256": oids.SHA256_RSA, "sha384": oids.SHA384_RSA}
CA_CONSTRAINTS = der.sequence(der.TRUE)
CA_USAGE = der.bits(b"\x06", unused=1)  # keyCertSign, cRLSign
EE_USAGE = der.bits(b"\x80", unused=7)  # digitalSignature


def algorithm(dotted, parameters=der.NULL):
    return der.sequence(der.oid(dotted), parameters)


SHA256_RSA = algorithm(oids.SHA256_RSA)
RPKI_POLICY = der.sequence(der.sequence(der.oid(oids.RPKI_POLICY)))


def name(common_name):
    value = der.sequence(der.oid(oids.COMMON_NAME), der.tlv(0x13, common_name.encode()))
    return der.sequence(der.set_of(value))


def extension(dotted, value, critical=False):
    return der.sequence(der.oid(dotted), der.TRUE if critical else b"", der.octets(value))


def authority_key(key_id):
    return der.sequence(der.tlv(0x80, key_id))


def access(*descriptions):
    """The value of an AIA or SIA extension, from (method, URI) pairs."""
    return der.sequence(*(der.sequence(der.oid(m), der.uri(uri)) for m, uri in descriptions))


def new_serial():
    return secrets.randbits(120) + 1


def signed(tbs, key):
    return der.sequence(tbs, SHA256_RSA, der.bits(key.sign(tbs)))


def crl_point(uri):
    return der.sequence(der.sequence(der.tagged(0, der.tagged(0, der.uri(uri)))))


def seconds(value):
    """An asn1crypto time, as seconds since the epoch."""
    return int(value.native.timestamp())


def _read_extensions(values):
    found = {e["extn_id"].dotted: (e["critical"].native, e["extn_value"].contents) for e in values}
    assert len(found) == len(values), "an extension is repeated"
    return found


class _Signed:
    """`extensions` maps each OID to (critical, DER value)."""

    def __init__(self, data, parsed, tbs):
        self.der = data
        self.tbs = tbs
        self.issuer = tbs["issuer"].dump()
        self._parsed = parsed

    def value(self, dotted):
        return self.extensions[dotted][1]

    def check_issued_by(self, issuer):
        der.check(self.der)
        assert self.tbs["signature"].dump() == SHA256_RSA
        assert self._parsed["signature_algorithm"].dump() == SHA256_RSA
        assert self.issuer == issuer.subject
        if issuer is not self or oids.AKI in self.extensions:
            assert self.extensions[oids.AKI] == (False, authority_key(issuer.key_id))
        keys.verify(issuer.public_key_info, self._parsed.signature, self.tbs.dump())


class Certificate(_Signed):
    def __init__(self, data):
        parsed = x509.Certificate.load(data, strict=True)
        super().__init__(data, parsed, parsed["tbs_certificate"])
        assert self.tbs["version"].native == "v3"
        self.serial = self.tbs["serial_number"].native
        self.subject = self.tbs["subject"].dump()
        self.not_before = seconds(self.tbs["validity"]["not_before"])
        self.not_after = seconds(self.tbs["validity"]["not_after"])
        self.public_key_info = self.tbs["subject_public_key_info"].dump()
        self.key_id = keys.key_id(self.public_key_info)
        self.extensions = _read_extensions(self.tbs["extensions"])

    def access(self, dotted):
        """The (method, URI) pairs of the AIA or SIA extension."""
        descriptions = x509.SubjectInfoAccessSyntax.load(self.value(dotted), strict=True)
        return [(d["access_method"].dotted, d["access_location"].chosen.contents.decode())
                for d in descriptions]


class Crl(_Signed):
    """A CRL as RFC 6487 section 5 has it, which is also how Hawser writes a BPKI CRL."""

    def __init__(self, data):
        parsed = crl.CertificateList.load(data, strict=True)
        super().__init__(data, parsed, parsed["tbs_cert_list"])
        assert self.tbs["version"].native == "v2"
        self.this_update = seconds(self.tbs["this_update"])
        self.next_update = seconds(self.tbs["next_update"])
        self.extensions = _read_extensions(self.tbs["crl_extensions"])
        assert self.extensions.keys() == {oids.AKI, oids.CRL_NUMBER}
        assert not self.extensions[oids.CRL_NUMBER][0]
        self.number = parsed.crl_number_value.native
        assert 0 <= self.number < 2**159

        entries = self.tbs["revoked_certificates"]
        assert entries.dump() != der.sequence(), "an empty list of revocations is present"
        self.revoked = {}
        for entry in entries:
            assert len(der.split(entry.contents)) == 2, "a CRL entry has extensions"
            self.revoked[entry["user_certificate"].native] = seconds(entry["revocation_date"])
        assert len(self.revoked) == len(entries), "a serial number is listed twice"
