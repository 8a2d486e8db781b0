"""A test that takes `release` runs once for each line of releases.txt."""

import shutil
from pathlib import Path

import pytest

pytest.register_assert_rewrite("upgrade.fill", "upgrade.carry_on")

from . import releases  # noqa: E402

NAMES = releases.listed()


@pytest.fixture(scope="session", params=NAMES)
def release(request):
    """The folder of its programs."""
    return releases.build(releases.find(request.param, NAMES[0]))


@pytest.fixture(scope="session")
def current():
    """The folder of the programs under test."""
    program = shutil.which("hawser")
    assert program, "hawser is not on PATH: put the build folder there"
    return Path(program).resolve().parent
