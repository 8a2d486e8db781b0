"""The benchmark's children: their allocations, their requests and the checks on the answers."""

import atexit
import dataclasses
import functools
import ipaddress
import multiprocessing
import time

from support import bpki, child, csr, keys, oids, resources, updown, x509

from .load import CORES, post

MOST = 1 << 17  # each has a /25 of 10.0.0.0/8
IDENTITIES = 1000
FIRST_AS = 4_200_000_000
FIRST_IPV4 = ipaddress.IPv4Address("10.0.0.0")
FIRST_IPV6 = ipaddress.IPv6Address("2001:db8::")
EVERYTHING = f"AS{FIRST_AS}-AS{FIRST_AS + MOST}, 10.0.0.0/8, 2001:db8::/32"
# Neither is ever fetched.
REPOSITORY = "rsync://rpki.example.net/repository/"
NOTIFICATION = "https://rpki.example.net/rrdp/notification.xml"


@dataclasses.dataclass
class Request:
    member: "Member"
    kind: str
    signing_time: int
    certified: dict  # what the member's certificate holds once this has been answered

    def http(self):
        member = self.member
        requested = {} if self.certified == member.allocation else {"ipv6": ""}
        xml = member.child.list_xml() if self.kind == "list" else member.child.xml(
            "issue", updown.request(member.class_name, member.csr, **requested))
        return post(member.child.service_uri, child.CONTENT_TYPE,
                    member.child.sign(xml, self.signing_time))

    def check_certificate(self, certificate):
        assert certificate.public_key_info == self.member.public_key_info
        assert resources.of(certificate) == self.certified

    def verify(self, body):
        """Makes a child's every check on the response."""
        member = self.member
        member.child.last_received = 0  # samples are not read in the order in which they came
        reply = child.Reply(200, {"Content-Type": child.CONTENT_TYPE}, body)
        (offer,) = member.child.read(reply).classes
        (issued,) = offer.issued
        issued.certificate.check_issued_by(x509.Certificate(offer.issuer))
        assert offer.resources == member.allocation
        self.check_certificate(issued.certificate)


@functools.cache
def _identity(_number):
    return bpki.Identity()


def _new_request(_number):
    key = keys.new_key()
    point = f"{REPOSITORY}{key.hex}/"
    sia = [(oids.CA_REPOSITORY, point), (oids.RPKI_MANIFEST, f"{point}{key.hex}.mft"),
           (oids.RPKI_NOTIFY, NOTIFICATION)]
    return key.public_key_info, csr.build(key, sia, subject=x509.name(key.hex))


class Member:
    def __init__(self, number, public_key_info, request):
        self.handle = f"member-{number}"
        self.child = child.Child(self.handle, None, REPOSITORY, _identity(number % IDENTITIES))
        self.public_key_info, self.csr = public_key_info, request
        self.allocation = resources.sets(str(FIRST_AS + number),
                                         f"{FIRST_IPV4 + (number << 7)}/25",
                                         f"{FIRST_IPV6 + (number << 76)}/52")
        self.class_name = None  # set by its parent
        self._signing_time = int(time.time()) - bpki.DAY
        self._certified = None

    def _request(self, kind):
        self._signing_time += 1
        return Request(self, kind, self._signing_time, self._certified)

    def list(self):
        return self._request("list")

    def issue(self):
        """Asks by turns for everything and for all but IPv6, so that no certificate is reused."""
        whole = self._certified == self.allocation
        self._certified = self.allocation | ({"ipv6": ""} if whole else {})
        return self._request("issue")


@functools.cache
def _key_makers():
    """Each process pairs up primes of its own, so it must not be a fork of this one."""
    pool = multiprocessing.get_context("spawn").Pool(CORES)
    atexit.register(pool.terminate)
    return pool


def create(numbers):
    made = _key_makers().map(_new_request, numbers, chunksize=100)
    return [Member(number, *each) for number, each in zip(numbers, made)]
