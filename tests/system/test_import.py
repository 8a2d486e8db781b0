"""Importing allocations from delegation files, CSV and JSON."""

import collections
import ipaddress
import json

import pytest

from support import resources
from support.expect import refusal
from support.resources import sets

ROWS = [
    "test|ZA|asn|64496|4|20200101|allocated|ALICE",
    "test|ZA|ipv4|192.0.2.0|192|20200101|assigned|ALICE",
    "test|ZA|ipv4|198.51.100.0|256|20200101|allocated|BOB",
    "test|ZZ|ipv4|203.0.113.0|256||reserved|",
    "test|ZA|ipv6|2001:db8::|32|20200101|allocated|BOB",
    "test|ZZ|ipv6|3fff::|20||available|",
]
HEADER = ["2|test|20200101|6|19700101|20200101|+0000", "test|*|asn|*|1|summary",
          "test|*|ipv4|*|3|summary", "test|*|ipv6|*|2|summary"]
FILE = "\n".join(HEADER + ROWS) + "\n"
HOLDINGS = {"ALICE": sets("64496-64499", "192.0.2.0-192.0.2.191"),
            "BOB": sets("", "198.51.100.0/24", "2001:db8::/32")}


@pytest.fixture(scope="module")
def new_ca(sandbox, unique):
    def make():
        name = unique("importer")
        sandbox.hawser("ca", "create", name, "--trust-anchor")
        return name
    return make


@pytest.fixture(scope="module")
def shared_ca(new_ca):
    return new_ca()


@pytest.fixture
def ca(sandbox, shared_ca):
    """A CA that holds what FILE says."""
    sandbox.hawser("allocation", "import", shared_ca, "-", input=FILE)
    return shared_ca


def allocations(sandbox, ca):
    return {each.pop("handle"): each for each in sandbox.json("allocation", "list", ca)}


def imported(sandbox, ca, text, *options):
    return sandbox.json("allocation", "import", ca, "-", *options, input=text)


def holdings_in(path):
    ranges = collections.defaultdict(lambda: {family: [] for family in resources.FAMILIES})
    for fields in (line.split("|") for line in path.read_text().splitlines()):
        if len(fields) == 8 and fields[6] in ("allocated", "assigned"):
            kind, start, value = fields[2:5]
            low = int(start if kind == "asn" else ipaddress.ip_address(start))
            size = 2**(128 - int(value)) if kind == "ipv6" else int(value)
            ranges[fields[7]]["as" if kind == "asn" else kind].append((low, low + size - 1))
    return {holder: {family: resources.text(family, each) for family, each in families.items()}
            for holder, families in ranges.items()}


def test_afrinic_file_gives_every_holder_its_resources(sandbox, vectors, new_ca, enrol, key):
    path = vectors / "registry" / "delegated-afrinic-extended-latest"
    expected = holdings_in(path)
    assert len(expected) == 2635
    ca = new_ca()
    sandbox.hawser("allocation", "import", ca, path)
    assert allocations(sandbox, ca) == expected
    for command in (["list", ca, "--json"], ["export", ca]):
        again = imported(sandbox, ca, sandbox.hawser("allocation", *command).stdout)
        assert (again["holders"], again["added"], again["changed"], again["removed"]) == (
            2635, 0, 0, 0)

    largest = max(expected, key=lambda holder: len("".join(expected[holder].values())))
    child = enrol(None, handle=largest, ca=ca)
    assert resources.of(child.issue(ca, key).certificate) == expected[largest]


def test_only_allocated_and_assigned_rows_count(sandbox, ca):
    assert allocations(sandbox, ca) == HOLDINGS


def test_import_replaces_the_allocations_of_its_ca_alone(sandbox, ca, child):
    elsewhere = child.list()
    sandbox.hawser("allocation", "import", ca, "-", input=FILE.replace("BOB", "CAROL"))
    assert allocations(sandbox, ca) == {"ALICE": HOLDINGS["ALICE"], "CAROL": HOLDINGS["BOB"]}
    assert child.list() == elsewhere


def test_certificate_follows_an_import(sandbox, ca, enrol, key):
    child = enrol(None, handle="ALICE", ca=ca)
    child.issue(ca, key)
    sandbox.hawser("allocation", "import", ca, "-", input=FILE.replace("|192|", "|128|"))
    sandbox.hawser("publish")
    certificate = child.list()[0].issued[0].certificate
    assert resources.of(certificate) == sets("64496-64499", "192.0.2.0/25")


def test_dry_run_applies_nothing(sandbox, ca):
    file, moved = FILE.replace("BOB", "CAROL"), "198.51.100.0/24, 2001:db8::/32"
    differences = [{"handle": "BOB", "gains": "", "loses": moved},
                   {"handle": "CAROL", "gains": moved, "loses": ""}]
    for options, listed, omitted in [([], differences, 0), (["--limit", "1"], differences[:1], 1),
                                     (["--after", "BOB"], differences[1:], 0)]:
        result = imported(sandbox, ca, file, "--dry-run", *options)
        assert (result["applied"], result["differences"], result["omitted"]) == (
            False, listed, omitted)
    assert allocations(sandbox, ca) == HOLDINGS


@pytest.mark.parametrize("saved", [
    pytest.param(FILE.encode("utf-8-sig"), id="byte order mark"),
    pytest.param(FILE.encode("utf-16"), id="UTF-16"),
    pytest.param(FILE.replace("\n", "\r\n"), id="CRLF"),
    pytest.param("# a title\n\n" + FILE.replace("\n", "\n\n").rstrip(), id="title and empty rows"),
    pytest.param(FILE.upper(), id="upper case"),
])
def test_file_as_people_save_it_gives_the_same_result(sandbox, ca, saved):
    sandbox.hawser("allocation", "set", ca, "BOB", "")
    sandbox.hawser("allocation", "import", ca, "-", input=saved)
    assert allocations(sandbox, ca) == HOLDINGS


