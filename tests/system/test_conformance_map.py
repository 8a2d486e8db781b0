"""The conformance page names tests that exist, and leaves no section of three RFCs out."""

import re

import pytest

from support.manual import CHECKOUT, page, sections

TESTS = CHECKOUT / "tests"
PAGE = page("reference/conformance")


def rows_of(text):
    return [line.strip("|").split("|") for line in text.splitlines() if line.startswith("| ")]


ROWS = rows_of(PAGE)


def outline(subsections, more, introductions=""):
    """`subsections` says how many each section has. An introduction has no rule of its own."""
    numbered = {f"{parent}.{n + 1}" for parent, count in subsections.items() for n in range(count)}
    return (numbered | set(more.split())) - set(introductions.split())


OUTLINES = {
    "Up-down (RFC 6492)": outline(
        {"3": 7, "3.1": 3, "3.1.1": 6, "3.1.1.3": 2, "3.1.1.6": 7, "3.1.1.6.4": 4, "3.3": 2,
         "3.4": 2, "3.5": 2}, "3 4"),
    "Signed objects (RFC 6488)": outline(
        {"2": 1, "2.1": 6, "2.1.3": 2, "2.1.6": 7, "2.1.6.4": 4}, "1.2 2 3 4 5"),
    "OCSP (RFC 2560)": outline(
        {"2": 7, "3": 2, "4": 4, "4.1": 2, "4.2": 2, "4.2.2": 2, "4.2.2.2": 1, "4.4": 6, "A": 1,
         "A.1": 2, "C": 2}, "4 5 B C", introductions="4.1 4.2 4.2.2"),
}


def named(cells):
    return set(re.findall(r"`(test_\w+)`", " ".join(cells)))


def defined(files, pattern):
    return {name for path in TESTS.glob(files) for name in re.findall(pattern, path.read_text())}


def test_every_system_test_named_exists():
    names = named(row[2] for row in ROWS)
    assert names and not names - defined("system/test_*.py", r"\ndef (test_\w+)\(")


def test_every_unit_test_named_exists_and_is_run():
    names = named(cell for row in ROWS for cell in row[3:])
    assert names and not names - defined("unit/**/test_*.c", r"cmocka_unit_test\w*\(\s*(test_\w+)")


@pytest.mark.parametrize("title", OUTLINES)
def test_every_section_has_a_system_test(title):
    rows = rows_of(sections(PAGE)[title])
    covered = {each.strip() for row in rows if named([row[2]]) for each in row[0].split(",")}
    assert not OUTLINES[title] - covered
