"""An RFC 6492 parent on loopback that can send what other parents send and Hawser does not.

    with Parent(clock) as parent:
        parent.classes["one"] = Offer(parent, resources.sets("64496"))
        parent.adopt(sandbox, "alice")

It checks each request's signature, certificate path and signing time. A failed check is raised
when the `with` ends.
"""

import base64
import http.server
import threading
import time
from xml.etree import ElementTree

from asn1crypto import csr

from . import bpki, cms, der, keys, oids, resources, updown, x509
from .child import CONTENT_TYPE, SETUP_NAMESPACE

YEAR = 365 * bpki.DAY
EVERYTHING = resources.sets("0-4294967295", "0.0.0.0/0", "::/0")
BASE = "rsync://localhost/parent/"


def _base64(data):
    return base64.b64encode(data).decode()


def _decode(text):
    return base64.b64decode("".join(text.split()))


def error(status, description="as the test asks"):
    return "error_response", updown.element("status", str(status)) + updown.element(
        "description", description, **{"xml:lang": "en-US"})


def indefinite(data, depth=3):
    """The same value in BER, with no length on its outer layers."""
    ((tag, body),) = der.split(data)
    if depth == 0 or tag not in (0x30, 0xA0):
        return data
    parts = (indefinite(der.tlv(*part), depth - 1) for part in der.split(body))
    return bytes([tag, 0x80]) + b"".join(parts) + b"\0\0"


class Offer:
    """One class. The attributes say what is listed, and how the next certificate is made."""

    def __init__(self, parent, held):
        self.clock = parent.clock
        self.held = held
        self.not_after = int(self.clock()) + YEAR  # None slides
        self.extensions = {}  # replace a certificate's own
        self.subject = lambda key_id: x509.name(key_id.hex())
        self.write = lambda family, text: text
        self.url = lambda key_id: f"{BASE}{key_id.hex()}.cer"
        self.issued = {}  # by key identifier
        self.new_issuer()

    def new_issuer(self):
        self.key = keys.new_key()
        self.name = x509.name(self.key.hex)
        self.issuer = bpki.Issuer(self.key, self.name).certify(self.key, ca=True, extensions={
            oid: x509.extension(oid, value, critical)
            for oid, (critical, value) in resources.extensions(EVERYTHING).items()})

    def expiry(self):
        return self.not_after or int(self.clock()) + YEAR

    def certify(self, public_key_info, sia):
        key_id = keys.key_id(public_key_info)
        extensions = resources.extensions(self.held) | {
            oids.BASIC_CONSTRAINTS: (True, x509.CA_CONSTRAINTS),
            oids.SKI: (False, der.octets(key_id)),
            oids.AKI: (False, x509.authority_key(self.key.id)),
            oids.KEY_USAGE: (True, x509.CA_USAGE),
            oids.CRLDP: (False, x509.crl_point(f"{BASE}parent.crl")),
            oids.AIA: (False, x509.access((oids.CA_ISSUERS, f"{BASE}parent.cer"))),
            oids.SIA: (False, sia),
            oids.POLICIES: (True, x509.RPKI_POLICY),
        } | self.extensions
        self.issued[key_id] = x509.signed(der.sequence(
            der.tagged(0, der.integer(2)), der.integer(x509.new_serial()), x509.SHA256_RSA,
            self.name, der.sequence(der.time(int(self.clock())), der.time(self.expiry())),
            self.subject(key_id), public_key_info,
            der.tagged(3, der.sequence(*(x509.extension(oid, value, critical)
                                         for oid, (critical, value) in extensions.items())))),
            self.key)
        return key_id

    def xml(self, name, only=None):
        body = "".join(updown.element("certificate", _base64(data), cert_url=self.url(key_id))
                       for key_id, data in self.issued.items() if only in (None, key_id))
        return updown.element(
            "class", body + updown.element("issuer", _base64(self.issuer)),
            class_name=name, cert_url=f"{BASE}parent.cer",
            resource_set_notafter=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.expiry())),
            **{f"resource_set_{family}": self.write(family, text)
               for family, text in self.held.items()})


