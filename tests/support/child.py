"""An RFC 6492 child, written from the RFC. It shares no code with Hawser.

    child = enrol(sandbox, "alice", "AS64496, 192.0.2.0/24")
    key = new_key()
    (offer,) = child.list()
    issued = child.issue(offer.name, key)
    child.revoke(offer.name, key)

Each of those is an *_xml() method, then sign(), post() and read(), which can be called apart.
A response that breaks a rule is an AssertionError. A Child belongs to one thread.
"""

import base64
import dataclasses
import functools
import http.client
import select
import ssl
import time
import urllib.parse
from xml.etree import ElementTree

from . import bpki, cms, csr, oids, updown

CONTENT_TYPE = "application/rpki-updown"
SETUP_NAMESPACE = "http://www.hactrn.net/uris/rpki/rpki-setup/"


@dataclasses.dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes


class HttpError(Exception):
    """The parent answered without a signed message."""

    def __init__(self, reply):
        super().__init__(f"HTTP {reply.status}: {reply.body[:500]!r}")
        self.reply = reply


class NotPerformed(Exception):
    """The parent sent an error_response."""

    def __init__(self, response):
        super().__init__(f"{response.status}: {response.description}")
        self.status = response.status
        self.description = response.description


@functools.cache
def _tls_context(tls_ca):
    return ssl.create_default_context(cafile=tls_ca)


class Child:
    def __init__(self, handle, tls_ca, repository, identity=None, clock=time.time):
        """`repository` is the rsync directory under which each key has its publication point."""
        self.handle = handle
        self.tls_ca = tls_ca
        self.repository = repository
        self.identity = identity or bpki.Identity()
        self.clock = clock
        self.parent_handle = self.parent_anchor = self.service_uri = None
        self.last_sent = self.last_received = 0
        self.parent_certificate = self.parent_crl = None  # from the latest response
        self._connections = {}

    # RFC 8183

    def request_xml(self, tag=None):
        anchor = base64.b64encode(self.identity.authority.certificate).decode()
        return updown.element(
            "child_request", updown.element("child_bpki_ta", anchor),
            xmlns=SETUP_NAMESPACE, version="1", child_handle=self.handle, tag=tag) + "\n"

    def accept(self, parent_response, tag=None):
        """Takes the parent's answer to request_xml(tag), and with it the handle it chose."""
        root = ElementTree.fromstring(parent_response)
        assert root.tag == f"{{{SETUP_NAMESPACE}}}parent_response"
        assert root[0].tag == f"{{{SETUP_NAMESPACE}}}parent_bpki_ta"
        attributes = dict(root.attrib)
        self.handle = attributes.pop("child_handle")
        self.parent_handle = attributes.pop("parent_handle")
        self.service_uri = attributes.pop("service_uri")
        assert attributes == {"version": "1"} | ({} if tag is None else {"tag": tag})
        self.parent_anchor = base64.b64decode("".join(root[0].text.split()), validate=True)

    # Writing requests

    def xml(self, kind, payload="", /, **attributes):
        names = {"sender": self.handle, "recipient": self.parent_handle}
        return updown.message(kind, payload, **(names | attributes))

    def list_xml(self):
        return self.xml("list")

    def sia(self, key):
        point = f"{self.repository}{key.hex}/"
        return [(oids.CA_REPOSITORY, point), (oids.RPKI_MANIFEST, f"{point}{key.hex}.mft")]

    def issue_xml(self, class_name, key, request=None, **requested):
        """`request` replaces the usual CSR. `requested` is any of asn, ipv4 and ipv6."""
        request = request or csr.build(key, self.sia(key))
        return self.xml("issue", updown.request(class_name, request, **requested))

    def revoke_xml(self, class_name, key):
        return self.xml("revoke", updown.element("key", class_name=class_name, ski=key.ski))

    def draft(self, xml, signing_time=None, **options):
        """Without a `signing_time`, the clock's is used, and never goes back."""
        if signing_time is None:
            signing_time = self.last_sent = max(self.last_sent, int(self.clock()))
        return cms.Draft(self.identity, xml, signing_time, **options)

    def sign(self, xml, signing_time=None):
        return self.draft(xml, signing_time).encode()

    # HTTPS

    def _connection(self, host):
        if host not in self._connections:
            self._connections[host] = http.client.HTTPSConnection(
                host, timeout=120, context=_tls_context(str(self.tls_ca)))
        connection = self._connections[host]
        if connection.sock:
            idle = select.poll()
            idle.register(connection.sock, select.POLLIN)
            if idle.poll(0):  # the server has hung up
                connection.close()
        return connection

    def post(self, body, url=None, method="POST", headers=None):
        """One HTTP exchange, never retried, on a connection that is kept open."""
        parts = urllib.parse.urlsplit(url or self.service_uri)
        assert parts.scheme == "https"
        connection = self._connection(parts.netloc)
        try:
            connection.request(method, parts.path, body,
                               {"Content-Type": CONTENT_TYPE} if headers is None else headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        except (OSError, http.client.HTTPException):
            connection.close()
            raise

    def close(self):
        while self._connections:
            self._connections.popitem()[1].close()

    # Reading responses

    def read(self, reply):
        """Every check of RFC 6492 3.2. Returns an updown.Response, which may be an error."""
        if reply.headers["Content-Type"] != CONTENT_TYPE:
            raise HttpError(reply)
        signed = cms.verify(reply.body, oids.CT_XML)
        response = updown.read_response(signed.content, self.parent_handle, self.handle)
        (crl,) = signed.crls
        self.parent_certificate, self.parent_crl = bpki.check_path(
            self.parent_anchor, signed.certificate.der, crl, self.clock())
        assert signed.signing_time >= self.last_received
        self.last_received = signed.signing_time
        assert reply.status == (400 if response.status == 1102 else 200)
        return response

    def send(self, xml):
        return self.read(self.post(self.sign(xml)))

    def _perform(self, xml, expected):
        response = self.send(xml)
        if response.type == "error_response":
            raise NotPerformed(response)
        assert response.type == expected
        return response

    def list(self):
        """The updown.ResourceClass of every class in which the child holds resources."""
        return self._perform(self.list_xml(), "list_response").classes

    def issue(self, class_name, key, request=None, **requested):
        """The updown.Issued for `key`. Takes the arguments of issue_xml()."""
        xml = self.issue_xml(class_name, key, request, **requested)
        (offer,) = self._perform(xml, "issue_response").classes
        (issued,) = offer.issued
        certificate = issued.certificate
        assert offer.name == class_name
        assert certificate.public_key_info == key.public_key_info
        assert certificate.not_after == offer.not_after
        return issued

    def revoke(self, class_name, key):
        response = self._perform(self.revoke_xml(class_name, key), "revoke_response")
        assert (response.class_name, response.ski) == (class_name, key.ski)


def enrol(sandbox, handle, resources=None, ca="registry", repository=None, **options):
    """A new Child of a sandbox's CA, which holds `resources` if they are given.

    Without a `repository`, its certificates point at an empty place in the sandbox's own, where
    a validator will miss the child's manifest. products.ChildRepository is a real one.
    """
    child = Child(handle, sandbox.tls_ca, repository or f"{sandbox.rsync_url}absent/", **options)
    if resources is not None:
        sandbox.hawser("allocation", "set", ca, handle, resources)
    added = sandbox.hawser("child", "add", ca, "--request", "-", input=child.request_xml())
    child.accept(added.stdout)
    return child
