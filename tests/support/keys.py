"""Key pairs for the test child."""

import base64
import contextlib
import hashlib
import subprocess
import threading

from cryptography.hazmat.backends.openssl import backend
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from . import der

DIGESTS = {"sha1": hashes.SHA1, "sha256": hashes.SHA256, "sha384": hashes.SHA384}


def key_id(public_key_info):
    """Method 1 of RFC 5280 4.2.1.2."""
    ((_, body),) = der.split(public_key_info)
    _, (_, bit_string) = der.split(body)
    return hashlib.sha1(bit_string[1:]).digest()


class Key:
    def __init__(self, private):
        self.private = private
        self.public_key_info = private.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)
        self.id = key_id(self.public_key_info)
        self.hex = self.id.hex().upper()
        self.ski = base64.urlsafe_b64encode(self.id).decode().rstrip("=")  # RFC 6492 3.5.1

    @classmethod
    def generate(cls, size=2048, exponent=65537):
        with _unchecked():
            return cls(rsa.generate_private_key(exponent, size))

    def sign(self, data, digest="sha256"):
        if isinstance(self.private, ec.EllipticCurvePrivateKey):
            return self.private.sign(data, ec.ECDSA(DIGESTS[digest]()))
        return self.private.sign(data, padding.PKCS1v15(), DIGESTS[digest]())


def verify(public_key_info, signature, data):
    """Raises unless `signature` is sha256WithRSAEncryption over `data`."""
    public = serialization.load_der_public_key(public_key_info)
    public.verify(signature, data, padding.PKCS1v15(), hashes.SHA256())


@contextlib.contextmanager
def _unchecked():
    """cryptography 38 proves every key's primes again, which costs more than finding them."""
    backend._rsa_skip_check_key = True
    try:
        yield
    finally:
        backend._rsa_skip_check_key = False


def _new_prime():
    """Less work than a prime of a proper key."""
    return int(subprocess.check_output(["openssl", "prime", "-generate", "-bits", "1024"]))


def _keys_from_shared_primes():
    primes = []
    while True:
        p = _new_prime()
        if p % 65537 == 1:
            continue
        for q in primes:
            if (p * q).bit_length() != 2048:
                continue
            d = pow(65537, -1, (p - 1) * (q - 1))
            with _unchecked():
                private = rsa.RSAPrivateNumbers(
                    p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p),
                    rsa.RSAPublicNumbers(65537, p * q)).private_key()
            yield Key(private)
        primes.append(p)


_supply = _keys_from_shared_primes()
_supply_lock = threading.Lock()


def new_key():
    """An RSA-2048 key that no earlier call returned, in about a millisecond.

    The keys share primes, so that n primes give n(n-1)/2 keys. They protect nothing.
    """
    with _supply_lock:
        return next(_supply)
