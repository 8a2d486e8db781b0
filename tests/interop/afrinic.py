"""What AFRINIC's delegation file gives each holder, worked out with no help from Hawser."""

import collections
import ipaddress

from support import resources

FILE = "registry/delegated-afrinic-extended-latest"


def _range(kind, start, value):
    if kind == "ipv6":
        return resources.parse(kind, f"{start}/{value}")[0]
    low = int(start if kind == "asn" else ipaddress.IPv4Address(start))
    return low, low + int(value) - 1


def holders(path):
    """{opaque id: {family: [(low, high)]}}, with a range for each row."""
    found = collections.defaultdict(lambda: {family: [] for family in resources.FAMILIES})
    for line in path.read_text().splitlines():
        row = line.split("|")
        if len(row) == 8 and row[6] in ("allocated", "assigned"):
            _, _, kind, start, value, _, _, holder = row
            found[holder]["as" if kind == "asn" else kind].append(_range(kind, start, value))
    return found


def awkward_holder(path):
    """The id and {family: text} of the holder that is hardest to get right.

    It has every family and IPv4 space that is no prefix, and of such holders the most rows.
    """
    def is_awkward(rows):
        return all(rows.values()) and "-" in resources.text("ipv4", rows["ipv4"])

    rows = {holder: each for holder, each in holders(path).items() if is_awkward(each)}
    holder = max(rows, key=lambda each: sum(map(len, rows[each].values())))
    return holder, {family: resources.text(family, each) for family, each in rows[holder].items()}
