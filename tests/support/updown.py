"""The XML of RFC 6492: requests are written freely, responses read strictly."""

import base64
import calendar
import dataclasses
import re
import time
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from . import resources, x509

NAMESPACE = "http://www.apnic.net/specs/rescerts/up-down/"
LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
OFFERED = {f"resource_set_{family}": family for family in resources.FAMILIES}
REQUESTED = {f"req_resource_set_{family}": family for family in resources.FAMILIES}
PATTERNS = {"as": r"[-,0-9]*", "ipv4": r"[-,/.0-9]*", "ipv6": r"[-,/:0-9a-fA-F]*"}


def element(tag, body="", /, **attributes):
    """An attribute that is None is left out."""
    text = "".join(f" {n}={quoteattr(v)}" for n, v in attributes.items() if v is not None)
    return f"<{tag}{text}>{body}</{tag}>"


def message(kind, payload="", /, **attributes):
    attributes = {"xmlns": NAMESPACE, "version": "1", "type": kind} | attributes
    return ('<?xml version="1.0" encoding="UTF-8"?>\n'
            + element("message", payload, **attributes)).encode()


def request(class_name, csr, asn=None, ipv4=None, ipv6=None, **attributes):
    return element("request", base64.b64encode(csr).decode(), class_name=class_name,
                   **dict(zip(REQUESTED, (asn, ipv4, ipv6))), **attributes)


def parse_time(text):
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", text), text
    return calendar.timegm(time.strptime(text, "%Y-%m-%dT%H:%M:%SZ"))


@dataclasses.dataclass
class Issued:
    url: str
    requested: dict  # only the families that the request named
    der: bytes

    @property
    def certificate(self):
        return x509.Certificate(self.der)


@dataclasses.dataclass
class ResourceClass:
    name: str
    url: str
    resources: dict
    not_after: int
    issued: list
    issuer: bytes


@dataclasses.dataclass
class Response:
    type: str
    classes: list = dataclasses.field(default_factory=list)
    class_name: str = None
    ski: str = None
    status: int = None
    description: str = None


def _expect(node, tag, required=(), optional=(), leaf=True):
    assert node.tag == f"{{{NAMESPACE}}}{tag}"
    assert set(required) <= node.attrib.keys() <= {*required, *optional}, node.attrib
    assert not (node.tail or "").strip()
    assert len(node) == 0 if leaf else not (node.text or "").strip()


def _binary(node):
    data = base64.b64decode("".join(node.text.split()), validate=True)
    assert 4 <= len(data) <= 512000
    return data


def _url(node):
    assert re.fullmatch(r"rsync://[^,\s]{2,4088}", node.get("cert_url"))
    return node.get("cert_url")


def _sets(node, names):
    found = {family: node.get(name) for name, family in names.items() if name in node.attrib}
    for family, text in found.items():
        assert len(text) <= 512000 and re.fullmatch(PATTERNS[family], text)
    return found


def _class(node):
    _expect(node, "class", ["class_name", "cert_url", "resource_set_notafter", *OFFERED],
            ["suggested_sia_head"], leaf=False)
    *certificates, issuer = node
    _expect(issuer, "issuer")
    for each in certificates:
        _expect(each, "certificate", ["cert_url"], REQUESTED)
    offered = _sets(node, OFFERED)
    for family, text in offered.items():  # a requested set is echoed as the child wrote it
        assert text == resources.text(family, resources.parse(family, text))
    assert any(offered.values()), "RFC 6492 3.3.2: a class with no resources is listed"
    return ResourceClass(
        node.get("class_name"), _url(node), offered, parse_time(node.get("resource_set_notafter")),
        [Issued(_url(each), _sets(each, REQUESTED), _binary(each)) for each in certificates],
        _binary(issuer))


def _error(root):
    status, description = root
    _expect(status, "status")
    _expect(description, "description", [LANGUAGE])
    assert description.get(LANGUAGE) == "en-US"
    assert re.fullmatch(r"[ -~]{1,1024}", description.text)
    assert re.fullmatch(r"[1-9]\d{3}", status.text)
    return Response("error_response", status=int(status.text), description=description.text)


def read_response(xml, sender, recipient):
    """Holds `xml` to the schema of RFC 6492 3.7, narrowed to what every known child can read."""
    assert xml.isascii() and b"&" not in xml and b"<!" not in xml and b"xmlns:" not in xml, xml
    root = ElementTree.fromstring(xml)
    _expect(root, "message", ["version", "sender", "recipient", "type"], leaf=False)
    assert (root.get("version"), root.get("sender"), root.get("recipient")) == (
        "1", sender, recipient)
    kind = root.get("type")
    if kind == "error_response":
        return _error(root)
    if kind == "revoke_response":
        (key,) = root
        _expect(key, "key", ["class_name", "ski"])
        assert re.fullmatch(r"[-_A-Za-z0-9]{27}", key.get("ski")) and not key.text
        return Response(kind, class_name=key.get("class_name"), ski=key.get("ski"))
    classes = [_class(node) for node in root]
    assert len({each.name for each in classes}) == len(classes)
    if kind != "list_response":
        assert kind == "issue_response" and [len(each.issued) for each in classes] == [1]
    return Response(kind, classes)