@pytest.mark.parametrize("good, bad, line, cause", [
    ("198.51.100.0", "198.51.100.256", 7, "198.51.100.256"),
    ("198.51.100.0|256", "255.255.255.0|257", 7, "257"),
    ("64496|4", "64496|0", 5, "0"),
    ("2001:db8::|32", "2001:db8::1|32", 9, "host bits"),
    ("2001:db8::|32", "2001:db8::|129", 9, "129"),
    ("|assigned|", "|asigned|", 6, "asigned"),
    ("|assigned|ALICE", "|assigned|AL'ICE", 6, "AL'ICE"),
    ("|assigned|ALICE", "|assigned", 6, "opaque"),
])
def test_bad_row_is_named_and_nothing_is_applied(sandbox, ca, tmp_path, good, bad, line, cause):
    path = tmp_path / "delegated"
    path.write_text(FILE.replace(good, bad).replace("BOB", "CAROL"))
    result = sandbox.hawser("allocation", "import", ca, path, check=False)
    refusal(result, f"{path}:{line}: ")
    assert cause in result.stderr.partition(f":{line}: ")[2]
    assert allocations(sandbox, ca) == HOLDINGS


@pytest.mark.parametrize("lines", [0, 4, 8])
def test_truncated_file_is_refused(sandbox, ca, tmp_path, lines):
    path = tmp_path / "delegated"
    path.write_text("".join(FILE.splitlines(keepends=True)[:lines]))
    refusal(sandbox.hawser("allocation", "import", ca, path, check=False), str(path))
    assert allocations(sandbox, ca) == HOLDINGS


def test_file_over_a_gibibyte_is_refused_by_its_size(sandbox, ca, tmp_path):
    path = tmp_path / "delegated"
    with path.open("w") as file:
        file.write(FILE)
        file.truncate(2**30 + 1)
    refusal(sandbox.hawser("allocation", "import", ca, path, check=False), str(path), "limit")


def test_spreadsheet_gives_the_same_result_and_names_what_it_passed_over(sandbox, ca):
    sandbox.hawser("allocation", "set", ca, "BOB", "")
    sheet = ("Members\r\nOrg ID;Name;ASN;IPv4;IPv6\r\n"
             "ALICE;Ålice;64496-64499;192.0.2.0/25, 192.0.2.128/26;\r\n"
             "BOB;Bob;;198.51.100.0/24;2001:db8::/32\r\n")
    assert imported(sandbox, ca, sheet.encode("utf-16"))["ignored_columns"] == ["Name"]
    assert allocations(sandbox, ca) == HOLDINGS


def test_list_and_export_import_again_unchanged(sandbox, ca):
    for holder, held in [("007", "AS1, AS100"), ("36E10", "10.0.0.1/32, ::1/128"),
                         ("-x", "10.1.0.1-10.1.0.2")]:
        imported(sandbox, ca, json.dumps([{"holder": holder, "resources": held}]), "--merge")
    before = allocations(sandbox, ca)
    saved = [sandbox.hawser("allocation", *command).stdout
             for command in (["list", ca, "--json"], ["export", ca])]
    assert "'36E10,10.0.0.1/32\r\n" in saved[1]
    for text in saved:
        imported(sandbox, ca, FILE)
        imported(sandbox, ca, text)
        assert allocations(sandbox, ca) == before


def test_merge_touches_only_the_holders_named(sandbox, ca):
    imported(sandbox, ca, "holder,resource\nBOB,AS1\nCAROL,AS2\n", "--merge")
    assert allocations(sandbox, ca) == HOLDINGS | {"BOB": sets("1"), "CAROL": sets("2")}
    imported(sandbox, ca, "holder,resource\nBOB,\n", "--merge")
    assert allocations(sandbox, ca) == {"ALICE": HOLDINGS["ALICE"], "CAROL": sets("2")}


def test_resources_given_twice_are_reported(sandbox, ca):
    sheet = "holder,resource\nX,10.0.0.0/8\nX,10.1.0.0/16\nY,10.2.0.0/16\nY,192.0.2.128/25\n"
    in_file = {"resources": "10.2.0.0/16", "handle": "Y", "line": 4, "other_handle": "X",
               "other_line": 2}
    untouched = {"resources": "192.0.2.128/26", "handle": "Y", "line": 5, "other_handle": "ALICE",
                 "other_line": None}
    assert imported(sandbox, ca, sheet, "--dry-run")["overlaps"] == [in_file]
    result = imported(sandbox, ca, sheet, "--merge")
    assert (result["overlap_count"], result["overlaps"]) == (2, [in_file, untouched])


def test_resources_that_the_ca_lacks_are_reported(sandbox, unique):
    ca = unique("small")
    sandbox.hawser("allocation", "set", "registry", ca, "10.77.0.0/24")
    sandbox.hawser("ca", "create", ca, "--parent", "registry")
    sandbox.hawser("publish")
    result = imported(sandbox, ca, "holder,prefix\nX,10.77.0.0/25\nY,10.77.0.128-10.77.1.255\n")
    assert (result["not_held_count"], result["not_held"]) == (
        1, [{"resources": "10.77.1.0/24", "handle": "Y", "line": 3}])


def test_holder_past_the_protocols_limit_is_refused_and_nothing_is_applied(sandbox, ca):
    rows = "".join(f"ZED,2001:db8:{number:x}::/64\n" for number in range(40000))
    refusal(sandbox.hawser("allocation", "import", ca, "-", input="holder,prefix\n" + rows,
                           check=False), "ZED", "512000")
    assert allocations(sandbox, ca) == HOLDINGS
