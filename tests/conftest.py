"""What every Python test suite shares."""

import os
import pathlib

import pytest

# The child checks responses with plain asserts: have pytest explain those too.
pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session")
def vectors():
    """The folder of public test data."""
    beside_checkout = pathlib.Path(__file__).resolve().parents[2] / "shared" / "vectors"
    folder = pathlib.Path(os.environ.get("HAWSER_VECTORS", beside_checkout))
    if not folder.is_dir():
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing(f"no public test data in {folder}: set HAWSER_VECTORS")
    return folder