class Parent:
    def __init__(self, clock=time.time):
        self.clock = clock
        self.handle, self.child_handle = "upstream", "member"
        self.identity = bpki.Identity()
        self.classes = {}
        self.requests = []  # the type of each
        self.answers = {}  # by request type: a function of its payload, to (type, XML) or None
        self.encode = cms.Draft.encode
        self.http = None  # a function that gives (status, headers, body) in place of any answer
        self._child_anchor = None
        self._last_received = 0
        self._faults = []

    def __enter__(self):
        parent = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                parent._serve(self)

            def log_message(self, *_):
                pass

        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.uri = f"http://127.0.0.1:{self._server.server_port}/updown"
        threading.Thread(target=self._server.serve_forever, args=[0.02]).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        assert not self._faults

    def response_xml(self, anchor=None):
        return updown.element(
            "parent_response",
            updown.element("parent_bpki_ta",
                           _base64(anchor or self.identity.authority.certificate)),
            xmlns=SETUP_NAMESPACE, version="1", service_uri=self.uri, parent_handle=self.handle,
            child_handle=self.child_handle)

    def trust(self, sandbox, ca):
        request = ElementTree.fromstring(sandbox.hawser("parent", "request", ca).stdout)
        self._child_anchor = _decode(request[0].text)

    def adopt(self, sandbox, ca, *options, anchor=None):
        self.trust(sandbox, ca)
        sandbox.hawser("parent", "add", ca, "--response", "-", *options,
                       input=self.response_xml(anchor))

    def _serve(self, handler):
        try:
            request = self._read(handler)
            status, headers, body = self.http() if self.http else self._answer(request)
        except Exception as fault:
            self._faults.append(fault)
            raise
        try:
            handler.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                handler.send_header(name, value)
            handler.end_headers()
            handler.wfile.write(body)
        except ConnectionError:
            pass  # Hawser has given up

    def _read(self, handler):
        assert handler.headers["Content-Type"] == CONTENT_TYPE
        signed = cms.verify(handler.rfile.read(int(handler.headers["Content-Length"])), oids.CT_XML)
        bpki.check_path(self._child_anchor, signed.certificate.der, *signed.crls, self.clock())
        assert signed.signing_time >= self._last_received
        self._last_received = signed.signing_time
        request = ElementTree.fromstring(signed.content)
        assert (request.get("sender"), request.get("recipient")) == (self.child_handle, self.handle)
        self.requests.append(request.get("type"))
        return request

    def _answer(self, request):
        kind, payload = request.get("type"), next(iter(request), None)
        special = self.answers.get(kind, lambda _: None)(payload)
        kind, xml = special or getattr(self, f"_{kind}")(payload)
        message = updown.message(kind, xml, sender=self.handle, recipient=self.child_handle)
        draft = cms.Draft(self.identity, message, int(self.clock()))
        return 200, {"Content-Type": CONTENT_TYPE}, self.encode(draft)

    def _list(self, _):
        return "list_response", "".join(each.xml(name) for name, each in self.classes.items())

    def _issue(self, payload):
        name = payload.get("class_name")
        request = csr.CertificationRequest.load(_decode(payload.text))
        info = request["certification_request_info"]
        public_key_info = info["subject_pk_info"].dump()
        keys.verify(public_key_info, request["signature"].native, info.dump())
        (sia,) = (each["extn_value"].contents for each in info["attributes"][0]["values"][0]
                  if each["extn_id"].dotted == oids.SIA)
        offer = self.classes[name]
        return "issue_response", offer.xml(name, offer.certify(public_key_info, sia))

    def _revoke(self, payload):
        if payload.get("class_name") not in self.classes:
            return error(1301)
        key_id = base64.urlsafe_b64decode(payload.get("ski") + "=")
        if not self.classes[payload.get("class_name")].issued.pop(key_id, None):
            return error(1302)
        return "revoke_response", updown.element("key", **payload.attrib)
