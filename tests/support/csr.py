"""PKCS#10 requests for CA certificates: RFC 6487 section 6."""

from . import der, oids, x509


def build(key, sia, *, extensions=None, attributes=(), subject=None, version=0,
          digest="sha256", algorithm=None, signer=None):
    """A conforming request, unless an argument says otherwise.

    `sia` lists (method, URI). `extensions` maps an OID to its whole Extension, or to b"" to leave
    it out.
    """
    standard = {
        oids.BASIC_CONSTRAINTS: x509.extension(oids.BASIC_CONSTRAINTS, x509.CA_CONSTRAINTS, True),
        oids.KEY_USAGE: x509.extension(oids.KEY_USAGE, x509.CA_USAGE, True),
        oids.SIA: x509.extension(oids.SIA, x509.access(*sia)),
    }
    wanted = b"".join((standard | (extensions or {})).values())
    request = der.sequence(der.oid(oids.EXTENSION_REQUEST), der.set_of(der.sequence(wanted)))
    info = der.sequence(der.integer(version), subject or der.sequence(), key.public_key_info,
                        der.tagged(0, *sorted([request if wanted else b"", *attributes])))
    return der.sequence(info, algorithm or x509.algorithm(x509.SIGNATURE_OIDS[digest]),
                        der.bits((signer or key).sign(info, digest)))
