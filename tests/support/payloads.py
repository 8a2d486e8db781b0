"""AFRINIC's ROA payloads, and which of them a holder covers, worked out without Hawser."""

import csv
import ipaddress

from interop import afrinic

from . import resources

FILE = "registry/afrinic-roas.csv"


def read(path):
    """A set of (AS number, "prefix/length", maximum length)."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    networks = [ipaddress.ip_network(row["IP Prefix"]) for row in rows]
    return {(int(row["ASN"].removeprefix("AS")), str(network),
             int(row["Max Length"] or network.prefixlen)) for row, network in zip(rows, networks)}


def holders_of(payloads, delegations):
    """{payload: the holder whose allocation has all of its prefix}, for those that have one."""
    ranges = {"ipv4": [], "ipv6": []}
    for holder, rows in afrinic.holders(delegations).items():
        for family, found in ranges.items():
            found += [(low, high, holder) for low, high in resources.merge(rows[family])]
    placed = {}
    for payload in payloads:
        network = ipaddress.ip_network(payload[1])
        first, last = int(network[0]), int(network[-1])
        placed |= {payload: holder for low, high, holder in ranges[f"ipv{network.version}"]
                   if low <= first and last <= high}
    return placed


def of(entries):
    """The payloads in a list that Hawser printed."""
    return {(each["asn"], each["prefix"], each["max_length"]) for each in entries}


def as_csv(payloads):
    return "ASN,IP Prefix,Max Length\n" + "".join("AS%d,%s,%d\n" % each for each in payloads)
