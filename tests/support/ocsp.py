"""An OCSP client that shares no code with the server."""

import hashlib
import ssl
import urllib.request

from asn1crypto import ocsp

from . import der, keys, x509

HASHES = {"sha1": "1.3.14.3.2.26", "sha224": "2.16.840.1.101.3.4.2.4",
          "sha256": "2.16.840.1.101.3.4.2.1", "sha384": "2.16.840.1.101.3.4.2.2",
          "sha512": "2.16.840.1.101.3.4.2.3"}
BASIC, NONCE, ACCEPTABLE, LOCATOR = (f"1.3.6.1.5.5.7.48.1.{n}" for n in (1, 2, 4, 7))


def _extensions(number, extensions):
    return der.tagged(number, der.sequence(*extensions)) if extensions else b""


def question(issuer, serial, digest="sha1", extensions=(), name=None):
    """`issuer` is an x509.Certificate."""
    bits = der.split(der.split(issuer.public_key_info)[0][1])[1][1][1:]
    hashes = (der.octets(hashlib.new(digest, each).digest())
              for each in (name or issuer.subject, bits))
    algorithm = der.sequence(der.oid(HASHES[digest]), b"\x05\x00")
    return der.sequence(der.sequence(algorithm, *hashes, der.integer(serial)),
                        _extensions(0, extensions))


def request(*questions, extensions=(), version=b""):
    return der.sequence(der.sequence(version, der.sequence(*questions), _extensions(2, extensions)))


def nonce(value):
    return x509.extension(NONCE, der.octets(value))


class Reply:
    """Reading it verifies the signature against the certificate that it carries."""

    def __init__(self, body, headers):
        self.der, self.headers = body, headers
        assert headers["Content-Type"] == "application/ocsp-response"
        der.check(body)
        response = ocsp.OCSPResponse.load(body, strict=True)
        self.status = response["response_status"].native
        if self.status != "successful":
            return
        basic = response["response_bytes"]["response"].parsed
        self.data = basic["tbs_response_data"]
        self.signer = x509.Certificate(basic["certs"][0].dump())
        keys.verify(self.signer.public_key_info, basic["signature"].native, self.data.dump())
        assert self.data["responder_id"].native == self.signer.key_id
        self.nonce = response.nonce_value
        self.answers = list(self.data["responses"])
        self.statuses = [each["cert_status"].name for each in self.answers]


def fetch(sandbox, body=None, path="", url=None):
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}),
        urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=sandbox.tls_ca)))
    message = urllib.request.Request(f"{url or sandbox.url}/ocsp{path}", body,
                                     {"Content-Type": "application/ocsp-request"} if body else {})
    with opener.open(message) as reply:
        return Reply(reply.read(), reply.headers)
