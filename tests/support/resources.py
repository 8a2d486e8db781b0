"""Sets of AS numbers and addresses, as RFC 6492 text and as RFC 3779 extensions."""

import ipaddress

from . import der, oids

FAMILIES = ("as", "ipv4", "ipv6")
WIDTH = {"ipv4": 32, "ipv6": 128}
AFI = {"ipv4": b"\0\1", "ipv6": b"\0\2"}


def merge(ranges):
    """Inclusive (low, high) pairs, sorted, with those that touch joined."""
    merged = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return merged


def _parse_item(family, item):
    if "/" in item:
        network = ipaddress.ip_network(item)
        return int(network[0]), int(network[-1])
    ends = [int(end if family == "as" else ipaddress.ip_address(end)) for end in item.split("-")]
    return ends[0], ends[-1]


def parse(family, text):
    return merge(_parse_item(family, item) for item in text.split(",") if text)


def _host_bits(low, high):
    """How many bits of a prefix vary, or None if the range is no prefix."""
    size = high - low + 1
    return size.bit_length() - 1 if size & (size - 1) == 0 and low % size == 0 else None


def _format_item(family, low, high):
    if family == "as":
        return str(low) if low == high else f"{low}-{high}"
    address = ipaddress.IPv4Address if family == "ipv4" else ipaddress.IPv6Address
    host_bits = _host_bits(low, high)
    if host_bits is None:
        return f"{address(low)}-{address(high)}"
    return f"{address(low)}/{WIDTH[family] - host_bits}"


def text(family, ranges):
    """The canonical form of RFC 6492 3.3.2."""
    return ",".join(_format_item(family, *each) for each in merge(ranges))


def _bit_string(value, width, dropped):
    length = width - dropped
    unused = -length % 8
    return der.bits((value >> dropped << unused).to_bytes((length + 7) // 8, "big"), unused)


def _trailing_zeros(value, width):
    return (value & -value).bit_length() - 1 if value else width


def encode_item(family, low, high):
    if family == "as":
        ends = der.integer(low), der.integer(high)
        return ends[0] if low == high else der.sequence(*ends)
    width, host_bits = WIDTH[family], _host_bits(low, high)
    if host_bits is not None:
        return _bit_string(low, width, host_bits)
    return der.sequence(_bit_string(low, width, _trailing_zeros(low, width)),
                        _bit_string(high, width, _trailing_zeros(high + 1, width)))


def _extensions(choices):
    blocks = [der.sequence(der.octets(AFI[f]), choices[f]) for f in AFI if f in choices]
    found = {oids.IP_RESOURCES: (True, der.sequence(*blocks))} if blocks else {}
    if "as" in choices:
        found[oids.AS_RESOURCES] = (True, der.sequence(der.tagged(0, choices["as"])))
    return found


def extensions(resources):
    """The one RFC 3779 encoding of {family: text}, as {OID: (critical, value)}."""
    return _extensions({
        family: der.sequence(*(encode_item(family, *each) for each in parse(family, items)))
        for family, items in resources.items() if items})


def inherited(families):
    return _extensions({family: der.NULL for family in families})


def _decode_item(family, tag, body):
    ends = [contents for _, contents in der.split(body)] if tag == 0x30 else [body]
    if family == "as":
        return int.from_bytes(ends[0], "big"), int.from_bytes(ends[-1], "big")
    bounds = []
    for end, fill in ((ends[0], 0), (ends[-1], 1)):
        dropped = WIDTH[family] - 8 * len(end[1:]) + end[0]
        bounds.append((int.from_bytes(end[1:], "big") >> end[0] << dropped)
                      + fill * (2**dropped - 1))
    return tuple(bounds)


def of(certificate):
    """A CA certificate's resources as {family: text}. They must be encoded canonically."""
    found = {o: e for o, e in certificate.extensions.items()
             if o in (oids.IP_RESOURCES, oids.AS_RESOURCES)}
    lists = {}
    if oids.AS_RESOURCES in found:
        ((_, identifiers),) = der.split(certificate.value(oids.AS_RESOURCES))
        ((_, numbers),) = der.split(identifiers)
        ((_, lists["as"]),) = der.split(numbers)
    if oids.IP_RESOURCES in found:
        ((_, blocks),) = der.split(certificate.value(oids.IP_RESOURCES))
        for _, block in der.split(blocks):
            (_, afi), (_, items) = der.split(block)
            lists["ipv4" if afi == AFI["ipv4"] else "ipv6"] = items
    resources = {f: text(f, [_decode_item(f, *item) for item in der.split(lists.get(f, b""))])
                 for f in FAMILIES}
    assert found and found == extensions(resources)
    return resources


def sets(asn="", ipv4="", ipv6=""):
    return dict(zip(FAMILIES, (asn, ipv4, ipv6)))
