"""docs/reference/conformance.md names tests that exist, and leaves no section of RFC 6492 out."""

import pathlib
import re

TESTS = pathlib.Path(__file__).resolve().parents[1]
PAGE = (TESTS.parent / "docs/reference/conformance.md").read_text()


def rows_of(text):
    return [line.strip("|").split("|") for line in text.splitlines() if line.startswith("| ")]


ROWS = rows_of(PAGE)

# How many subsections each section has.
OUTLINE = {"3": 7, "3.1": 3, "3.1.1": 6, "3.1.1.3": 2, "3.1.1.6": 7, "3.1.1.6.4": 4,
           "3.3": 2, "3.4": 2, "3.5": 2}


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


def test_every_section_of_the_protocol_has_a_system_test():
    sections = {f"{parent}.{n + 1}" for parent, count in OUTLINE.items() for n in range(count)}
    rows = rows_of(PAGE.partition("## OCSP")[0])
    covered = {each.strip() for row in rows if named([row[2]]) for each in row[0].split(",")}
    assert not (sections | {"3", "4"}) - covered
