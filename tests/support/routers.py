"""A BGPsec router's key and request: RFC 8209 3.2."""

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from .keys import Key


def request(curve=ec.SECP256R1, encoding=serialization.Encoding.PEM):
    """Returns a new Key and its request."""
    key = Key(ec.generate_private_key(curve()))
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "ROUTER-0000FBF0")])
    usage = x509.ExtendedKeyUsage([x509.ObjectIdentifier("1.3.6.1.5.5.7.3.30")])
    builder = x509.CertificateSigningRequestBuilder().subject_name(name).add_extension(usage, False)
    return key, builder.sign(key.private, hashes.SHA256()).public_bytes(encoding)
