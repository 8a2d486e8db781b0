"""The benchmark's children: their allocations, their requests and the checks on the answers."""

import dataclasses
import ipaddress
import time
import urllib.parse

from support import bpki, child, csr, keys, resources, x509

MOST = 1 << 17  # each has a /25 of 10.0.0.0/8
FIRST_AS = 4_200_000_000
FIRST_IPV4 = ipaddress.IPv4Address("10.0.0.0")
FIRST_IPV6 = ipaddress.IPv6Address("2001:db8::")
REPOSITORY = "rsync://rpki.example.net/repository/"  # never fetched


@dataclasses.dataclass
class Request:
    member: "Member"
    http: bytes
    signing_time: int
    certified: dict  # what the member's certificate holds once this has been answered

    def verify(self, body):
        """Makes a child's every check on the response. Returns the certificate in it."""
        member = self.member
        member.child.last_received = 0  # samples are not read in the order in which they came
        reply = child.Reply(200, {"Content-Type": child.CONTENT_TYPE}, body)
        (offer,) = member.child.read(reply).classes
        (issued,) = offer.issued
        certificate = issued.certificate
        certificate.check_issued_by(x509.Certificate(offer.issuer))
        assert offer.resources == member.allocation
        assert certificate.public_key_info == member.key.public_key_info
        assert resources.of(certificate) == self.certified
        return certificate


class Member:
    """A child with BPKI keys and a resource key of its own. It can sign `budget` requests."""

    def __init__(self, number, tls_ca, budget):
        self.handle = f"member-{number}"
        self.child = child.Child(self.handle, tls_ca, REPOSITORY, bpki.Identity())
        self.key = keys.new_key()
        self.allocation = resources.sets(str(FIRST_AS + number),
                                         f"{FIRST_IPV4 + (number << 7)}/25",
                                         f"{FIRST_IPV6 + (number << 76)}/52")
        self._csr = csr.build(self.key, self.child.sia(self.key), subject=x509.name(self.key.hex))
        self._signing_time = int(time.time()) - budget
        self._certified = None

    def delegation_rows(self):
        ipv4, ipv6 = (self.allocation[family].split("/") for family in ("ipv4", "ipv6"))
        blocks = [("asn", self.allocation["as"], 1),
                  ("ipv4", ipv4[0], 1 << 32 - int(ipv4[1])),
                  ("ipv6", *ipv6)]
        return [f"test|ZZ|{kind}|{start}|{value}|20240101|allocated|{self.handle}"
                for kind, start, value in blocks]

    def _request(self, xml):
        self._signing_time += 1
        body = self.child.sign(xml, self._signing_time)
        url = urllib.parse.urlsplit(self.child.service_uri)
        head = (f"POST {url.path} HTTP/1.1\r\nHost: {url.netloc}\r\n"
                f"Content-Type: {child.CONTENT_TYPE}\r\nContent-Length: {len(body)}\r\n\r\n")
        return Request(self, head.encode() + body, self._signing_time, self._certified)

    def list(self):
        return self._request(self.child.list_xml())

    def issue(self, class_name):
        """Asks by turns for everything and for all but IPv6, so that no certificate is reused."""
        requested = {"ipv6": ""} if self._certified == self.allocation else {}
        self._certified = self.allocation | requested
        return self._request(self.child.issue_xml(class_name, self.key, self._csr, **requested))


def delegation_file(members):
    rows = [row for member in members for row in member.delegation_rows()]
    header = [f"2|test|20240101|{len(rows)}|20240101|20240101|+0000"]
    header += [f"test|*|{kind}|*|{len(members)}|summary" for kind in ("asn", "ipv4", "ipv6")]
    return "\n".join(header + rows) + "\n"
