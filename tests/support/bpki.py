"""The business PKI: the child's own identity, and the checks on its parent's."""

import functools
import time

from . import der, keys, oids, x509

DAY = 86400
LIFETIME = 20 * 365 * DAY  # each way, to cover every move of a sandbox's clock


def _period(start, end):
    now = int(time.time())
    return (der.time(now - LIFETIME if start is None else start),
            der.time(now + LIFETIME if end is None else end))


class Issuer:
    def __init__(self, key, name):
        self.key = key
        self.name = name

    def certify(self, key, *, ca=False, serial=None, not_before=None, not_after=None,
                extensions=None, signer=None):
        """`extensions` maps an OID to its whole Extension, or to b"" to leave it out."""
        standard = {
            oids.SKI: x509.extension(oids.SKI, der.octets(key.id)),
            oids.AKI: x509.extension(oids.AKI, x509.authority_key(self.key.id)),
            oids.KEY_USAGE:
                x509.extension(oids.KEY_USAGE, x509.CA_USAGE if ca else x509.EE_USAGE, True),
        }
        if ca:
            standard[oids.BASIC_CONSTRAINTS] = x509.extension(
                oids.BASIC_CONSTRAINTS, x509.CA_CONSTRAINTS, True)
        tbs = der.sequence(
            der.tagged(0, der.integer(2)), der.integer(serial or x509.new_serial()),
            x509.SHA256_RSA, self.name, der.sequence(*_period(not_before, not_after)),
            x509.name(key.hex), key.public_key_info,
            der.tagged(3, der.sequence(*(standard | (extensions or {})).values())))
        return x509.signed(tbs, signer or self.key)

    def crl(self, *, revoked=None, number=1, this_update=None, next_update=None, signer=None):
        """`revoked` lists serial numbers; [] writes the empty list that Krill sends."""
        start, end = _period(this_update, next_update)
        entries = b"" if revoked is None else der.sequence(
            *(der.sequence(der.integer(serial), start) for serial in revoked))
        extensions = der.sequence(x509.extension(oids.AKI, x509.authority_key(self.key.id)),
                                  x509.extension(oids.CRL_NUMBER, der.integer(number)))
        tbs = der.sequence(der.integer(1), x509.SHA256_RSA, self.name, start, end, entries,
                           der.tagged(0, extensions))
        return x509.signed(tbs, signer or self.key)


class Authority(Issuer):
    """A BPKI CA: self-signed, or an intermediate under `issuer`."""

    def __init__(self, key=None, issuer=None, **validity):
        key = key or keys.new_key()
        super().__init__(key, x509.name(key.hex))
        self.certificate = (issuer or self).certify(key, ca=True, **validity)


class Identity:
    """An anchor, and the EE key, certificate and CRL that go with every message."""

    def __init__(self, authority=None, key=None):
        self.authority = authority or Authority()
        self.key = key or keys.new_key()
        self.serial = x509.new_serial()
        self.certificate = self.authority.certify(self.key, serial=self.serial)
        self.crl = self.authority.crl()


@functools.lru_cache(maxsize=64)
def _check_path(anchor_der, certificate_der, crl_der):
    anchor, certificate = x509.Certificate(anchor_der), x509.Certificate(certificate_der)
    crl = x509.Crl(crl_der)
    anchor.check_issued_by(anchor)
    assert anchor.extensions[oids.BASIC_CONSTRAINTS] == (True, x509.CA_CONSTRAINTS)
    certificate.check_issued_by(anchor)
    crl.check_issued_by(anchor)
    assert certificate.key_id != anchor.key_id
    assert certificate.extensions.get(oids.BASIC_CONSTRAINTS, (True, b"0\0"))[1] == b"0\0"
    for each in (anchor, certificate):
        assert each.extensions[oids.SKI] == (False, der.octets(each.key_id))
        assert not each.extensions.keys() & {oids.IP_RESOURCES, oids.AS_RESOURCES, oids.POLICIES}
        assert each.not_after - each.not_before < 50 * 365 * DAY, "APNIC fails on a century"
    assert certificate.serial not in crl.revoked
    return anchor, certificate, crl


def check_path(anchor_der, certificate_der, crl_der, now):
    """RFC 6492 3.1.2 (3) and (4), allowing no clock skew. Returns the EE and the CRL."""
    anchor, certificate, crl = _check_path(anchor_der, certificate_der, crl_der)
    assert anchor.not_before <= now <= anchor.not_after
    assert certificate.not_before <= now <= certificate.not_after
    assert crl.this_update <= now < crl.next_update
    return certificate, crl
