"""An RFC 8181 client, written from the RFC. It shares no code with Hawser.

    alice = enrol(sandbox, "alice")
    alice.change(alice.publish("a.roa", content), alice.withdraw("b.roa", old))
    alice.list()
"""

import base64
import hashlib
from xml.etree import ElementTree

from . import bpki, cms, oids
from .child import SETUP_NAMESPACE, Child, HttpError
from .updown import element

CONTENT_TYPE = "application/rpki-publication"
NAMESPACE = "http://www.hactrn.net/uris/rpki/publication-spec/"


class Reported(Exception):
    """The server sent a report_error."""

    def __init__(self, report):
        self.code, self.tag = report.get("error_code"), report.get("tag")
        self.text = report.findtext(f"{{{NAMESPACE}}}error_text")
        super().__init__(f"{self.code}: {self.text}")


def digest(content):
    return hashlib.sha256(content).hexdigest()


def message(*pdus, version="4", type="query"):
    return element("msg", "".join(pdus), xmlns=NAMESPACE, version=version, type=type).encode()


class Publisher(Child):
    """Takes a Child's identity, signing and HTTPS. `repository` is its sia_base."""

    def request_xml(self, tag=None):
        anchor = base64.b64encode(self.identity.authority.certificate).decode()
        return element("publisher_request", element("publisher_bpki_ta", anchor),
                       xmlns=SETUP_NAMESPACE, version="1", publisher_handle=self.handle, tag=tag)

    def accept(self, repository_response, tag=None):
        root = ElementTree.fromstring(repository_response)
        assert root.tag == f"{{{SETUP_NAMESPACE}}}repository_response"
        assert root.get("tag") == tag
        self.handle, self.service_uri = root.get("publisher_handle"), root.get("service_uri")
        self.repository = root.get("sia_base")
        self.parent_anchor = base64.b64decode(root[0].text)

    def _uri(self, name):
        return name if ":" in name else self.repository + name

    def publish(self, name, content, old=None, tag=""):
        """A PDU. `name` is a whole URI, or a path below the base. `old` is what it replaces."""
        return element("publish", base64.b64encode(content).decode(), tag=tag,
                       uri=self._uri(name), hash=old and digest(old))

    def withdraw(self, name, old, tag=""):
        return element("withdraw", tag=tag, uri=self._uri(name), hash=digest(old))

    def post(self, body, url=None, method="POST", headers=None):
        return super().post(body, url, method, headers or {"Content-Type": CONTENT_TYPE})

    def read(self, reply):
        """Checks the CMS as RFC 6492 3.1.2 says. Returns the PDUs, or raises Reported."""
        if (reply.status, reply.headers["Content-Type"]) != (200, CONTENT_TYPE):
            raise HttpError(reply)
        signed = cms.verify(reply.body, oids.CT_XML)
        bpki.check_path(self.parent_anchor, signed.certificate.der, *signed.crls, self.clock())
        assert signed.signing_time >= self.last_received
        self.last_received = signed.signing_time
        root = ElementTree.fromstring(signed.content)
        assert (root.tag, root.attrib) == (f"{{{NAMESPACE}}}msg", {"version": "4", "type": "reply"})
        if len(root) and root[0].tag == f"{{{NAMESPACE}}}report_error":
            raise Reported(root[0])
        return [*root]

    def change(self, *pdus):
        assert [pdu.tag for pdu in self.send(message(*pdus))] == [f"{{{NAMESPACE}}}success"]

    def list(self):
        """Each object's hash, by its path below the base."""
        return {pdu.attrib["uri"].removeprefix(self.repository): pdu.attrib["hash"]
                for pdu in self.send(message(element("list")))}


def enrol(sandbox, handle, *options):
    publisher = Publisher(handle, sandbox.tls_ca, None)
    publisher.accept(sandbox.hawser("publisher", "add", "--request", "-", *options,
                                    input=publisher.request_xml()).stdout)
    return publisher
