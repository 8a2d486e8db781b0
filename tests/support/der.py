"""A DER writer. Tests encode by hand, so that they can also encode what no library would."""

import datetime
import functools

NULL = b"\x05\x00"
TRUE = b"\x01\x01\xff"
FALSE = b"\x01\x01\x00"


def tlv(tag, *parts):
    body = b"".join(parts)
    if len(body) < 0x80:
        return bytes([tag, len(body)]) + body
    length = len(body).to_bytes((len(body).bit_length() + 7) // 8, "big")
    return bytes([tag, 0x80 | len(length)]) + length + body


def sequence(*parts):
    return tlv(0x30, *parts)


def set_of(*parts):
    return tlv(0x31, *sorted(parts))


def tagged(number, *parts):
    """A constructed, context-specific value."""
    return tlv(0xA0 | number, *parts)


def integer(value):
    return tlv(0x02, value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True))


def octets(value):
    return tlv(0x04, value)


def bits(value, unused=0):
    return tlv(0x03, bytes([unused]), value)


@functools.cache
def oid(dotted):
    first, second, *rest = map(int, dotted.split("."))
    body = b""
    for arc in [40 * first + second, *rest]:
        digits = [arc & 0x7F]
        while arc := arc >> 7:
            digits.insert(0, 0x80 | arc & 0x7F)
        body += bytes(digits)
    return tlv(0x06, body)


def time(seconds, generalized=False):
    """The Time of RFC 5280 4.1.2.5 and RFC 5652 11.3."""
    moment = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    if moment.year < 2050 and not generalized:
        return tlv(0x17, moment.strftime("%y%m%d%H%M%SZ").encode())
    return tlv(0x18, moment.strftime("%Y%m%d%H%M%SZ").encode())


def uri(text):
    """A GeneralName."""
    return tlv(0x86, text.encode())


def split(data):
    """The (tag, contents) of each value in `data`. Lengths must be definite and minimal."""
    values = []
    start = 0
    while start < len(data):
        tag, length = data[start], data[start + 1]
        start += 2
        if length & 0x80:
            digits = data[start:start + (length & 0x7F)]
            length = int.from_bytes(digits, "big")
            assert length >= 0x80 and digits[0], "a length is indefinite or not minimal"
            start += len(digits)
        assert start + length <= len(data), "a value is truncated"
        values.append((tag, data[start:start + length]))
        start += length
    return values


def check(data):
    """Asserts that `data` is one value in DER, as far as that shows without its schema."""
    (value,) = split(data)
    _check_value(*value)


def _check_value(tag, body):
    if tag & 0x20:
        assert tag & 0xC0 or tag in (0x30, 0x31), "a string is constructed"
        members = split(body)
        if tag == 0x31:
            assert tlv(tag, body) == set_of(*(tlv(*m) for m in members)), "a set is not sorted"
        for member in members:
            _check_value(*member)
    elif tag == 0x01:
        assert body == b"\xff", "a boolean is not TRUE, yet FALSE is every default here"
    elif tag == 0x02 and len(body) > 1:
        assert int.from_bytes(body[:2], "big") >> 7 not in (0, 0x1FF), "an integer is padded"
