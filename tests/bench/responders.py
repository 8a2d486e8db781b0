"""OCSP without a nonce: the questions, and `openssl ocsp` as the yardstick."""

import base64
import contextlib
import dataclasses
import itertools

from support import ocsp, x509
from support.process import Process
from support.sandbox import run

from .load import CORES, Load, post
from .traffic import SAMPLE

PORT = 8080  # in a network namespace of its own


@dataclasses.dataclass
class Question:
    member: int  # the serial
    request: bytes

    def http(self):
        return self.request


class Inquiry:
    """Asks by turns after each of `serials`, which must be good."""

    def __init__(self, server, issuer, serials):
        self.server = server
        self.questions = [
            Question(serial, post(f"{server.url}/ocsp", "application/ocsp-request",
                                  ocsp.request(ocsp.question(issuer, serial))))
            for serial in serials]

    def run(self, count, connections, rate=0):
        load = Load(itertools.islice(itertools.cycle(self.questions), count), connections)
        # A CertID's end, then the status good and the start of thisUpdate.
        outcome = load.send(self.server, b"\x80\x00\x18\x0f", keep=max(1, count // SAMPLE),
                            rate=rate)
        for question, body in outcome.kept:
            _check_good(question.member, body)
        return outcome


def _check_good(serial, body):
    reply = ocsp.Reply(body, {"Content-Type": "application/ocsp-response"})
    assert reply.statuses == ["good"]
    assert reply.answers[0]["cert_id"]["serial_number"].native == serial


class OpenSsl:
    """It listens on every address, so it runs where loopback is the only one."""

    url = f"http://localhost:{PORT}"
    tls_ca = None

    def __init__(self, folder, issuer, serials):
        folder.mkdir()
        self.folder = folder
        (folder / "issuer.pem").write_bytes(
            b"-----BEGIN CERTIFICATE-----\n%b-----END CERTIFICATE-----\n"
            % base64.encodebytes(issuer.der))
        digits = (f"{serial:X}".zfill((serial.bit_length() + 7) // 8 * 2) for serial in serials)
        (folder / "index").write_text("".join(
            f"V\t491231000000Z\t\t{each}\tunknown\t/CN={each}\n" for each in digits))
        run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/CN=responder",
             "-keyout", "key.pem", "-out", "responder.pem"], cwd=folder)

    @contextlib.contextmanager
    def serving(self):
        command = (f"ip link set lo up && exec openssl ocsp -multi {CORES} -port {PORT}"
                   " -index index -CA issuer.pem -rsigner responder.pem -rkey key.pem"
                   " -resp_key_id -nmin 60")
        process = Process("openssl", ["unshare", "--map-root-user", "--net", "sh", "-c", command],
                          self.folder, lambda: f":{PORT:04X} " in "".join(
                              open(f"/proc/{process.pid}/net/{name}").read()
                              for name in ("tcp", "tcp6")), cwd=self.folder)
        process.start()
        self.entrance = ["nsenter", f"--target={process.pid}", "--user", "--net",
                         "--preserve-credentials"]
        try:
            yield self
        finally:
            process.kill()


def current_certificates(parent, count):
    """The key that the CA `registry` issues under, and some of its children's serials."""
    issuer, *serials = parent.sql(f"""
        CREATE TEMPORARY VIEW issuer AS SELECT key.* FROM ca_key key JOIN ca ON ca.id = ca_id
            WHERE handle = 'registry' AND purpose = 'resource' AND state = 'active';
        SELECT encode(certificate, 'hex') FROM issuer;
        SELECT encode(serial, 'hex') FROM certificate
            WHERE issuer_key = (SELECT id FROM issuer) AND current AND kind = 'ca' LIMIT {count}
        """).split()
    return x509.Certificate(bytes.fromhex(issuer)), [int(each, 16) for each in serials]
